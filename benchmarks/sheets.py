"""Measures how much of a sheet is written where the score has it, with true and with tracked beats.

python -m benchmarks.sheets --asap ~/datasets/asap --pjs ~/datasets/pjs
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from datamodules.corpora.registry import corpus_class
from datamodules.generated.metrical.mixdown import SAMPLE_RATE, MidiPart, sound
from datamodules.generated.rendered.soundfonts import fonts_of
from datamodules.rhythm.performances import Performance, asap_performances
from notewright import api, load_transcriber
from notewright.audio import Audio
from notewright.barring import Barring, BeatFinder, find_bars, with_bars
from notewright.cli.messages import describe
from notewright.errors import NotewrightError
from notewright.metrics.symbols import pooled, score_error_rates
from notewright.sheets.bars import nominal_meter
from notewright.sheets.grid import TICKS
from notewright.sheets.sheet import Sheet, sheet_of
from notewright.types import Meter, Notes, Transcription

Place = tuple[int, int, int]
"""A pitch, the true beat from which it is counted, and how far after that it starts."""
_PARTS_OF_A_BEAT = 576


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.sheets", description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--asap", type=Path, metavar="DIR", help="piano: the pieces of ASAP that no model is trained on")
    add("--pjs", type=Path, metavar="DIR", help="singing: the model score on the test songs of PJS")
    add("--split", choices=("val", "test"), default="test")
    add("--seconds", type=float, default=60, help="of each performance (default: 60)")
    add("--model", default="nmp", help="transcribes the piano (default: nmp)")
    add("--font", type=Path, metavar="FILE", help="default: the system's first SoundFont, FluidR3 on Debian")
    arguments = parser.parse_args(argv)
    if not arguments.asap and not arguments.pjs:
        parser.error("give --asap or --pjs")
    try:
        for line in _piano(arguments) if arguments.asap else ():
            print(line, flush=True)
        for line in _singing(arguments) if arguments.pjs else ():
            print(line, flush=True)
    except (NotewrightError, OSError) as error:
        print(f"benchmarks: {describe(error)}", file=sys.stderr)
        return 1
    return 0


def sheet_scores(sheet: Sheet, truth: Performance) -> dict[str, float]:
    """Return the F1 of pitch and place, from the bar line and from the beat, and the note heads per note."""
    beat = sheet.meter.sixteenths_per_beat * TICKS
    symbols = [
        (bar.line, each) for staff in sheet.staves for bar in staff for voice in bar.voices for each in voice
    ]
    struck = [
        (p, each.start / beat, line / beat)
        for line, each in symbols
        if not each.tied_from
        for p in each.pitches
    ]
    starts = [at for _, at in truth.written]
    per_beat, per_bar = truth.meter.sixteenths_per_beat, truth.meter.sixteenths_per_bar
    lines = np.append(-per_bar, truth.meter.bar_lines(int(max(starts) + 1) * per_beat)) / per_beat
    own_lines = lines[np.searchsorted(lines, np.add(starts, 1e-3)) - 1]
    wanted = [(pitch, at, line) for (pitch, at), line in zip(truth.written, own_lines, strict=True)]
    found = {
        unit: _f1(
            _places(struck, sheet.meter, truth.meter, unit), _places(wanted, truth.meter, truth.meter, unit)
        )
        for unit in ("bar", "beat")
    }
    return found | {"heads": sum(len(each.pitches) for _, each in symbols) / max(len(struck), 1)}


def _places(notes: list[tuple[int, float, float]], meter: Meter, truth: Meter, unit: str) -> set[Place]:
    """Return the notes' places. A sheet's bar line or beat stands for the true beat nearest to it in time."""
    pitches, starts, lines = np.array(notes).reshape(-1, 3).T
    origins = lines if unit == "bar" else np.floor(starts + 1e-3)
    beats = truth.sixteenths(meter.time_s(origins * meter.sixteenths_per_beat)) / truth.sixteenths_per_beat
    return set(
        map(tuple, np.rint([pitches, beats, (starts - origins) * _PARTS_OF_A_BEAT]).astype(int).T.tolist())
    )


def _f1(found: set[Place], wanted: set[Place]) -> float:
    return 200 * len(found & wanted) / (len(found) + len(wanted))


def _rounded_f1(notes: Notes, truth: Performance) -> float:
    starts = np.rint(truth.meter.sixteenths(notes.onset_s)) / truth.meter.sixteenths_per_beat
    found, wanted = (
        _places([(pitch, at, 0) for pitch, at in each], truth.meter, truth.meter, "beat")
        for each in (zip(np.rint(notes.pitch_midi), starts, strict=True), truth.written)
    )
    return _f1(found, wanted)


def _piano(arguments: argparse.Namespace) -> Iterator[str]:
    font = arguments.font or fonts_of(arguments.asap.parent / "soundfont", "train")[0]
    model, finder = load_transcriber(arguments.model, threads=1), BeatFinder(threads=1)
    rows = defaultdict(list)
    for truth in asap_performances(arguments.asap, arguments.split, arguments.seconds):
        length = round((truth.notes.offset_s.max() + 0.5) * SAMPLE_RATE)
        audio = Audio.from_array(sound(MidiPart(0, truth.notes), font, length), SAMPLE_RATE)
        for source, notes in (
            ("performed", truth.notes),
            ("transcribed", model.transcribe_leanly(audio).notes),
        ):
            result = Transcription(notes)
            found = find_bars(Barring(), finder, audio if source == "transcribed" else None, result)
            meter = with_bars(result, found, Barring()).meter or nominal_meter(notes)
            rounded = {"rounded": _rounded_f1(notes, truth)}
            rows["true", source].append(sheet_scores(sheet_of(notes, truth.meter), truth) | rounded)
            rows["tracked", source].append(sheet_scores(sheet_of(notes, meter), truth))
    yield f"ASAP, mean of {len(rows['true', 'performed'])} performances on {font.stem}"
    yield "  beats    notes        F1 in the bar  in the beat  heads a note  F1 if rounded to sixteenths"
    for (beats, source), scores in sorted(rows.items(), key=lambda row: row[0][0], reverse=True):
        mean = {name: np.mean([each[name] for each in scores]) for name in scores[0]}
        line = f"  {beats:<8} {source:<12} {mean['bar']:>13.1f} {mean['beat']:>12.1f} {mean['heads']:>13.2f}"
        yield line + (f" {mean['rounded']:>28.1f}" if "rounded" in mean else "")


def _singing(arguments: argparse.Namespace) -> Iterable[str]:
    model, finder = load_transcriber("score", threads=1), BeatFinder(threads=1)
    rows = defaultdict(list)
    for recording in corpus_class("pjs")(arguments.pjs).recordings(arguments.split):
        if (score := recording.labels().score) is None:
            continue
        audio = recording.audio()
        for tempo, barring in ("given", Barring(score.meter)), ("tracked", Barring()):
            found = api.transcribe_audio(model, audio, barring, finder).score
            rows[tempo].append(score_error_rates(score, found or replace(score, events=())))
    yield f"PJS, {len(rows['given'])} songs"
    for tempo, rates in rows.items():
        yield f"  tempo {tempo:<8}" + "".join(
            f"  {n.upper()} {100 * rate:.1f}" for n, rate in pooled(rates).items()
        )


if __name__ == "__main__":
    raise SystemExit(main())
