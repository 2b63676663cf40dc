"""Encodes the recording for the page: as an MP3, and as pictures of its spectrogram."""

import io

import av
import numpy as np
from matplotlib.image import imsave

from notewright.audio import Audio
from notewright.formats.spectrogram import spectrogram

# Enough to judge notes by, at half a megabyte a minute. The script's slow playback assumes this rate.
SAMPLE_RATE, _BIT_RATE = 32_000, 64_000
# The recording is brought to this RMS level, which the script's notes match, unless it would pass the peak.
_LEVEL, _PEAK = 0.1, 0.9
# Browsers differ in how much of an MP3's start they drop. So a click comes before the recording: the page
# finds it in the first `search` samples, and counts `gap` more from there.
_CLICK_AT, _CLICK = 4800, np.hanning(17)
MP3_LAYOUT = {"rate": SAMPLE_RATE, "search": 9600, "gap": 9600}

# The spectrogram has this many columns a second. A short recording can afford more, up to this many in all.
_COLUMNS_PER_S, _FEWEST_COLUMNS = 50, 6000
# It is cut into pictures of this width, because browsers refuse very wide ones.
_TILE_COLUMNS = 2048
# Sound that is this far below the loudest is not drawn.
_RANGE_DB = 55


def opening(audio: Audio, longest_s: float) -> tuple[np.ndarray, bool]:
    """Return the start of the recording at the page's level, and whether that is all of it."""
    most, joined = round(longest_s * SAMPLE_RATE), bytearray()
    for block in audio.blocks(SAMPLE_RATE):
        joined.extend(block.tobytes())
        if len(joined) > most * block.itemsize:
            break
    read = np.frombuffer(joined, np.float32)
    samples = read[:most]
    if samples.any():
        samples /= max(samples.max(), -samples.min())
        samples *= min(_PEAK, _LEVEL * np.sqrt(len(samples)) / np.linalg.norm(samples))
    return samples, len(read) <= most


def marked_mp3(samples: np.ndarray) -> bytes:
    """Encode a click and then the samples as MP3, the one compressed format that every browser decodes."""
    lead = np.zeros(_CLICK_AT + MP3_LAYOUT["gap"], np.float32)
    lead[_CLICK_AT - len(_CLICK) // 2 :][: len(_CLICK)] = _PEAK * _CLICK
    blocks = np.split(samples, range(SAMPLE_RATE, len(samples), SAMPLE_RATE))
    mp3 = io.BytesIO()
    with av.open(mp3, "w", "mp3") as file:
        stream = file.add_stream("mp3", SAMPLE_RATE, layout="mono", bit_rate=_BIT_RATE)
        for block in filter(len, [lead, *blocks]):
            frame = av.AudioFrame.from_ndarray(block[None], "fltp", "mono")
            frame.sample_rate = SAMPLE_RATE
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    return mp3.getvalue()


def spectrogram_tiles(samples: np.ndarray, pitches: tuple[int, int]) -> tuple[list[bytes], float]:
    """Return JPEGs to lay side by side, in which loud is white, and a column's length in seconds."""
    duration_s = max(len(samples) / SAMPLE_RATE, 0.1)
    columns = max(_FEWEST_COLUMNS, round(duration_s * _COLUMNS_PER_S))
    decibels, column_s = spectrogram(
        Audio.from_array(samples, SAMPLE_RATE), (0, duration_s), pitches, columns
    )
    tiles = []
    for start in range(0, decibels.shape[1], _TILE_COLUMNS):
        loudness = np.clip(1 + decibels[::-1, start : start + _TILE_COLUMNS] / _RANGE_DB, 0, 1) ** 2
        imsave(
            jpeg := io.BytesIO(), loudness, 0, 1, "gray", "jpeg", pil_kwargs={"quality": 60, "optimize": True}
        )
        tiles.append(jpeg.getvalue())
    return tiles, column_s
