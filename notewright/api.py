"""Transcribing from Python. The command is built on the same steps."""

import copy
import os
import warnings
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from notewright import settings
from notewright.audio import Audio
from notewright.barring import NO_PULSE, TRACKER, WRITES_VALUES, Barring, Track, barring_of
from notewright.engines.install import require_full_install
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.sheets.bars import check_meter
from notewright.transcriber import Transcriber
from notewright.types import Beats, Meter, Transcription


def transcribe(
    audio: Any,
    sample_rate: float | None = None,
    model: str | Path | Transcriber = "nmp",
    *,
    meter: Meter | None = None,
    tempo: float | str | None = None,
    beats: Beats | str | Path | None = None,
    time_signature: tuple[int, int] | None = None,
    first_downbeat_s: float | None = None,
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
        meter: The tempo, time signature and first downbeat in one, in place of the next four.
        tempo: Quarter notes a minute, or `auto` to track the beats. `half` and `double` correct their tempo.
        beats: Beats to use in place of tracked ones, or the path of a file of them.
        time_signature: Such as `(6, 8)`. This and `first_downbeat_s` win over what is tracked.
        first_downbeat_s: Where a bar begins.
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
    barring = barring_of(tempo, beats, time_signature, first_downbeat_s)
    if meter is not None:
        if barring is not None:
            raise NotewrightError("a meter has its own tempo and bars: give it alone")
        check_meter(meter)
        barring = Barring(meter)
    transcriber = model if isinstance(model, Transcriber) else load_transcriber(model, device, threads)
    transcriber = with_decoder(transcriber, decoder)
    heard = voice_of(sound, separator_weights, device) if separate or separator_weights is not None else sound
    track = bundled_tracker(device, threads)
    result = in_bars(transcriber, lambda meter: transcriber.transcribe(heard, meter), sound, barring, track)
    if lacks_a_pulse(result) and (barring is not None or transcriber.paper == WRITES_VALUES):
        warnings.warn(f"{sound.name}: {NO_PULSE}", stacklevel=2)
    return result


def in_bars(
    transcriber: Transcriber,
    listen: Callable[[Meter | None], Transcription],
    audio: Audio,
    barring: Barring | None,
    track: Track,
) -> Transcription:
    """What `listen` hears, in the bars of `audio` if they are asked for or the model needs them."""
    if barring is None and transcriber.paper != WRITES_VALUES:
        return listen(None)
    barring = barring or Barring()
    if transcriber.paper != TRACKER:
        return barring.transcribe(audio, track, listen, transcriber.paper)
    heard = listen(None)

    def decode(_: Audio, changes: Mapping[str, Any]) -> Transcription:
        return transcriber.decode(heard.activations, settings.updated(transcriber.decoder, changes))

    return barring.transcribe(audio, decode, lambda _: heard, TRACKER)


def bundled_tracker(device: str, threads: int | None) -> Track:
    """It is loaded on first use."""
    load = cache(lambda: load_transcriber(TRACKER, device, threads))
    return lambda audio, changes: with_decoder(load(), changes).transcribe_leanly(audio)


def lacks_a_pulse(result: Transcription) -> bool:
    return result.meter is None and result.beats is not None and not len(result.beats)


def with_decoder(transcriber: Transcriber, changes: Mapping[str, Any]) -> Transcriber:
    """The same network with other decoder settings, leaving the original as it is."""
    changed = copy.copy(transcriber)
    changed.decoder = settings.updated(transcriber.decoder, changes)
    return changed


def voice_of(audio: Audio, weights: str | Path | None, device: str) -> Audio:
    require_full_install("separating the voice")
    from notewright.separation import separate_voice

    return separate_voice(audio, None if weights is None else Path(weights), device)
