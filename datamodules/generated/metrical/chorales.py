"""The corpus `chorales`: the Bach chorales that come with music21, played with their fermatas."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from datamodules.corpora.base import Split
from datamodules.generated.composition import pick
from datamodules.generated.metrical.arranging import passage_of
from datamodules.generated.metrical.beat_corpora import PlayedCorpus, PlayedRecording
from datamodules.generated.metrical.mixdown import ArrangedPiece, MidiPart
from notewright.types import Beats, Note, Notes

# The chorales of the cantatas and passions. Bach10's are among the single ones, from BWV 253 on.
_NAME = re.compile(r"bwv\d+\.\d+")
# General MIDI's piano, church organ, strings and choir.
_PROGRAMS = 0, 0, 19, 48, 52
# The range of a beat's length, and of the factor by which a fermata draws out its last beat.
_BEAT_S, _FERMATA = (0.55, 1.0), (1.0, 2.6)


class Chorales(PlayedCorpus):
    """Four voices in even notes, whose bars show only in their harmony. It needs no folder."""

    source = "music21's corpus"

    def pieces(self, split: Split) -> Iterator[PlayedRecording]:
        from music21 import corpus

        for path in sorted(map(Path, corpus.getComposer("bach"))):
            if _NAME.fullmatch(path.stem):
                yield PlayedRecording(path.stem, path.stem, partial(_played, path), (path,))


def _played(path: Path, duration_s: float | None, rng: np.random.Generator) -> ArrangedPiece:
    from music21 import converter, expressions

    parts = converter.parse(path, storePickle=False).parts  # type: ignore[union-attr]
    voices = [[note for note in part.stripTies().flatten().notes if note.quarterLength] for part in parts]
    counted = [
        (float(bar.offset - bar.paddingLeft + number * signature.beatDuration.quarterLength), number + 1, bar)
        for bar in parts[0].getElementsByClass("Measure")
        for signature in [bar.timeSignature or bar.getContextByClass("TimeSignature")]
        for number in range(signature.beatCount)
    ]
    # A pickup, and a bar that a repeat sign divides, hold only some of their beats.
    quarters, place = np.array(
        [(at, number) for at, number, bar in counted if 0 <= at - bar.offset < bar.quarterLength]
    ).T
    quarters = np.append(quarters, float(parts[0].highestTime))
    lengths_s, held = rng.uniform(*_BEAT_S) * rng.lognormal(0, 0.025, len(place)), rng.uniform(*_FERMATA)
    for note in voices[0]:
        if any(isinstance(mark, expressions.Fermata) for mark in note.expressions):
            last = np.searchsorted(quarters[:-1], float(note.offset + note.quarterLength)) - 1
            lengths_s[last] *= 1 + (held - 1) * rng.uniform(0.7, 1.2)
    beat_s = 0.5 + np.append(0, lengths_s.cumsum())
    notes = Notes(
        Note(start_s, end_s - 0.04, float(note.pitches[0].midi), int(rng.normal(75, 5)))
        for voice in voices
        for note in voice
        for start_s, end_s in [
            np.interp(float(note.offset) + np.array([0, float(note.quarterLength)]), quarters, beat_s)
        ]
    )
    beats = Beats(beat_s[:-1], place.astype(np.int64))
    return passage_of(
        ArrangedPiece(beat_s[-1] + 1, beats, [MidiPart(pick(rng, _PROGRAMS), notes)]), duration_s, rng
    )
