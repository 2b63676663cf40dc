"""RWC's popular songs: beats and metadata through mirdata, the melody from AIST's aligned MIDI files."""

import logging
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from datamodules.corpora.base import Recording, Split, split_by_group
from datamodules.corpora.indexed.base import IndexedCorpus, Track, mirdata_module, track_recording
from datamodules.corpora.layout import MultiFileRecording, in_any_format
from notewright.decoding.quantise import quantise
from notewright.files import visible_files
from notewright.formats.midi_reading import midi_notes, open_midi
from notewright.types import Labels, Meter

_MELODY_TRACK_NAMES = ("melo", "vocal")
# In beats. Beyond a thirty-second note, a constant tempo would round notes to the wrong sixteenth.
_MAX_BEAT_ERROR = 1 / 8
_log = logging.getLogger(__name__)


class RwcPopular(IndexedCorpus):
    """`voice/RM-P001.wav`, if it is there, is that song's isolated singer."""

    source = "https://staff.aist.go.jp/m.goto/RWC-MDB/ (with the SMF_SYNC files of the AIST Annotation)"
    loader, downloads = "rwc_popular", ("metadata", "annotations_beat")

    def recording(self, track: Track) -> Recording | None:
        song = track.track_id
        midi = self._aligned_midi.get(song, self.folder / "annotations" / f"{song}.SMF_SYNC.MID")
        mix = track_recording(track, track.artist or song, track.audio_path, _labels, midi, track.beats_path)
        voice = in_any_format(self.folder / "voice" / f"{song}.wav")
        return MultiFileRecording(mix, {"voice": (voice,)}) if mix and voice else mix

    def part(self, recordings: Sequence[Recording], split: Split) -> Sequence[Recording]:
        return split_by_group(recordings, split, val_share=0.1, test_share=0.1)

    @cached_property
    def _aligned_midi(self) -> dict[str, Path]:
        files = visible_files(self.folder)
        matches = ((re.fullmatch(r"(RM-P\d{3})\.SMF_SYNC\.MID", path.name.upper()), path) for path in files)
        return {match[1]: path for match, path in matches if match}


def _labels(midi_path: Path, beats_path: Path) -> Labels:
    midi = open_midi(midi_path)
    named = (
        i for name in _MELODY_TRACK_NAMES for i, track in enumerate(midi.tracks) if name in track.name.lower()
    )
    notes = next(filter(len, (midi_notes(midi, sustain_pedal=False, track=index) for index in named)), None)
    if notes is None:
        _log.warning("%s: no track is named as the melody, so the song counts as unlabelled", midi_path)
        return Labels()
    beats = mirdata_module("rwc_popular").load_beats(str(beats_path))
    meter = _steady_meter(beats.times, beats.positions)
    return Labels(notes, score=quantise(notes, meter) if meter else None)


def _steady_meter(time_s: np.ndarray, positions: np.ndarray) -> Meter | None:
    """None if the tempo drifts or the bars differ in length."""
    downbeats = np.flatnonzero(positions == 1)
    bar_lengths = np.unique(np.diff(downbeats))
    if len(bar_lengths) != 1:
        return None
    counts = np.arange(len(time_s)) - downbeats[0]
    beat_s, first_downbeat_s = np.polyfit(counts, time_s, 1).tolist()
    if abs(first_downbeat_s + counts * beat_s - time_s).max() > _MAX_BEAT_ERROR * beat_s:
        return None
    return Meter(60 / beat_s, (int(bar_lengths[0]), 4), first_downbeat_s)
