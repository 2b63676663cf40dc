"""Measures what naming the instrument does for the notes of `nmp`.

python -m benchmarks.instruments --pop909 ~/datasets/pop909 --recorded violin=takes/violin
"""

import argparse
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from datamodules.augmentation import Augmentation
from datamodules.corpora.folder import FolderCorpus
from datamodules.generated.metrical.mixdown import SAMPLE_RATE, MidiPart, sound
from datamodules.generated.rendered.soundfonts import fonts_of
from notewright import load_transcriber
from notewright.api import for_instrument
from notewright.audio import Audio
from notewright.cli.messages import describe
from notewright.errors import NotewrightError, Remark
from notewright.formats.midi_reading import midi_notes, open_midi
from notewright.metrics.notes import note_f1
from notewright.sheets.arranging import as_played
from notewright.sheets.instruments import instrument_named
from notewright.sheets.options import SheetOptions
from notewright.types import Note, Notes

_RENDERED = "flute", "clarinet", "alto saxophone", "trumpet", "trombone", "cello", "bass"
_CRITERIA = "onset_pitch", "onset_pitch_offset"
_TUNE_S = 15
# From a living room to a hall.
_ROOM = Augmentation(reverb=1.0, rt60_s=(0.4, 1.8), wet=0.8)

Take = tuple[str, Audio, Notes]
"""An instrument's name, a recording of it, and its notes."""


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.instruments", description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--pop909", type=Path, metavar="DIR", help="render its tunes on the SoundFont that nmp validates on")
    add("--tunes", type=int, default=6, metavar="N", help="for each instrument; default: 6")
    add("--first", type=int, default=0, metavar="N", help="skip so many songs")
    add(
        "--recorded",
        action="append",
        default=[],
        metavar="NAME=DIR",
        help="a folder corpus of one instrument",
    )
    arguments = parser.parse_args(argv)
    warnings.simplefilter("ignore", Remark)
    try:
        model, rows = load_transcriber("nmp", threads=1), defaultdict(list)
        for name, audio, truth in takes_of(arguments):
            maps, options = (
                model.activations(audio),
                SheetOptions(instrument=name.removesuffix(" (recorded)")),
            )
            named = as_played(model.decode(maps, for_instrument(model, options).decoder), options)
            both = model.decode(maps, model.decoder).notes, named.notes
            rows[name].append([[note_f1(truth, each, kind) for each in both] for kind in _CRITERIA])
    except (NotewrightError, OSError) as error:
        print(f"error: {describe(error)}", file=sys.stderr)
        return 1
    print(f"{'F1 without and with it':<24} takes  onset + pitch      + offset")
    for name, scores in rows.items():
        print(
            f"{name:<24} {len(scores):>5}",
            *(f"{a:>8.1f} {b:>5.1f}" for a, b in 100 * np.mean(scores, axis=0)),
        )
    return 0


def takes_of(arguments: argparse.Namespace) -> Iterator[Take]:
    if arguments.pop909 is not None:
        songs = iter(sorted(arguments.pop909.rglob("[0-9][0-9][0-9].mid"))[arguments.first :])
        font, rng = fonts_of(arguments.pop909.parent / "soundfont", "val")[0], np.random.default_rng(0)
        for name in _RENDERED:
            for _, song in zip(range(arguments.tunes), songs, strict=False):
                tune = _tune(song, name)
                dry = sound(MidiPart(instrument_named(name).program, tune), font, (_TUNE_S + 2) * SAMPLE_RATE)
                yield name, Audio.from_array(_ROOM.apply(dry, SAMPLE_RATE, rng), SAMPLE_RATE), tune
    for name, _, folder in (given.partition("=") for given in arguments.recorded):
        for recording in FolderCorpus(Path(folder)).recordings("train"):
            yield f"{name} (recorded)", recording.audio(), recording.labels().notes or Notes()


def _tune(song: Path, name: str) -> Notes:
    """Return the opening of a song's tune, played legato in the lower middle of an instrument's range."""
    midi, instrument = open_midi(song), instrument_named(name)
    midi.tracks = [track for track in midi.tracks if track.name not in ("BRIDGE", "PIANO")]
    notes = midi_notes(midi, False)
    shift = round(0.6 * instrument.lowest + 0.4 * instrument.highest - np.median(notes.pitch_midi))
    lead_s, tune = notes.onset_s[0] - 0.3, list[Note]()
    for note, following_s in zip(notes, notes.onset_s[1:], strict=False):
        end_s = following_s - 0.01 if following_s - note.offset_s < 0.25 else note.offset_s
        pitch = note.pitch_midi + shift
        if (
            note.onset_s + 0.05 < end_s < lead_s + _TUNE_S
            and instrument.lowest <= pitch <= instrument.highest
        ):
            tune.append(
                replace(note, onset_s=note.onset_s - lead_s, offset_s=end_s - lead_s, pitch_midi=pitch)
            )
    return Notes(tune)


if __name__ == "__main__":
    raise SystemExit(main())
