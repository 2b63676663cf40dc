"""What the page draws over the spectrogram and plays, and the figures at its head."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from notewright.dsp.tuning import STANDARD_HZ, tuning_semitones
from notewright.sheets.bars import beats_of
from notewright.types import Beats, Labels, Meter, Note, Notes, PitchTrack, Transcription, hz_to_midi

_CURVE_STEP_S = 0.02
_CLICK_S, _BEAT_KEY, _DOWNBEAT_KEY = 0.04, 84, 91
_SCORE_NAMES = {
    "onset": "onset F1",
    "onset_pitch": "+ pitch",
    "onset_pitch_offset": "+ offset",
    "overall_accuracy": "f0 overall accuracy",
    "raw_pitch_accuracy": "raw pitch",
    "voicing_recall": "voicing recall",
    "voicing_false_alarm": "false alarm",
    "beat": "beat F1",
    "downbeat": "downbeat F1",
}


def marks(result: Transcription, reference: Labels, meter: Meter | None, end_s: float) -> dict[str, Any]:
    """Notes, stretches of f0 and clicks on the beats have one form, so that one piece of script plays all."""
    wanted: Sequence[str] = ()
    found: Sequence[str] = ()
    if reference.notes is not None:
        from notewright.metrics.notes import note_verdicts

        wanted, found = note_verdicts(reference.notes, result.notes)
    tuning = tuning_semitones(result.tuning_hz or STANDARD_HZ)
    beats = beats_of(meter, end_s) if result.beats is None and meter else result.beats
    return {
        "tuning": tuning,
        "compared": reference.notes is not None,
        "beats": [[round(time_s, 3), place] for time_s, place in _pairs(beats) if time_s <= end_s],
        "layers": {
            "notes": _rows(result.notes, end_s, tuning, found),
            "f0": _rows(Notes(_voiced_stretches(result.f0)), end_s),
            "beats": _rows(_clicks(beats), end_s),
            "reference notes": _rows(reference.notes or Notes(), end_s, 0, wanted),
            "reference f0": _rows(Notes(_voiced_stretches(reference.f0)), end_s),
            "reference beats": _rows(_clicks(reference.beats), end_s),
        },
    }


def figures(result: Transcription, reference: Labels | None) -> dict[str, str]:
    """With a reference, the scores that `notewright evaluate` gives."""
    shown = {"notes": f"{len(result.notes):,}"}
    if result.beats and not result.notes:
        shown = {"beats": f"{len(result.beats):,}"}
    if result.tuning_hz is not None:
        shown["tuning"] = f"A = {result.tuning_hz:.0f} Hz"
    if reference is None:
        return shown
    from notewright.metrics.beats import beat_scores
    from notewright.metrics.melody import melody_scores
    from notewright.metrics.notes import note_scores

    scores = {} if reference.notes is None else note_scores(reference.notes, result.notes)
    if reference.f0 is not None and result.f0 is not None:
        scores |= melody_scores(reference.f0, result.f0)
    if reference.beats is not None and result.beats is not None:
        scores |= beat_scores(reference.beats, result.beats)
    if not scores:
        shown["scores"] = "none: the result has nothing of the labels' kind"
    return shown | {label: f"{scores[name]:.1%}" for name, label in _SCORE_NAMES.items() if name in scores}


def _rows(notes: Notes, end_s: float, tuning: float = 0, verdicts: Sequence[str] = ()) -> list[list[Any]]:
    """Onset, offset, sounding pitch, velocity, evenly spread cents from that pitch, and any verdict."""
    rows = []
    for index, note in enumerate(notes):
        if note.onset_s < end_s:
            times = round(note.onset_s, 3), round(note.offset_s, 3)
            pitch = round(note.pitch_midi + tuning, 2)
            rows.append([*times, pitch, note.velocity, _cents(note), *verdicts[index : index + 1]])
    return rows


def _cents(note: Note) -> list[int]:
    if not any(bends := note.bends_semitones):
        return []
    count = max(2, min(len(bends), 1 + round((note.offset_s - note.onset_s) / _CURVE_STEP_S)))
    curve = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(bends)), bends)
    return np.rint(100 * (curve + round(note.pitch_midi) - note.pitch_midi)).astype(int).tolist()


def _voiced_stretches(track: PitchTrack | None) -> Iterator[Note]:
    if track is None:
        return
    edges = np.flatnonzero(np.diff(track.frequency_hz > 0, prepend=False, append=False))
    for start, end in edges.reshape(-1, 2):
        time_s, pitches = track.time_s[start:end], hz_to_midi(track.frequency_hz[start:end])
        onset_s, offset_s = float(time_s[0]), float(max(time_s[-1], time_s[0] + _CURVE_STEP_S / 2))
        evenly_s = np.linspace(onset_s, offset_s, 2 + int((offset_s - onset_s) / _CURVE_STEP_S))
        key = round(np.median(pitches))
        yield Note(onset_s, offset_s, key, bends_semitones=tuple(np.interp(evenly_s, time_s, pitches) - key))


def _clicks(beats: Beats | None) -> Notes:
    return Notes(
        Note(time_s, time_s + _CLICK_S, _DOWNBEAT_KEY if place == 1 else _BEAT_KEY)
        for time_s, place in _pairs(beats)
    )


def _pairs(beats: Beats | None) -> list[tuple[float, int]]:
    return [] if beats is None else list(zip(beats.time_s.tolist(), beats.place.tolist(), strict=True))
