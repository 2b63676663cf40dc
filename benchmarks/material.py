"""Makes the audio on which systems are timed."""

from pathlib import Path

import numpy as np
import soundfile

from datamodules.corpora.registry import open_corpus
from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.types import Note, Notes, midi_to_hz

_SYNTHETIC_KINDS = {"voice": "singer", "melody": "song"}
_TUNE = 57, 60, 64, 62, 67, 65, 59
_NOTE_S, _SPACING_S = 0.38, 0.7


def music(path: Path | None, model: str, sample_rate: int) -> np.ndarray:
    """Return the user's recording, or a minute of the synthetic music that the model is meant for."""
    if path is None:
        corpus = open_corpus(
            "synthetic", Path(), {"kind": _SYNTHETIC_KINDS.get(model, "instruments"), "count": 3}
        )
        return np.concatenate([each.audio().samples(sample_rate) for each in corpus.recordings("test")])
    samples = Audio.from_file(path).samples(sample_rate)
    if not len(samples):
        raise NotewrightError(f"{path}: holds no audio")
    return samples


def known_notes(duration_s: float, sample_rate: int) -> tuple[np.ndarray, Notes]:
    """Synthesise separate vowel-like notes that every model can follow, up to the last half second."""
    onsets = np.arange(duration_s - 0.45, 0.2, -_SPACING_S).tolist()
    notes = Notes(Note(at, at + _NOTE_S, _TUNE[index % len(_TUNE)]) for index, at in enumerate(onsets))
    samples = np.random.default_rng(0).normal(0, 3e-4, round(duration_s * sample_rate))
    time_s = np.arange(round(_NOTE_S * sample_rate)) / sample_rate
    envelope = np.minimum(1, np.minimum(time_s, _NOTE_S - time_s) / 0.015)
    for note in notes:
        frequency_hz = midi_to_hz(note.pitch_midi + 0.15 * np.sin(2 * np.pi * 5.5 * time_s))
        phase = 2 * np.pi * np.cumsum(frequency_hz) / sample_rate
        partials_hz = np.arange(1, 13) * frequency_hz[0]
        levels = (1 + 2 * np.exp(-(((partials_hz - 750) / 300) ** 2))) / np.arange(1, 13) ** 1.3
        start = round(note.onset_s * sample_rate)
        samples[start : start + len(time_s)] += (
            0.15 * envelope * (np.sin(np.outer(phase, range(1, 13))) @ levels)
        )
    return samples, notes


def write_looped(
    path: Path, samples: np.ndarray, sample_rate: int, duration_s: float, channels: int = 1
) -> Path:
    """Write the samples as a 16-bit WAV file, repeated or cut to the duration."""
    frames = np.repeat(np.clip(samples, -1, 1)[:, None], channels, axis=1)
    total = round(duration_s * sample_rate)
    with soundfile.SoundFile(path, "w", sample_rate, channels, "PCM_16") as file:
        for start in range(0, total, len(frames)):
            file.write(frames[: total - start])
    return path
