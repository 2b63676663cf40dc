"""Measures a sheet's key signature, the keys of a hummed tune, and the staves of piano music.

python -m benchmarks.notation --keys gtzan gtzan-keys.csv --hums hums --staves maps a-maps
"""

import argparse
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from datamodules.corpora.layout import audio_files, read_rows
from notewright import load_transcriber, read_notes, transcribe
from notewright.audio import Audio
from notewright.cli.messages import describe
from notewright.errors import NotewrightError, Remark
from notewright.formats.midi_reading import midi_notes, open_midi
from notewright.harmony import ChordFinder
from notewright.sheets.bars import nominal_meter
from notewright.sheets.grid import TICKS
from notewright.sheets.in_key import in_key
from notewright.sheets.keys import key_named
from notewright.sheets.options import AUTOMATIC
from notewright.sheets.sheet import Sheet, sheet_of
from notewright.types import Notes, Transcription

# A written note is the played note of its pitch that is nearest in time, if that is within this.
_NEAR_S = 0.2


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.notation", description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--keys", nargs=2, type=Path, metavar=("DIR", "CSV"), help="recordings, and a table of name,key")
    add("--hums", type=Path, metavar="DIR", help="recordings named ..._N, and their tunes as tunes/N.mid")
    add(
        "--staves",
        nargs=2,
        type=Path,
        metavar=("DIR", "MIDI_DIR"),
        help="piano recordings, and MIDI files of the same names whose tracks are named right or left",
    )
    add("--models", default="nmp,voice,melody", help="for the keys and the hums; default: %(default)s")
    arguments = parser.parse_args(argv)
    if not (arguments.keys or arguments.hums or arguments.staves):
        parser.error("give --keys, --hums or --staves")
    warnings.simplefilter("ignore", Remark)
    models = arguments.models.split(",")
    try:
        for line in _keys(arguments.keys[0], arguments.keys[1], models) if arguments.keys else ():
            print(line, flush=True)
        for line in _hums(arguments.hums, models) if arguments.hums else ():
            print(line, flush=True)
        for line in _staves(*arguments.staves) if arguments.staves else ():
            print(line, flush=True)
    except (NotewrightError, OSError) as error:
        print(f"benchmarks: {describe(error)}", file=sys.stderr)
        return 1
    return 0


def tune_score(found: Notes, tune: Notes) -> float:
    """Return 1 less the edits per found key, against the opening and transposition of the tune that fit best.

    A key that is repeated counts once.
    """
    sung, meant = (np.array([key for key, _ in groupby(np.rint(each.pitch_midi))]) for each in (found, tune))
    if not len(sung):
        return 0.0
    shifted, lengths = meant + np.unique(sung[:, None] - meant)[:, None], np.arange(len(meant) + 1)
    edits = np.tile(lengths, (len(shifted), 1))
    for key in sung:
        changed = np.minimum(edits[:, :-1] + (shifted != key), edits[:, 1:] + 1)
        edits = np.minimum.accumulate(np.column_stack([edits[:, 0] + 1, changed]) - lengths, axis=1) + lengths
    return 1 - int(edits.min()) / len(sung)


def on_their_staves(sheet: Sheet, right: Notes, left: Notes) -> list[bool]:
    """Tell for each written note that was played whether it is on its hand's staff."""
    verdicts = []
    for staff, bars in enumerate(sheet.staves):
        for symbol in (each for bar in bars for voice in bar.voices for each in voice if not each.tied_from):
            time_s = sheet.meter.time_s(symbol.start / TICKS)
            for pitch in symbol.pitches:
                away_s = [np.abs(hand.onset_s - time_s)[hand.pitch_midi == pitch] for hand in (right, left)]
                nearest_s = [each.min(initial=np.inf) for each in away_s]
                if min(nearest_s) < _NEAR_S:
                    verdicts.append(bool(nearest_s[staff] == min(nearest_s)))
    return verdicts


def _recordings(folder: Path) -> list[Path]:
    if not (found := audio_files(folder)):
        raise NotewrightError(f"{folder}: no recordings found there")
    return found


def _keys(folder: Path, table: Path, models: list[str]) -> Iterator[str]:
    """Score the first key signature. A model's notes are needed only where the mix shows no key."""
    wanted = {row["name"]: key_named(row["key"]) for row in read_rows(table, ("name", "key"))}
    finder, rows, heard = ChordFinder(threads=1), defaultdict(list), 0
    for path in (path for path in _recordings(folder) if path.stem in wanted):
        keys = finder.with_harmony(Transcription(Notes()), Audio.from_file(path), False, True).keys
        heard += keys is not None
        for model in models:
            found = keys or in_key(transcribe(path, model=model, threads=1), AUTOMATIC, True).keys or ()
            is_right = (found[0].sharps - wanted[path.stem].sharps) % 12 == 0
            rows[model].append([is_right, is_right and found[0].minor == wanted[path.stem].minor])
    if not rows:
        raise NotewrightError(f"{table}: names no recording in {folder}")
    yield f"Keys of {len(rows[models[0]])} recordings, {heard} of them heard in the mix"
    for model, scores in rows.items():
        yield "  {:<8} signature {:.1f}  signature and mode {:.1f}".format(
            model, *100 * np.mean(scores, axis=0)
        )


def _hums(folder: Path, models: list[str]) -> Iterator[str]:
    paths = _recordings(folder)
    tunes = [read_notes(folder / "tunes" / f"{path.stem.rpartition('_')[2]}.mid") for path in paths]
    yield f"Keys of {len(paths)} hums"
    for name in models:
        model = load_transcriber(name, threads=1)
        scores = [
            [
                tune_score(transcribe(path, model=model, threads=1, snap_to_key=snap).notes, tune)
                for snap in (False, True)
            ]
            for path, tune in zip(paths, tunes, strict=True)
        ]
        yield "  {:<8} as sung {:.1f}  snapped {:.1f}".format(name, *100 * np.mean(scores, axis=0))


def _staves(folder: Path, midi_folder: Path) -> Iterator[str]:
    """Score the sheet that `transcribe` writes with no flag, from `nmp` and found bars."""
    model, shares = load_transcriber("nmp", threads=1), []
    for path in _recordings(folder):
        midi = open_midi(midi_folder / f"{path.stem}.mid")
        right, left = (
            Notes(
                note
                for index, track in enumerate(midi.tracks)
                if hand in track.name.lower()
                for note in midi_notes(midi, track=index)
            )
            for hand in ("right", "left")
        )
        result = transcribe(path, model=model, tempo="auto", threads=1)
        verdicts = on_their_staves(
            sheet_of(result.notes, result.meter or nominal_meter(result.notes)), right, left
        )
        if not verdicts:
            raise NotewrightError(f"{path}: none of its notes is on a track named right or left")
        shares.append(100 * np.mean(verdicts))
        yield f"  {path.stem:<40} {shares[-1]:.1f} of {len(verdicts)} notes"
    yield f"On the right staff, mean of {len(shares)} recordings: {np.mean(shares):.1f}"


if __name__ == "__main__":
    raise SystemExit(main())
