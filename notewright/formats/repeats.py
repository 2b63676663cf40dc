"""Finds the order in which a sheet's bars are played, from its repeat signs, endings and jumps.

music21's `expandRepeats` is not used: in a piece with a D.C. or a D.S., it plays every ending each time.
"""

import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from notewright.errors import NotewrightError

# More passes than this through one repeat sign are a slip.
_MOST_PASSES = 100
# A piece that grows more than so many times is damaged.
_MOST_GROWTH = 200
_FROM_SEGNO = re.compile(r"\b(d\.\s?s|d?al\s+segno)\b", re.IGNORECASE)
_JUMP = re.compile(rf"\b(d\.\s?c|da\s+capo)\b|{_FROM_SEGNO.pattern}", re.IGNORECASE)


class _Ending(NamedTuple):
    bars: range
    passes: list[int]


class _Jump(NamedTuple):
    """A D.C. or D.S. Its fields are bars."""

    after: int
    to: int
    fine: int | None
    to_coda: int | None
    coda: int | None


def played_order(path: Path, parts: list[Any], repeats: bool = True) -> list[int]:
    """Return the positions of the bars of some music21 parts, as they are played.

    A repeat that is never closed is played once, and one that is never opened starts after the one before.
    After a jump, or without `repeats`, no repeat is taken and only the last endings are played.
    """
    measures = list(parts[0].getElementsByClass("Measure"))
    groups = _groups_of_endings(parts[0], measures)
    returns = _returns(measures, groups)
    jump = _jump(path, parts) if repeats else None
    order: list[int] = []
    taken: Counter[int] = Counter()
    visits: Counter[int] = Counter()
    bar, has_jumped, skipped = 0, False, set[int]()
    while bar < len(measures):
        if group := groups.get(bar):
            visits[bar] += 1
            is_last_pass = has_jumped or not repeats
            skipped = _skipped_bars(group, None if is_last_pass else visits[bar], returns)
        if bar in skipped:
            bar += 1
            continue
        order.append(bar)
        if len(order) > _MOST_GROWTH * len(measures):
            raise _cannot_be_followed(path)
        start, passes = returns.get(bar, (0, 1))
        if repeats and not has_jumped and taken[bar] < passes - 1:
            taken[bar] += 1
            for inner in (end for end, (opening, _) in returns.items() if start < opening <= end < bar):
                taken[inner] = 0
            bar = start
        elif jump and not has_jumped and bar == jump.after:
            bar, has_jumped = jump.to, True
        elif jump and has_jumped and bar == jump.fine:
            break
        elif jump and has_jumped and bar == jump.to_coda and jump.coda is not None:
            bar, jump, has_jumped = jump.coda, None, False
        else:
            bar += 1
    return order


def _groups_of_endings(part: Any, measures: list[Any]) -> dict[int, list[_Ending]]:
    """Return each repeat's endings by their first bar. An ending lasts until the next one of its group."""
    position = {id(measure): at for at, measure in enumerate(measures)}
    brackets = sorted(
        (
            position[id(each.getFirst())],
            position[id(each.getLast())],
            [*filter(None, each.numberRange)] or [1],
        )
        for each in part.getElementsByClass("RepeatBracket")
    )
    groups: list[list[_Ending]] = []
    for first, last, passes in brackets:
        if groups and min(passes) > min((before := groups[-1][-1]).passes):
            groups[-1][-1] = before._replace(bars=range(before.bars.start, first))
        else:
            groups.append([])
        groups[-1].append(_Ending(range(first, last + 1), passes))
    return {group[0].bars.start: group for group in groups}


def _returns(measures: list[Any], groups: dict[int, list[_Ending]]) -> dict[int, tuple[int, int]]:
    """Return, for each bar that closes a repeat, the bar that it leads back to and the number of passes."""
    uses = {bar: len(each.passes) for group in groups.values() for each in group for bar in each.bars}
    group_end = {bar: group[-1].bars.stop for group in groups.values() for each in group for bar in each.bars}
    returns, opened, start, section = {}, [], 0, 0
    for at, measure in enumerate(measures):
        for barline, ends, starts in (measure.leftBarline, at - 1, at), (measure.rightBarline, at, at + 1):
            if (direction := getattr(barline, "direction", None)) == "start":
                opened.append(starts)
            elif direction == "end":
                if ends >= section:  # Otherwise it closes a later ending of the same repeat.
                    start = opened.pop() if opened else section
                section = group_end.get(ends, ends + 1)
                passes = max(barline.times or 2, uses.get(ends, 0) + 1)
                returns[ends] = start, min(passes, _MOST_PASSES)
    return returns


def _skipped_bars(group: list[_Ending], visit: int | None, returns: dict[int, tuple[int, int]]) -> set[int]:
    """Return the bars of the endings that are not played on this visit. None stands for the last."""
    leads_on = not any(bar in returns for bar in group[-1].bars)
    chosen = next((each for each in group if visit in each.passes), group[-1] if leads_on else None)
    return {bar for each in group if each is not chosen for bar in each.bars}


def _jump(path: Path, parts: list[Any]) -> _Jump | None:
    """Find the D.C. or D.S. Unlike repeat signs, its words may stand at any one staff."""
    marks = [
        (at, mark)
        for part in parts
        for at, measure in enumerate(part.getElementsByClass("Measure"))
        for mark in measure.recurse().getElementsByClass(["RepeatExpression", "TextExpression"])
    ]
    # music21 knows a jump only by its exact words, so it takes "Menuetto da capo" for any other text.
    texts = (
        (at, mark.content if "TextExpression" in mark.classSet else mark.getText()) for at, mark in marks
    )
    jumps = {at: text.lower() for at, text in texts if _JUMP.search(text or "")}
    if not jumps:
        return None
    segnos, fines, codas = (
        sorted({at for at, mark in marks if kind in mark.classSet}) for kind in ("Segno", "Fine", "Coda")
    )
    after, text = jumps.popitem()
    from_segno, has_coda = _FROM_SEGNO.search(text), len(codas) == 2 and codas[0] <= after < codas[1]
    if (
        jumps
        or (from_segno and len(segnos) != 1)
        or ("fine" in text and not fines)
        or ("coda" in text and not has_coda)
    ):
        raise _cannot_be_followed(path)
    to_coda, coda = codas if has_coda and "fine" not in text else (None, None)
    fine = fines[0] if fines and coda is None else None
    return _Jump(after, segnos[0] if from_segno else 0, fine, to_coda, coda)


def _cannot_be_followed(path: Path) -> NotewrightError:
    advice = "check that each ending, segno and coda has its counterpart, or write them out"
    return NotewrightError(f"{path}: its repeats cannot be followed: {advice}")
