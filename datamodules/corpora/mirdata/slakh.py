"""Slakh2100: songs that were rendered from MIDI, as single stems or as mixes with parts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from datamodules.corpora.base import Recording, Split, stable_hash
from datamodules.corpora.layout import moved, read_yaml
from datamodules.corpora.mirdata.indexed import PublishedSplits, Track, track_recording
from notewright import parts
from notewright.errors import NotewrightError
from notewright.formats.midi_reading import open_midi, read_midi_notes, timed_messages
from notewright.types import Labels, Note, Notes

# Slakh's basses sound an octave below their keys, and the stems' MIDI holds the keys
# (github.com/ethman/slakh-generation/issues/2).
_BASS_SEMITONES = -12


class Slakh(PublishedSplits):
    """Slakh2100 redux.

    Args:
        sustain_pedal: A note lasts until the pedal is lifted.
        per_instrument: Use at most this many stems of each class of instrument.
        mixes: Use whole songs, with each note's part and with the drums, in place of the pitched stems.
        corrected: Label the basses at the pitch at which they sound.
    """

    source = "https://zenodo.org/record/4599666"
    loader, downloads, is_open = "slakh", ("2100-redux",), True

    def __init__(
        self,
        folder: Path,
        sustain_pedal: bool = True,
        per_instrument: int | None = None,
        mixes: bool = False,
        corrected: bool = True,
    ) -> None:
        super().__init__(folder)
        if per_instrument is not None and (per_instrument < 1 or mixes):
            raise NotewrightError("slakh: per_instrument must be above 0, and is for stems, not mixes")
        self.per_instrument, self.mixes = per_instrument, mixes
        self._options = {"sustain_pedal": sustain_pedal, "corrected": corrected}
        self._instruments: dict[str, str] = {}

    def tracks(self, dataset: Any) -> Iterator[Track]:
        return map(dataset.multitrack, dataset.mtrack_ids) if self.mixes else super().tracks(dataset)

    def recording(self, track: Track) -> Recording | None:
        if track.split == "omitted" or not track.midi_path:
            return None
        audio = track.mix_path if self.mixes else track.audio_path
        paths = (
            [track.metadata_path, *_stem_files(Path(track.metadata_path))]
            if self.mixes
            else [track.midi_path]
        )
        recording = track_recording(track, track.mtrack_id, audio, _labels, *paths, **self._options)
        if recording is None:
            return None
        self.published_parts[recording.name] = track.split
        if self.mixes:
            return recording
        stem = stem_of(Path(track.midi_path))
        self._instruments[recording.name] = stem["inst_class"]
        return None if stem["is_drum"] else recording

    def part(self, recordings: Sequence[Recording], split: Split) -> Sequence[Recording]:
        by_instrument = defaultdict(list)
        for each in sorted(super().part(recordings, split), key=lambda each: stable_hash(each.name)):
            by_instrument[self._instruments.get(each.name)].append(each)
        chosen = (each for stems in by_instrument.values() for each in stems[: self.per_instrument])
        return sorted(chosen, key=lambda each: each.name)


def read_slakh_notes(path: Path, sustain_pedal: bool, corrected: bool = True) -> Notes:
    """Read the notes of a stem, from its file in `MIDI/`, or of a mix, from any file beside its metadata.

    A mix's notes come from its stems. `all_src.mid` also has the tracks that were never rendered.
    """
    if path.parent.name == "MIDI":
        is_bass = corrected and stem_of(path)["inst_class"] == "Bass"
        return moved(read_midi_notes(path, sustain_pedal), semitones=_BASS_SEMITONES * is_bass)
    if not (files := _stem_files(path)):
        raise NotewrightError(f"{path.with_name('MIDI')}: the stems' MIDI, which labels the mix, is missing")
    notes: list[Note] = []
    for file in files:
        if (stem := stem_of(file))["is_drum"]:
            notes += [
                Note(time_s, time_s + parts.HIT_S, float(message.note), message.velocity, part=parts.DRUMS)
                for time_s, _, message in timed_messages(open_midi(file))
                if message.type == "note_on" and message.velocity
            ]
        else:
            part = parts.part_of_program(stem["program_num"])
            notes += parts.as_part(read_slakh_notes(file, sustain_pedal, corrected), part)
    return Notes(notes)


def stem_of(path: Path) -> dict[str, Any]:
    """Return the metadata of the stem that has this MIDI or audio file."""
    metadata = path.parent.with_name("metadata.yaml")
    return _stems(metadata, metadata.stat().st_mtime_ns)[path.stem]


@lru_cache(maxsize=1)
def _stems(metadata: Path, changed_ns: int) -> dict[str, dict[str, Any]]:
    # mirdata would parse a song's metadata again for each of its stems, which takes minutes.
    return read_yaml(metadata)["stems"]


def _stem_files(beside: Path) -> list[Path]:
    return sorted(beside.with_name("MIDI").glob("S*.mid"))


def _labels(path: Path, *stems: Path, sustain_pedal: bool, corrected: bool) -> Labels:
    """Read a stem or a mix. A mix's `stems` are listed only so that the cache notices a change to them."""
    return Labels(read_slakh_notes(path, sustain_pedal, corrected))
