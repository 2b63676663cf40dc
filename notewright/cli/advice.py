"""Tells the user when another bundled model plainly suits a recording better."""

import numpy as np

from notewright.api import with_decoder
from notewright.audio import Audio
from notewright.engines.loading import load_transcriber
from notewright.parts import BASS, DRUMS

_RATE, _SPAN = 16000, 4096
_BINS_HZ = np.fft.rfftfreq(_SPAN, 1 / _RATE)
# Only this much of the opening is examined, and a shorter recording is never taken for a song.
_OPENING_S, _SHORTEST_SONG_S = 75, 15
# A frame is loud if it is this close to the loudest ones. A band keeps this share of its frames loud.
_LOUD_WITHIN_DB, _LEAST_LOUD_SHARE = 20, 0.85
# The range of the model `voice`, and the top of `nmp`'s.
_LOWEST_SUNG_HZ, _HIGHEST_SUNG_HZ, _HIGHEST_KEY_HZ = 61, 1450, 4300
# `melody` is meant for songs, where the bass is often the strongest partial, so only a high line is a sign.
_SIDES_THAT_TELL = {"nmp": (), "voice": ("above", "below"), "melody": ("above",)}
# A band has at least these shares of its power, in decibels, at the two ends of the spectrum.
_BASS_HZ, _TREBLE_HZ = (35, 125), (5000, 7500)
_LEAST_BASS_DB, _LEAST_TREBLE_DB = -20, -38
# The model `melody` is run on this many excerpts, of this many frames each.
_EXCERPTS, _EXCERPT_FRAMES = 6, 8
# There is a singer if its voicing probability passes the first value in this share of the frames.
_SURELY_SUNG, _LEAST_SUNG_SHARE = 0.8, 0.25
# The model `band` is run on this many seconds from the middle of the opening.
_BAND_EXCERPT_S = 15
_USE_BAND = "for a track for each part give --model band"


def better_model(model: str, audio: Audio, threads: int | None = None) -> str | None:
    """Return a line of advice for a user of a bundled model, or None. Only the opening is examined."""
    if model not in ("voice", "melody") and (
        model != "nmp" or (audio.duration_s or _OPENING_S) < _SHORTEST_SONG_S
    ):
        return None
    samples = _opening(audio)
    frames = samples[: len(samples) // _SPAN * _SPAN].reshape(-1, _SPAN)
    if not frames.any():
        return None
    spectra = np.abs(np.fft.rfft(frames * np.hanning(_SPAN))) ** 2
    power = spectra.sum(axis=1) + 1e-30
    loud = power >= _quantile(power, 0.95) * 10 ** (-_LOUD_WITHIN_DB / 10)
    shares = spectra / power[:, None]
    is_full = len(samples) >= _SHORTEST_SONG_S * _RATE and loud.mean() >= _LEAST_LOUD_SHARE
    if is_full and _fills_the_spectrum(shares[loud]):
        if model != "melody" and _has_singer_over_bass(frames, shares, threads):
            return f"this sounds like a singer with a band; {_USE_BAND}, or for the tune alone --model melody"
        if model == "nmp" and _has_bass_and_drums(samples, threads):
            return f"this sounds like a band; {_USE_BAND}"
    elif (side := _beyond_a_voice(shares[loud])) in _SIDES_THAT_TELL[model]:
        return f"this line lies {side} the range of the model {model}; give --model nmp"
    return None


def _opening(audio: Audio) -> np.ndarray:
    blocks, wanted = [np.zeros(0, np.float32)], _OPENING_S * _RATE
    for block in audio.blocks(_RATE):
        blocks.append(block)
        if sum(map(len, blocks)) >= wanted:
            break
    return np.concatenate(blocks)[:wanted]


def _quantile(values: np.ndarray, share: float) -> float:
    # np.quantile would import numpy.ma, which slows the command.
    return float(np.sort(values)[int(share * (len(values) - 1))])


def _within(shares: np.ndarray, low_hz: float, high_hz: float) -> np.ndarray:
    """Return each frame's share of power between two frequencies."""
    return shares[:, slice(*np.searchsorted(_BINS_HZ, [low_hz, high_hz]))].sum(axis=1)


def _fills_the_spectrum(shares: np.ndarray) -> bool:
    """Tell whether there is both bass and treble, as one instrument or voice seldom has.

    This cheap test spares most solo recordings a run of the network.
    """
    bass, treble = (_quantile(_within(shares, *band), 0.75) for band in (_BASS_HZ, _TREBLE_HZ))
    return bass > 10 ** (_LEAST_BASS_DB / 10) and treble > 10 ** (_LEAST_TREBLE_DB / 10)


def _has_singer_over_bass(frames: np.ndarray, shares: np.ndarray, threads: int | None) -> bool:
    """Tell whether `melody` finds a voice with a bass below it.

    The excerpts leave out the first quarter, where a song has its introduction.
    """
    starts = np.linspace(len(frames) // 4, len(frames) - _EXCERPT_FRAMES, _EXCERPTS).astype(int)
    chosen = (starts[:, None] + np.arange(_EXCERPT_FRAMES)).ravel()
    melody = load_transcriber("melody", threads=threads).activations(
        Audio.from_array(frames[chosen].ravel(), _RATE)
    )
    sung = melody["voicing"] > _SURELY_SUNG
    if sung.mean() < _LEAST_SUNG_SHARE:
        return False
    spectra = shares[chosen[(melody["time_s"][sung] * _RATE).astype(int) // _SPAN]]
    is_under = (_BASS_HZ[0] < _BINS_HZ) & (0.7 * melody["refined_hz"][sung, None] > _BINS_HZ)
    return _quantile((spectra * is_under).sum(axis=1), 0.5) > 10 ** (_LEAST_BASS_DB / 10)


def _has_bass_and_drums(samples: np.ndarray, threads: int | None) -> bool:
    """Tell whether `band` finds both. Its own small networks are enough for that."""
    model = with_decoder(load_transcriber("band", threads=threads), {"parts": (BASS, DRUMS)})
    start = max(len(samples) - _BAND_EXCERPT_S * _RATE, 0) // 2
    excerpt = Audio.from_array(samples[start : start + _BAND_EXCERPT_S * _RATE], _RATE)
    return set(model.transcribe(excerpt).notes.part) == {BASS, DRUMS}


def _beyond_a_voice(shares: np.ndarray) -> str | None:
    """Return "above" or "below" if the line lies outside a singer's range, and otherwise None.

    Above means a clear high partial with next to nothing under it. Below means that the strongest partial is
    too low.
    """
    strongest_hz, is_tone = _BINS_HZ[shares.argmax(axis=1)], shares.max(axis=1) > 0.1
    is_high = (_within(shares, _BASS_HZ[1], _HIGHEST_SUNG_HZ) < 0.005) & (strongest_hz < _HIGHEST_KEY_HZ)
    is_high &= strongest_hz > _HIGHEST_SUNG_HZ
    is_low = (strongest_hz > 25) & (strongest_hz < _LOWEST_SUNG_HZ)
    # Mains hum is as low, but stays on one pitch.
    moves = is_low.any() and np.ptp(strongest_hz[is_low]) > 2 * _BINS_HZ[1]
    if np.mean(is_high & is_tone) > 0.3:
        return "above"
    return "below" if moves and np.mean(is_low & is_tone) > 0.5 else None
