"""Reports of the recordings and segments that are left out, which is where wrong labels show first."""

from collections import Counter
from collections.abc import Iterator, Mapping

from datamodules.attention.bar_segments import SILENT, all_segments, why_dropped
from notewright.types import Labels, Score


def unscored_recordings(corpus: str, labels: Mapping[str, Labels]) -> Iterator[str]:
    """Yield a line for each reason why recordings have no score, with their names."""
    for cause, has_notes in ("no notes or score", False), ("no steady tempo and time signature", True):
        names = [
            name for name, each in labels.items() if not each.score and (each.notes is not None) == has_notes
        ]
        if names:
            yield f"{corpus}: left out, with {cause}: {', '.join(names)}"


def dropped_segments(
    corpus: str, scores: Mapping[str, Score], bars: range, keep_silent: bool
) -> Iterator[str]:
    """Yield lines that count the dropped segments by cause, and name the recordings that lose most."""
    causes: Counter[str | None] = Counter()
    worst = []
    for name, score in scores.items():
        own = Counter(why_dropped(each, keep_silent) for count in bars for each in all_segments(score, count))
        sung = own.total() - own[SILENT]
        if own[None] < sung / 2:
            worst.append(f"{name} ({sung - own[None]} of {sung})")
        causes += own
    if dropped := [f"{count} {cause}" for cause, count in causes.most_common() if cause]:
        yield f"{corpus} keeps {causes[None]} of {causes.total()} segments. Dropped: {', '.join(dropped)}."
    if worst:
        yield f"  Mostly outside the vocabulary: {', '.join(worst)}"
