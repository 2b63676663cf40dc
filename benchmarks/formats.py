"""Measures how the cost of each output format grows with the music: `python -m benchmarks.formats`."""

import argparse
import gc
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from notewright.audio import Audio
from notewright.formats.outputs import FORMATS, OutputOptions, write_outputs
from notewright.sheets.bars import barred
from notewright.types import Beats, Chord, Note, Notes, Transcription

_BEAT_S, _FRAME_S, _SAMPLE_RATE, _CONTOUR_BINS = 0.5, 256 / 22050, 22050, 264
_KINDS = "piano", "song", "band"


def result_of(kind: str, minutes: float, times: int) -> tuple[Transcription, Audio]:
    """Make a result with a changing tempo: `minutes` of random music, played `times` times.

    A piano has chords under a tune. A song is one line that rests for four bars in every sixteen. A band
    has that line over drums and a piano, each as a part. All have chords.
    """
    rng, count = np.random.default_rng(0), 4 * max(round(minutes * 15 / _BEAT_S), 1)
    steps_s = _BEAT_S * (1 + 0.1 * np.sin(np.arange(count) / 9))
    keys, voice = ("keys", "voice") if kind == "band" else ("", "")
    once_s, notes = np.cumsum([0, *steps_s]), []
    for beat, (start_s, step_s) in enumerate(zip(once_s.tolist(), steps_s.tolist(), strict=False)):
        if kind == "band":
            notes.append(Note(start_s, start_s + 0.1, (36, 38)[beat % 2], part="drums"))
        if kind != "song" and beat % 2 == 0:
            root = int(rng.integers(38, 50))
            notes += [Note(start_s, start_s + 1.7 * step_s, root + above, part=keys) for above in (0, 7, 12)]
        if kind == "piano" or beat % 64 < 48:
            slots = int(rng.integers(1, 5))
            for onset_s in (start_s + step_s * np.arange(slots) / slots)[rng.random(slots) < 0.85].tolist():
                bends = tuple(rng.normal(0, 0.1, 12).tolist())
                notes.append(
                    Note(
                        onset_s,
                        onset_s + 0.9 * step_s / slots,
                        int(rng.integers(62, 82)),
                        80,
                        bends,
                        part=voice,
                    )
                )
    shifts_s = (once_s[-1] * np.arange(times)).tolist()
    repeated = (replace(n, onset_s=n.onset_s + s, offset_s=n.offset_s + s) for s in shifts_s for n in notes)
    beats_s = np.concatenate([once_s[:-1] + shift_s for shift_s in shifts_s])
    beats, meter = barred(Beats(beats_s, np.arange(len(beats_s)) % 4 + 1))
    contour = np.zeros((int(once_s[-1] / _FRAME_S), _CONTOUR_BINS), np.float32)
    contour[np.arange(len(contour)), rng.integers(50, 200, len(contour))] = 0.9
    maps = {"contour": np.tile(contour, (times, 1)), "time_s": np.arange(times * len(contour)) * _FRAME_S}
    noise = rng.normal(0, 0.1, int(once_s[-1] * _SAMPLE_RATE)).astype(np.float32)
    bars_s = pairwise(beats_s[::4].tolist())
    chords = tuple(Chord(*bar_s, ("C:maj", "A:min")[at % 2]) for at, bar_s in enumerate(bars_s))
    result = Transcription(Notes(repeated), activations=maps, beats=beats, meter=meter, chords=chords)
    return result, Audio.from_array(np.tile(noise, times), _SAMPLE_RATE)


def cpu_s(name: str, result: Transcription, audio: Audio) -> float:
    """Return the CPU time of writing one format. `quantised` is MIDI with `--quantise`."""
    options = OutputOptions(quantise=name == "quantised")
    with TemporaryDirectory() as folder:
        gc.collect()
        start = time.process_time()
        write_outputs(result, audio, Path(folder, "take"), ["midi" if options.quantise else name], options)
        return time.process_time() - start


def main(argv: Sequence[str] | None = None) -> int:
    names = [*FORMATS, "quantised"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.formats", description=__doc__)
    parser.add_argument("--minutes", type=float, default=2, help="of the shorter music (default: 2)")
    parser.add_argument("--format", action="append", choices=names, help="default: all")
    parser.add_argument("--music", action="append", choices=_KINDS, help="default: all")
    parser.add_argument("--repeats", type=int, default=3, help="the median of so many rounds counts")
    arguments = parser.parse_args(argv)
    print(f"{'music':<7}{'format':<12}{'CPU s':>8}{'10 times':>10}{'ratio':>7}")
    for kind in arguments.music or _KINDS:
        sizes = [result_of(kind, arguments.minutes, times) for times in (1, 10)]
        for name in arguments.format or names:
            cpu_s(name, *sizes[0])  # Imports are not counted.
            # Ten short runs against one long one, so that a busy machine disturbs both alike.
            rounds = [
                (sum(cpu_s(name, *sizes[0]) for _ in range(10)) / 10, cpu_s(name, *sizes[1]))
                for _ in range(arguments.repeats)
            ]
            short, long = np.median(rounds, axis=0)
            print(f"{kind:<7}{name:<12}{short:>8.3f}{long:>10.3f}{long / short:>7.1f}", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
