"""Transcribing from Python. The command is built on the same steps."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from notewright import settings
from notewright.audio import Audio
from notewright.engines.install import require_full_install
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.formats.midi_writing import check_meter
from notewright.transcriber import Transcriber
from notewright.types import Meter, Transcription


def transcribe(
    audio: Any,
    sample_rate: float | None = None,
    model: str | Path | Transcriber = "nmp",
    *,
    meter: Meter | None = None,
    separate: bool = False,
    separator_weights: str | Path | None = None,
    device: str = "cpu",
    threads: int | None = None,
    **decoder: Any,
) -> Transcription:
    """Transcribe a file, or an array or tensor of samples.

    Args:
        audio: A path, or samples shaped (samples,), (samples, channels) or (channels, samples).
        sample_rate: Of the samples, in Hz. A file states its own.
        model: A bundled model's name, a checkpoint's path, or the result of `load_transcriber`.
        meter: The tempo, time signature and first downbeat, which the model `score` needs.
        separate: Take the voice out of its accompaniment with Demucs first.
        separator_weights: Demucs weights on disk, in place of the download. Implies `separate`.
        device: A torch device, such as `cuda`.
        threads: How many CPU threads to use.
        decoder: Changes to the model's decoder settings, such as `onset_threshold=0.6`.

    Raises:
        NotewrightError: For a fault in the audio, the model or the settings.
    """
    if not isinstance(audio, str | os.PathLike):
        sound = Audio.from_array(audio, sample_rate)  # type: ignore[arg-type]
    elif sample_rate is None:
        sound = Audio.from_file(Path(audio).expanduser())
    else:
        raise NotewrightError(f"{audio}: a file states its own sample rate, so leave sample_rate out")
    if meter is not None:
        check_meter(meter)
    transcriber = model if isinstance(model, Transcriber) else load_transcriber(model, device, threads)
    transcriber = with_decoder(transcriber, decoder)
    if separate or separator_weights is not None:
        sound = voice_of(sound, separator_weights, device)
    return transcriber.transcribe(sound, meter)


def with_decoder(transcriber: Transcriber, changes: Mapping[str, Any]) -> Transcriber:
    """The same network with other decoder settings, leaving the original as it is."""
    changed = copy.copy(transcriber)
    changed.decoder = settings.updated(transcriber.decoder, changes)
    return changed


def voice_of(audio: Audio, weights: str | Path | None, device: str) -> Audio:
    require_full_install("separating the voice")
    from notewright.separation import separate_voice

    return separate_voice(audio, None if weights is None else Path(weights), device)
