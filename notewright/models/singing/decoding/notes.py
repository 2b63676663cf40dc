"""Segments the states' probabilities into notes, and gives each a pitch from the contour."""

from dataclasses import replace

import numpy as np

from notewright.clock import FrameClock
from notewright.dsp.tuning import STANDARD_HZ, tuning_semitones
from notewright.dsp.velocity import velocities
from notewright.models.singing.decoding import segments
from notewright.models.singing.decoding.slides import along_slides, without_vibrato
from notewright.models.singing.settings import SingingDecoderSettings
from notewright.types import Activations, Note, Notes, PitchTrack, Transcription, hz_to_midi, midi_to_hz

# The f0 track is voiced only this near to a note: enough for glides and consonants, not for hum in a pause.
_GLIDE_FRAMES = 6


def segment(curves: Activations, decoder: SingingDecoderSettings) -> segments.Segmentation:
    """Find the notes' intervals, by the rule that fits the network's outputs and the settings."""
    if "onset" not in curves:
        return segments.between_transitions(curves, decoder.onset_threshold)
    if "activation" in curves and decoder.rule in ("onset-led", "onset-mass"):
        return segments.onset_led(curves, decoder.onset_threshold, by_mass=decoder.rule == "onset-mass")
    found = segments.events(curves, decoder.onset_threshold, decoder.offset_threshold)
    if "activation" not in curves:
        return segments.paired(found)
    return segments.hierarchical(curves, found, decoder.rule != "vocano", decoder.close_legato)


def with_dynamics(notes: list[Note], powers: list[float]) -> list[Note]:
    """Return the notes with velocities that follow their mean powers."""
    found = velocities(10 * np.log10(np.array(powers, float) + 1e-30)).tolist()
    return [replace(note, velocity=velocity) for note, velocity in zip(notes, found, strict=True)]


def decode_singing(
    activations: Activations, decoder: SingingDecoderSettings, clock: FrameClock
) -> Transcription:
    """Decode notes and an f0 track.

    `activations` holds the states' probabilities, and each frame's best `frequency_hz` with its `confidence`.
    """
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
