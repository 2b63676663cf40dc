"""Telling when another bundled model plainly suits a recording better."""

import numpy as np

from notewright.audio import Audio
from notewright.engines.loading import load_transcriber

_RATE, _SPAN = 16000, 4096
_BINS_HZ = np.fft.rfftfreq(_SPAN, 1 / _RATE)
_HEARD_S, _SHORTEST_SONG_S = 75, 15
_LOUD_WITHIN_DB = 20
_LOWEST_SUNG_HZ, _HIGHEST_SUNG_HZ, _HIGHEST_KEY_HZ = 61, 1450, 4300
_BASS_HZ, _TREBLE_HZ = (35, 125), (5000, 7500)
_LEAST_BASS_DB, _LEAST_TREBLE_DB, _LEAST_LOUD_SHARE = -20, -38, 0.85
_EXCERPTS, _EXCERPT_FRAMES, _SURELY_SUNG, _LEAST_SUNG_SHARE = 6, 8, 0.8, 0.25


def better_model(model: str, audio: Audio, threads: int | None = None) -> str | None:
    """A line of advice for the user of `nmp` or `voice`, judged from the recording's beginning, or None."""
    if model != "voice" and (model != "nmp" or (audio.duration_s or _HEARD_S) < _SHORTEST_SONG_S):
        return None
    samples = _beginning(audio)
    frames = samples[: len(samples) // _SPAN * _SPAN].reshape(-1, _SPAN)
    if not frames.any():
        return None
    spectra = np.abs(np.fft.rfft(frames * np.hanning(_SPAN))) ** 2
    power = spectra.sum(axis=1) + 1e-30
    loud = power >= _ranked(power, 0.95) * 10 ** (-_LOUD_WITHIN_DB / 10)
    shares = spectra / power[:, None]
    is_full = len(samples) >= _SHORTEST_SONG_S * _RATE and loud.mean() >= _LEAST_LOUD_SHARE
    if is_full and _fills_the_spectrum(shares[loud]):
        if _has_singer_over_bass(frames, shares, threads):
            return "this sounds like a singer with a band; for the sung line alone, give --model melody"
    elif model == "voice" and (side := _beyond_a_voice(shares[loud])):
        return f"this line lies {side} the range of the model voice; give --model nmp"
    return None


def _beginning(audio: Audio) -> np.ndarray:
    blocks, wanted = [np.zeros(0, np.float32)], _HEARD_S * _RATE
    for block in audio.blocks(_RATE):
        blocks.append(block)
        if sum(map(len, blocks)) >= wanted:
            break
    return np.concatenate(blocks)[:wanted]


def _ranked(values: np.ndarray, share: float) -> float:
    # np.quantile would import numpy.ma, which slows the command.
    return float(np.sort(values)[int(share * (len(values) - 1))])


def _within(shares: np.ndarray, low_hz: float, high_hz: float) -> np.ndarray:
    return shares[:, slice(*np.searchsorted(_BINS_HZ, [low_hz, high_hz]))].sum(axis=1)


def _fills_the_spectrum(shares: np.ndarray) -> bool:
    """One instrument or voice seldom fills both ends of the spectrum. This spares most of them a network."""
    bass, treble = (_ranked(_within(shares, *band), 0.75) for band in (_BASS_HZ, _TREBLE_HZ))
    return bass > 10 ** (_LEAST_BASS_DB / 10) and treble > 10 ** (_LEAST_TREBLE_DB / 10)


def _has_singer_over_bass(frames: np.ndarray, shares: np.ndarray, threads: int | None) -> bool:
    """The excerpts leave out the first quarter, where a song has its introduction."""
    starts = np.linspace(len(frames) // 4, len(frames) - _EXCERPT_FRAMES, _EXCERPTS).astype(int)
    chosen = (starts[:, None] + np.arange(_EXCERPT_FRAMES)).ravel()
    heard = load_transcriber("melody", threads=threads).activations(
        Audio.from_array(frames[chosen].ravel(), _RATE)
    )
    sung = heard["voicing"] > _SURELY_SUNG
    if sung.mean() < _LEAST_SUNG_SHARE:
        return False
    spectra = shares[chosen[(heard["time_s"][sung] * _RATE).astype(int) // _SPAN]]
    is_under = (_BASS_HZ[0] < _BINS_HZ) & (0.7 * heard["refined_hz"][sung, None] > _BINS_HZ)
    return _ranked((spectra * is_under).sum(axis=1), 0.5) > 10 ** (_LEAST_BASS_DB / 10)


def _beyond_a_voice(shares: np.ndarray) -> str | None:
    """Above: a clear partial with next to nothing under it. Below: the strongest partial is too low."""
    strongest_hz, is_tone = _BINS_HZ[shares.argmax(axis=1)], shares.max(axis=1) > 0.1
    is_high = (_within(shares, _BASS_HZ[1], _HIGHEST_SUNG_HZ) < 0.005) & (strongest_hz < _HIGHEST_KEY_HZ)
    is_high &= strongest_hz > _HIGHEST_SUNG_HZ
    is_low = (strongest_hz > 25) & (strongest_hz < _LOWEST_SUNG_HZ)
    # Mains hum is as low, but stays on one pitch.
    moves = is_low.any() and np.ptp(strongest_hz[is_low]) > 2 * _BINS_HZ[1]
    if np.mean(is_high & is_tone) > 0.3:
        return "above"
    return "below" if moves and np.mean(is_low & is_tone) > 0.5 else None
