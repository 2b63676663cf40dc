"""The corpus `midi-with-beats`: any General MIDI files whose beats are in tables, such as RWC's."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from datamodules.corpora.base import Split
from datamodules.generated.band.arrangements import read_arrangement
from datamodules.generated.metrical.arranging import passage_of
from datamodules.generated.metrical.beat_corpora import PlayedCorpus, PlayedRecording
from datamodules.generated.metrical.mixdown import ArrangedPiece, MidiPart
from notewright.files import visible_files
from notewright.formats.beat_tables import read_beats
from notewright.formats.midi_reading import MIDI_SUFFIXES, open_midi, timed_messages
from notewright.types import Beats

# The time left after the last note, for the sound to die away.
_TAIL_S = 1.0
# The bytes that open a time signature. Looking for them is far quicker than parsing every file.
_SIGNATURE_EVENT = b"\xff\x58\x04"


class MidiWithBeats(PlayedCorpus):
    """MIDI files, each with a table `NAME.beats.csv`, or with `beats/*/NAME.csv` as in RWC 2.0.

    Args:
        midi_folder: The files: a folder, or the name of one beside the corpora.
        own_bars: Take the bars from each file's tempi and time signatures, in place of a table.
            Files without a time signature are then left out.
    """

    source = "RWC 2.0's annotations (https://github.com/rwc-music/rwc-annotations), or your own files"

    def __init__(
        self,
        folder: Path,
        midi_folder: str = "rwc",
        passages: int = 1,
        duration_s: float | None = 30.0,
        leave_out: list[str] | None = None,
        own_bars: bool = False,
    ) -> None:
        own = Path(midi_folder).expanduser()
        super().__init__(own if own.is_dir() else folder.parent / own, passages, duration_s, leave_out)
        self.root, self.own_bars = folder.parent, own_bars

    def pieces(self, split: Split) -> Iterator[PlayedRecording]:
        files = visible_files(self.folder)
        rwc_tables = {path.stem: path for path in files if path.match("beats/*/*.csv")}
        for midi in files:
            table = rwc_tables.get(midi.stem, midi.with_suffix(".beats.csv"))
            if midi.suffix.lower() not in MIDI_SUFFIXES:
                continue
            name = midi.relative_to(self.folder).with_suffix("").as_posix()
            if self.own_bars and _SIGNATURE_EVENT in midi.read_bytes():
                yield PlayedRecording(name, midi.stem, partial(_arranged, midi, None), (midi,))
            elif not self.own_bars and table.is_file():
                yield PlayedRecording(name, midi.stem, partial(_arranged, midi, table), (midi, table))


def _arranged(
    midi: Path, table: Path | None, duration_s: float | None, rng: np.random.Generator
) -> ArrangedPiece:
    (tracks, drums), beats = (
        read_arrangement(midi),
        read_beats(table, strict=False) if table else _own_beats(midi),
    )
    lengths = np.diff(np.flatnonzero(beats.place == 1))
    # Every eighth of a 6/8 is marked.
    if is_compound := bool(len(lengths) and np.median(lengths) in ((6,) if table else (6, 9, 12))):
        dotted = beats.place % 3 == 1
        beats = Beats(beats.time_s[dotted], beats.place[dotted] // 3 + 1)
    parts = [MidiPart(track.program, track.notes) for track in tracks]
    end_s = max([*(part.notes.offset_s.max() for part in parts), *(hit[0] for hit in drums)])
    piece = ArrangedPiece(end_s + _TAIL_S, beats, parts, drums, is_compound)
    return passage_of(piece, duration_s, rng) if parts else piece


def _own_beats(path: Path) -> Beats:
    """Return a beat for each unit of the file's time signatures."""
    midi = open_midi(path)
    ticks = np.sort(np.concatenate([np.cumsum([message.time for message in track]) for track in midi.tracks]))
    times_s, _, messages = zip(*timed_messages(midi), strict=True)
    signatures = {0: (4, 4)} | {
        int(tick): (max(message.numerator, 1), message.denominator)
        for tick, message in zip(ticks, messages, strict=True)
        if message.type == "time_signature"
    }
    beat_ticks, places = [], []
    for (start, (count, unit)), end in zip(signatures.items(), [*signatures, ticks[-1]][1:], strict=True):
        beat_ticks.append(np.arange(start, end, 4 * abs(midi.ticks_per_beat) / unit))
        places.append(np.arange(len(beat_ticks[-1])) % count + 1)
    return Beats(np.interp(np.concatenate(beat_ticks), ticks, times_s), np.concatenate(places))
