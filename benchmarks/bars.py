"""How often the beats, the downbeats and the metre are found, on rendered music that no model was trained on.

python -m benchmarks.bars --asap ~/datasets/asap --generated 40
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from datamodules.bars.augmentation import in_another_metre
from datamodules.bars.barred_notes import PART, BarredNotes
from datamodules.corpora.base import Split, stable_hash
from datamodules.generated.metrical import Asap, arranging
from datamodules.generated.metrical.beat_corpora import PlayedRecording, piece_of
from datamodules.generated.metrical.mixdown import SAMPLE_RATE, ArrangedPiece, play
from datamodules.generated.rendered.soundfonts import fonts_of
from notewright import Beats, Note, Notes, NotewrightError, load_transcriber
from notewright.api import transcribe_audio
from notewright.audio import Audio
from notewright.barring import Barring, BeatFinder
from notewright.cli.messages import describe
from notewright.metrics.beats import beat_scores
from notewright.types import NO_BEATS

Metre = tuple[int, bool]
"""The beats in a bar, and whether they are dotted."""
# The length of a generated piece.
_GENERATED_S = 30.0
_GENERATED_METRES = (4, False), (3, False), (2, True), (4, True), (5, False), (7, False)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.bars", description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--asap", type=Path, metavar="DIR", help="whole piano performances")
    add("--generated", type=int, default=0, metavar="N", help="generated pieces in each of six metres")
    add("--split", choices=("val", "test"), default="test")
    add("--model", default="nmp", help="`beats` for the tracker alone, or a checkpoint (default: nmp)")
    arguments = parser.parse_args(argv)
    if not arguments.asap and arguments.generated < 1:
        parser.error("give --asap or --generated")
    try:
        if arguments.asap:
            _report("ASAP", _performances(arguments.asap, arguments.split), arguments.model)
        if arguments.generated:
            _report("Generated", _generated(arguments.generated, arguments.split), arguments.model)
    except (NotewrightError, OSError) as error:
        print(f"benchmarks: {describe(error)}", file=sys.stderr)
        return 1
    return 0


def metre_of(piece: ArrangedPiece) -> Metre:
    lengths = np.diff(np.flatnonzero(piece.beats.place == 1))
    return int(np.bincount(lengths, minlength=1).argmax()), piece.is_compound


def _report(title: str, pieces: Iterator[tuple[ArrangedPiece, Audio]], name: str) -> None:
    model = load_transcriber(name, threads=1)
    finder, rows = BeatFinder(model, threads=1), defaultdict(list)
    for piece, audio in pieces:
        result, (length, is_compound) = (
            transcribe_audio(model, audio, Barring(), finder, lean=True),
            metre_of(piece),
        )
        scores, found = beat_scores(piece.beats, result.beats or NO_BEATS), (0, False)
        if meter := result.meter:
            found = meter.sixteenths_per_bar // meter.sixteenths_per_beat, meter.sixteenths_per_beat % 3 == 0
        nearly = found[1] == is_compound and (found[0] == length or {found[0], length} == {2, 4})
        row = 100 * scores["beat"], 100 * scores["downbeat"], found == (length, is_compound), nearly
        for metre in "all", f"{3 * length}/8" if is_compound else f"{length} beats":
            rows[metre].append(row)
    print(f"{title}\n  metre     pieces  beat F  downbeat F  metre right  or 2 for 4 beats, or 4 for 2")
    for metre, values in sorted(rows.items()):
        (beat, downbeat), (right, nearly) = np.mean(values, axis=0)[:2], np.sum(values, axis=0)[2:]
        print(
            f"  {metre:<9} {len(values):>6} {beat:>7.1f} {downbeat:>11.1f} {right:>12.0f} {nearly:>8.0f}",
            flush=True,
        )


def _performances(folder: Path, split: Split) -> Iterator[tuple[ArrangedPiece, Audio]]:
    for recording in Asap(folder, duration_s=None).recordings(split):
        assert isinstance(recording, PlayedRecording)
        yield piece_of(recording), recording.audio()


def _generated(each: int, split: Split) -> Iterator[tuple[ArrangedPiece, Audio]]:
    """Yield bands, songs and tunes. Those in five and seven are cut from others, and have no drums."""
    fonts, wanted = fonts_of(Path("soundfont"), "val"), dict.fromkeys(_GENERATED_METRES, each)
    for number in count():
        rng = np.random.default_rng(stable_hash(f"metres-{split}-{number}"))
        piece = arranging.generated(_GENERATED_S, rng)
        if not wanted.get(metre_of(piece), 1):
            piece = _cut(piece, rng)
        if wanted.get(metre := metre_of(piece)) and piece.duration_s > _GENERATED_S / 2:
            wanted[metre] -= 1
            yield piece, Audio.from_array(play(piece, fonts, [], rng), SAMPLE_RATE)
        if not any(wanted.values()):
            return


def _cut(piece: ArrangedPiece, rng: np.random.Generator) -> ArrangedPiece:
    whole = BarredNotes.of([part.notes for part in piece.parts], piece.beats, piece.is_compound)
    cut = in_another_metre(whole, rng)
    if cut.place.max() < 5:
        return piece
    parts = [
        part._replace(
            notes=Notes(
                Note(max(on, 0), off, pitch, int(level))
                for on, off, pitch, level, own in cut.notes.tolist()
                if own == number
            )
        )
        for number, part in enumerate(piece.parts)
        if number in cut.notes[:, PART]
    ]
    return replace(
        piece, duration_s=cut.beat_s[-1] + 1, beats=Beats(cut.beat_s, cut.place), parts=parts, drums=[]
    )


if __name__ == "__main__":
    raise SystemExit(main())
