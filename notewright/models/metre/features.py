"""What the network reads: a row of features for each beat, from the notes, from the sound, or from both.

Time is counted in ticks of the given beats, so a pattern looks the same at any tempo and in any rubato.
"""

import numpy as np

from notewright.models.bars.features import KEYS, Chords, moving_mean, unit
from notewright.models.metre.sound import BANDS, CHROMA, LEVEL, RISE, Sound
from notewright.types import along

TICKS = 12
"""In a beat."""
_TEMPI_S = np.geomspace(0.17, 3.2, 10)
"""The lengths by which that of a beat is coded."""
_SPANS = np.array([1, 2, 3, 4, 6, 8])
"""In beats: how far before and after a beat the harmony is compared."""
_LAGS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 24, 32])
_NEAR_LAGS = np.array([1, 2, 3, 4, 6, 8, 16])
"""In beats: where repetition is measured over the whole passage, and where also for each beat."""
_TICK_LAGS = np.array([3, 4, 6, 8, 9, 12, 16, 18, 24, 30, 32, 36, 42, 54])
"""In ticks: repetition at these shows that the true beats or bars lie across the given ones."""
# The key is estimated over this many beats on each side.
_KEY_BEATS = 16
# Index arrays that turn a chroma vector, so that each pitch class in turn comes first.
_TURNS = (np.arange(12)[:, None] + np.arange(12)) % 12
# The features of a chord that are laid on the ticks.
_CHORD_CHANNELS = 6


def beat_features(edges_s: np.ndarray, notes: np.ndarray, sound: Sound | None) -> np.ndarray:
    """Describe the beats between these edges. The columns of what is missing or silent are 0.

    Args:
        edges_s: The beats, and the end of the last one.
        notes: Rows of onset, offset, MIDI pitch and velocity, in order of onset.
        sound: The recording's features, if there is a recording.
    """
    count, lengths_s = len(edges_s) - 1, np.diff(edges_s)
    notes = notes[slice(*np.searchsorted(notes[:, 0], edges_s[[0, -1]] - lengths_s[[0, -1]] / TICKS))]
    sound = sound and sound.between(edges_s[0] - 1, edges_s[-1] + 1)
    features = np.zeros((count, FEATURES), np.float32)
    features[:, :_TEMPO_COLUMNS] = _tempo(lengths_s)
    if len(notes):
        features[:, NOTE_COLUMNS] = _of_notes(edges_s, notes)
    if sound and len(sound.time_s):
        features[:, SOUND_COLUMNS] = _of_sound(edges_s, sound)
    return features


def _tempo(lengths_s: np.ndarray) -> np.ndarray:
    logs = np.log(lengths_s)
    usual = moving_mean(logs, 4)
    nearness = 1 - abs(usual[:, None] - np.log(_TEMPI_S)) / np.log(_TEMPI_S[1] / _TEMPI_S[0])
    held = np.tanh(4 * (logs - usual))
    return np.column_stack(
        [2 * usual + 1, 2 * np.maximum(nearness, 0), 2 * held, 3 * moving_mean(abs(held), 8)]
    )


def _of_notes(edges_s: np.ndarray, notes: np.ndarray) -> np.ndarray:
    count, chords, pitch = len(edges_s) - 1, Chords.of(notes[:, 0]), np.rint(notes[:, 2]).astype(np.int64)
    end = along(notes[:, 1], edges_s, np.arange(count + 1))
    at = along(chords.time_s, edges_s, np.arange(count + 1))
    length = (end - at[chords.of_note]).clip(0.1, 4)
    bass, top = chords.lowest(pitch), chords.highest(pitch)
    own = np.column_stack(
        [
            chords.highest(notes[:, 3]) / 12,
            -bass / 8,
            top / 8,
            np.log(np.add.reduceat(np.sqrt(length), chords.first)) * 1.5,
            np.log(chords.highest(length)) * 1.5,
        ]
    )
    accents = np.column_stack([np.ones(len(own)), (own - moving_mean(own, 12)).clip(-3, 3)])
    # Each chord is shared between the two ticks beside it.
    tick, share = np.divmod((TICKS * at).clip(0, TICKS * count), 1)
    cells = (tick.astype(np.int64)[:, None] * _CHORD_CHANNELS + np.arange(_CHORD_CHANNELS)).ravel()
    size = (TICKS * count + 2) * _CHORD_CHANNELS
    rhythm = np.bincount(cells, (accents * (1 - share[:, None])).ravel(), size)
    rhythm += np.bincount(cells + _CHORD_CHANNELS, (accents * share[:, None]).ravel(), size)
    rhythm = 2 * np.tanh(0.7 * rhythm[: -2 * _CHORD_CHANNELS].astype(np.float32)).reshape(count, TICKS, -1)

    # A note counts in the half-beat in which it starts, and for less in the next few while it is held.
    start = 2 * at[chords.of_note] + 0.15
    halves = np.floor(start)[:, None] + np.arange(4)
    heard = (start[:, None] + 2 * length[:, None] - halves).clip(0, 1) * [0.7, 0.5, 0.35, 0.25]
    heard[:, 0] += 0.3
    halves = halves.astype(np.int64).clip(0, 2 * count)
    cells, lowness = (12 * halves + pitch[:, None] % 12).ravel(), np.exp((50 - pitch[:, None]) / 5)
    chroma = np.stack(
        [np.bincount(cells, w.ravel(), 24 * count + 12)[:-12] for w in (heard * lowness, heard)]
    )
    chroma = chroma.reshape(2, count, 2, 12).transpose(1, 2, 0, 3).astype(np.float32)
    depth = np.log(chroma[:, :, 0].sum(axis=2) + 1e-3) / 2
    weight = np.log1p(chroma[:, :, 1].sum(axis=2))
    beat = np.floor(at + 0.04).astype(np.int64).clip(0, count)
    density = np.log1p(np.bincount(beat, minlength=count + 1)[:-1])
    lines = np.column_stack([depth, weight, density])
    usual = moving_mean(lines, 8)
    # Each half-beat has a bass of its own, however high.
    chroma[:, :, 0] = chroma[:, :, 0] / (chroma[:, :, 0].sum(axis=2, keepdims=True) ** 0.7 + 1e-4)
    return np.column_stack([usual[:, [0, 2, 4]], (lines - usual).clip(-3, 3), _patterns(rhythm, chroma)])


def _of_sound(edges_s: np.ndarray, sound: Sound) -> np.ndarray:
    count = len(edges_s) - 1

    def by_step(columns: slice, steps: int, shift: float) -> np.ndarray:
        at = (np.arange(steps * count + 1) + shift) / steps
        return sound.means(columns, along(at, np.arange(count + 1), edges_s)).reshape(count, steps, -1)

    rise = by_step(RISE, TICKS, -0.5)
    rhythm = 1.5 * np.tanh((rise / (rise.mean(axis=(0, 1)) + 0.02) - 0.7) / 2.5)
    level = by_step(LEVEL, 2, 0)
    usual = moving_mean(level.mean(axis=1), 4)
    swell = np.tanh(2 * (level - usual[:, None])).reshape(count, 2 * BANDS)
    chroma = by_step(CHROMA, 2, 0.1).reshape(count, 2, 2, 12)
    return np.column_stack([1.5 * swell, _patterns(1.5 * rhythm, np.square(chroma))])


def _patterns(rhythm: np.ndarray, chroma: np.ndarray) -> np.ndarray:
    """Describe rhythm (beats, TICKS, channels) and chroma (beats, 2 halves, bass and all, 12)."""
    count, halves = len(rhythm), unit(chroma)
    harmony = unit(halves.sum(axis=1) + 0.3 * halves[:, 0])
    columns = [
        np.ones(count),
        rhythm.reshape(count, -1),
        2 - 3 * np.einsum("brp,brp->br", halves[:, 0], halves[:, 1]),
        _harmony(harmony),
        *(_likeness(each.reshape(count, -1)) for each in (rhythm, halves)),
        _tick_likeness(rhythm),
    ]
    return np.column_stack(columns)


def _harmony(harmony: np.ndarray) -> np.ndarray:
    """Tell how the harmony (beats, bass and all, 12) changes at each beat, and how it lies in the key."""
    count, beats = len(harmony), np.arange(len(harmony))[:, None]
    totals = np.concatenate([np.zeros_like(harmony[:1]), harmony.cumsum(axis=0)])
    before = unit(totals[:-1, None] - totals[np.maximum(beats - _SPANS, 0)])
    after = unit(totals[np.minimum(beats + _SPANS, count)] - totals[:-1, None])
    change = 1 - np.einsum("bsrp,bsrp->bsr", before, after).reshape(count, -1)
    change[0] = np.median(change, axis=0)
    change = np.sqrt(change.clip(0, 1))
    tonic = (moving_mean(harmony[:, 1], _KEY_BEATS) @ KEYS).argmax(axis=1)
    in_key = np.take_along_axis(harmony, _TURNS[tonic][:, None], axis=2)
    on_bass = np.take_along_axis(harmony[:, 1], _TURNS[harmony[:, 0].argmax(axis=1)], axis=1)
    bass_steps = np.einsum("bp,bsp->bs", before[:, 1, 0], after[:, 0, 0][:, _TURNS])
    stands_out = 5 * (change - moving_mean(change, 6))
    return np.column_stack(
        [stands_out, 2 * change[:, :4] - 1, 2 * in_key.reshape(count, -1), 2 * on_bass, 2 * bass_steps]
    )


def _likeness(rows: np.ndarray) -> np.ndarray:
    """Tell how like each row is to those before and after it, and how alike rows are at each lag."""
    count, reach = len(rows), _LAGS[-1]
    centred = unit(rows - rows.mean(axis=0))
    alike = np.zeros((count, count + 2 * reach), np.float32)
    alike[:, reach:-reach] = centred @ centred.T
    beats = np.arange(count)[:, None]
    usual = alike[beats, reach + beats + _LAGS].sum(axis=0) / np.maximum(count - _LAGS, 8)
    near = alike[beats, reach + beats + np.append(-_NEAR_LAGS, _NEAR_LAGS)]
    return np.column_stack([2 * near, np.broadcast_to(2 * np.tanh(4 * usual), (count, len(usual)))])


def _tick_likeness(rhythm: np.ndarray) -> np.ndarray:
    """Return the autocorrelation of the rhythm around each beat, at each of `_TICK_LAGS`."""
    ticks = rhythm.reshape(-1, rhythm.shape[2])
    ticks = ticks - ticks.mean(axis=0)
    padded = np.concatenate([ticks, np.zeros((_TICK_LAGS[-1], ticks.shape[1]), ticks.dtype)])
    later = np.stack([padded[lag : lag + len(ticks)] for lag in (0, *_TICK_LAGS)])
    products = np.einsum(
        "lbv,bv->bl", later.reshape(len(later), len(rhythm), -1), ticks.reshape(len(rhythm), -1)
    )
    means = moving_mean(products, 12)
    return 2 * np.tanh(2.5 * means[:, 1:] / (means[:, :1] + 1))


_EDGES_S = np.arange(3.0)
_TEMPO_COLUMNS = _tempo(np.ones(2)).shape[1]
NOTE_COLUMNS = slice(
    _TEMPO_COLUMNS, _TEMPO_COLUMNS + _of_notes(_EDGES_S, np.array([[0, 1, 60, 80.0]])).shape[1]
)
FEATURES = NOTE_COLUMNS.stop + _of_sound(_EDGES_S, Sound.of_frames(np.ones((2, CHROMA.stop)))).shape[1]
SOUND_COLUMNS = slice(NOTE_COLUMNS.stop, FEATURES)
