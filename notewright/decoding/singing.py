"""From state curves and a pitch contour to sung notes."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from notewright.clock import FrameClock
from notewright.decoding import segments
from notewright.decoding.slides import along_slides, without_vibrato
from notewright.decoding.tuning import STANDARD_HZ, check_tuning, tuning_semitones
from notewright.decoding.velocity import velocities
from notewright.errors import NotewrightError
from notewright.types import Activations, Note, Notes, PitchTrack, Transcription, hz_to_midi, midi_to_hz

# The f0 track is voiced only this near to a note: enough for glides and consonants, not for hum in a pause.
_GLIDE_FRAMES = 6


@dataclass(frozen=True)
class SingingDecoder:
    """How curves become notes.

    Args:
        rule: How a network with all six outputs is read: by either paper's walk, or `onset-led`, in which
            every onset starts a note. `onset-mass` is `onset-led` with onsets found by O's area, not its
            height. Default: the model's own paper. OON, M-OON and TSN have one rule each.
        onset_threshold: The height that a peak of O, or of TSN's T, must exceed. In `onset-mass`, the area,
            as a share of a peaked target's.
        offset_threshold: The height for X. Only the papers' rules need one.
        close_legato: In the papers' walks, end a note that has no offset at the next onset, not drop it.
        voicing_threshold: The confidence above which a frame has a pitch. Default: the pitch source's own.
        pitch_quantile: A note's pitch is this quantile of its voiced frames; 0.5 is the median.
        minimum_note_length_ms: Shorter notes are dropped. 0 in the papers.
        follow_pitch: Cut notes at slow slides, and take the middle of a wide vibrato. Not in the papers.
        dynamics: Velocities follow the notes' loudness. Otherwise all are the same.
        tuning_hz: The pitch of A4, to which the notes' pitches are then relative. A lone voice drifts, so it
            is never estimated.
    """

    rule: Literal["hcn", "vocano", "onset-led", "onset-mass"] | None = None
    onset_threshold: float = 0.5
    offset_threshold: float = 0.5
    close_legato: bool = False
    voicing_threshold: float | None = None
    pitch_quantile: float = 0.5
    minimum_note_length_ms: float = 0.0
    follow_pitch: bool = False
    dynamics: bool = False
    tuning_hz: float | None = None

    def __post_init__(self) -> None:
        check_tuning(self.tuning_hz)
        for name in "onset_threshold", "offset_threshold", "voicing_threshold", "pitch_quantile":
            value = getattr(self, name)
            if value is not None and not 0 <= value <= 1:
                raise NotewrightError(f"{name} must be from 0 to 1, not {value}")
        if not self.minimum_note_length_ms >= 0:
            raise NotewrightError(
                f"minimum_note_length_ms must be 0 or more, not {self.minimum_note_length_ms}"
            )


def segment(curves: Activations, decoder: SingingDecoder) -> segments.Segmentation:
    if "onset" not in curves:
        return segments.between_transitions(curves, decoder.onset_threshold)
    if "activation" in curves and decoder.rule in ("onset-led", "onset-mass"):
        return segments.onset_led(curves, decoder.onset_threshold, by_mass=decoder.rule == "onset-mass")
    found = segments.events(curves, decoder.onset_threshold, decoder.offset_threshold)
    if "activation" not in curves:
        return segments.paired(found)
    return segments.hierarchical(curves, found, decoder.rule != "vocano", decoder.close_legato)


def with_dynamics(notes: list[Note], powers: list[float]) -> list[Note]:
    found = velocities(10 * np.log10(np.array(powers, float) + 1e-30)).tolist()
    return [replace(note, velocity=velocity) for note, velocity in zip(notes, found, strict=True)]


def decode_singing(activations: Activations, decoder: SingingDecoder, clock: FrameClock) -> Transcription:
    """`activations` holds the state curves, and every frame's best `frequency_hz` with its `confidence`."""
    confidence = activations["confidence"]
    frequency_hz = np.where(confidence > (decoder.voicing_threshold or 0), activations["frequency_hz"], 0.0)
    intervals = segment(activations, decoder).intervals
    if decoder.follow_pitch:
        intervals = along_slides(intervals, hz_to_midi(np.where(frequency_hz > 0, frequency_hz, np.nan)))
    tuning = tuning_semitones(decoder.tuning_hz or STANDARD_HZ)
    notes, spans, sung = [], [], np.zeros(len(confidence), bool)
    for start, end in intervals:
        contour = frequency_hz[span := slice(round(start), round(end))]
        if contour.any() and (end - start) * clock.frame_s * 1000 >= decoder.minimum_note_length_ms:
            contour = contour[contour > 0]
            if decoder.follow_pitch:
                contour = midi_to_hz(without_vibrato(hz_to_midi(contour)))
            pitch_midi = hz_to_midi(np.quantile(contour, decoder.pitch_quantile)) - tuning
            spans.append(span)
            notes.append(Note(float(clock.time_s(start)), float(clock.time_s(end)), float(pitch_midi)))
            sung[max(round(start) - _GLIDE_FRAMES, 0) : round(end) + _GLIDE_FRAMES] = True
    if decoder.dynamics:
        notes = with_dynamics(notes, [activations["power"][span].mean() for span in spans])
    f0 = PitchTrack(activations["time_s"], frequency_hz * sung, confidence)
    return Transcription(Notes(notes), f0, tuning_hz=decoder.tuning_hz)
