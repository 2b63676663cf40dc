"""Finds the order in which a sheet's bars are played, from its repeat signs, endings and jumps.

music21's `expandRepeats` is not used: in a piece with a D.C. or a D.S., it plays every ending each time.
"""

from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from notewright.errors import NotewrightError

# More passes than this through one repeat sign are a slip.
_MOST_PASSES = 100
# A piece that grows more than so many times is damaged.
_MOST_GROWTH = 200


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


def played_order(path: Path, part: Any, repeats: bool = True) -> list[int]:
    """Return the positions of a music21 part's bars, as they are played.

    A repeat that is opened and never closed is played once. After a jump, or without `repeats`, no repeat is
    taken and only the last endings are played.
    """
    measures = list(part.getElementsByClass("Measure"))
    groups = _groups_of_endings(part, measures)
    returns = _returns(measures, groups)
    jump = _jump(path, measures) if repeats else None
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
        (position[id(each.getFirst())], position[id(each.getLast())], list(each.numberRange) or [1])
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
    returns, opened, start = {}, [], 0
    for at, measure in enumerate(measures):
        for barline, ends, starts in (measure.leftBarline, at - 1, at), (measure.rightBarline, at, at + 1):
            if (direction := getattr(barline, "direction", None)) == "start":
                opened.append(starts)
            elif direction == "end":
                start = opened.pop() if opened else start
                passes = max(barline.times or 2, uses.get(ends, 0) + 1)
                returns[ends] = start, min(passes, _MOST_PASSES)
    return returns


def _skipped_bars(group: list[_Ending], visit: int | None, returns: dict[int, tuple[int, int]]) -> set[int]:
    """Return the bars of the endings that are not played on this visit. None stands for the last."""
    leads_on = not any(bar in returns for bar in group[-1].bars)
    chosen = next((each for each in group if visit in each.passes), group[-1] if leads_on else None)
    return {bar for each in group if each is not chosen for bar in each.bars}


def _jump(path: Path, measures: list[Any]) -> _Jump | None:
    marks = [
        (at, mark)
        for at, measure in enumerate(measures)
        for mark in measure.recurse().getElementsByClass("RepeatExpression")
    ]
    jumps, segnos, fines, codas = (
        sorted({at for at, mark in marks if kind in mark.classSet})
        for kind in ("RepeatExpressionCommand", "Segno", "Fine", "Coda")
    )
    if not jumps:
        return None
    kind = next(type(mark).__name__ for _, mark in marks if "RepeatExpressionCommand" in mark.classSet)
    from_segno, has_coda = "Segno" in kind, len(codas) == 2 and codas[0] <= jumps[0] < codas[1]
    if (
        len(jumps) > 1
        or (from_segno and len(segnos) != 1)
        or (kind.endswith("Fine") and not fines)
        or (kind.endswith("Coda") and not has_coda)
    ):
        raise _cannot_be_followed(path)
    to_coda, coda = codas if has_coda and not kind.endswith("Fine") else (None, None)
    fine = fines[0] if fines and coda is None else None
    return _Jump(jumps[0], segnos[0] if from_segno else 0, fine, to_coda, coda)


def _cannot_be_followed(path: Path) -> NotewrightError:
    advice = "check that each ending, segno and coda has its counterpart, or write them out"
    return NotewrightError(f"{path}: its repeats cannot be followed: {advice}")
