"""Playing drum hits on a kit that is drawn anew each time, and mixing it with a band."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import soxr

from datamodules import effects
from datamodules.augmentation import Augmentation, log_uniform
from datamodules.generated.band.kits import ROLES, Kit, Layers, faded, role_of_key
from datamodules.generated.band.piece import SAMPLE_RATE, at_level, level_while_sounding
from datamodules.generated.composition import pick
from datamodules.generated.rendered.drums import Hit
from datamodules.generated.rendered.measured_tones import TONE_RATE
from notewright.errors import NotewrightError

# Each role has this many tuned drums to draw from. They are kept once made, which takes up to 1.5 GB.
_DRUMS_PER_ROLE = 400
# The share of the drums that are a font's. Recorded ones are preferred, for their softer and harder strokes.
_FONT_SHARE = 0.2
# The share of the drums that are two sounds at once, as producers layer them.
_LAYERED_SHARE = 0.3
# The share of the kicks and toms that set the snare's wires buzzing.
_BUZZING_SHARE = 0.25
# The range of the kit's level, relative to the band's.
_KIT_DB = -10.0, 4.0
# The share of the mixes that are compressed and clipped, as a record is mastered.
_MASTERED_SHARE = 0.5
_MICROPHONE = Augmentation(noise=0, equaliser=0.85, equaliser_bands=3, equaliser_db=12, reverb=0)
_ROOM = Augmentation(noise=0, equaliser=0, reverb=0.8, rt60_s=(0.1, 1.0), wet=0.5, compression=0.5)


class Drummer:
    """Puts kits together from the drums of all the `recorded` kits and those `of_fonts`."""

    def __init__(self, recorded: Sequence[Kit], of_fonts: Sequence[Kit]) -> None:
        self._sources = recorded, of_fonts
        self._drum = lru_cache(maxsize=None)(self._tuned_drum)

    def join(self, band: np.ndarray, hits: Sequence[Hit], rng: np.random.Generator) -> np.ndarray:
        """Return the band's samples with the hits played over them."""
        drums = self.play(hits, len(band), rng)
        if drums.any():
            drums = at_level(_ROOM.apply(drums, SAMPLE_RATE, rng), rng.uniform(*_KIT_DB))
            band = band + drums * np.float32(max(level_while_sounding(band), 0.01))
        if band.any() and rng.random() < _MASTERED_SHARE:
            band = effects.clipped(effects.compressed(band, SAMPLE_RATE, rng), rng)
        return band

    def play(self, hits: Sequence[Hit], length: int, rng: np.random.Generator) -> np.ndarray:
        """Return `length` dry samples. Hits before time 0 ring on into them."""
        dynamics, brightness_db = rng.uniform(0.7, 1.6), rng.normal(0, 3)
        balance_db = {
            name: role.level_db + rng.normal(0, 3) + brightness_db * role.is_metal
            for name, role in ROLES.items()
        }
        closings_s = np.array([time_s for time_s, key, _ in hits if key in (42, 44)] + [np.inf])
        numbers: dict[int, int] = {}
        track = np.zeros(length, np.float32)
        for time_s, key, velocity in hits:
            role = role_of_key(key)
            layers = self._drum(role, numbers.setdefault(key, int(rng.integers(_DRUMS_PER_ROLE))))
            sound = layers[int(np.clip(velocity + rng.normal(0, 15), 1, 127)) * len(layers) // 128]()
            if role == "open hat":
                sound = _damped(sound, closings_s[closings_s > time_s + 0.03].min() - time_s)
            gain = 10 ** ((balance_db[role] + rng.normal(0, 1.5)) / 20) * (velocity / 127) ** dynamics
            start = round(time_s * SAMPLE_RATE)
            sound = sound[max(-start, 0) :]
            target = track[max(start, 0) :][: len(sound)]
            target += sound[: len(target)] * np.float32(gain)
        return track

    def _tuned_drum(self, role: str, number: int) -> Layers:
        """Make one of a role's drums: a recorded one or two, with a new pitch, length and colour."""
        rng = np.random.default_rng([list(ROLES).index(role), number])
        parts = [(self._draw(role, rng), 1.0)]
        if rng.random() < _LAYERED_SHARE:
            parts.append((self._draw(role, rng), rng.uniform(0.4, 1)))
        buzz = None
        if role in ("kick", "low tom", "high tom") and rng.random() < _BUZZING_SHARE:
            buzz = self._draw("snare", rng)[0], log_uniform(rng, 0.02, 0.15)
        rates = TONE_RATE * 2 ** rng.normal(0, 0.17, len(parts))
        decay_s = pick(rng, (np.inf, np.inf, log_uniform(rng, *ROLES[role].decay_s)))
        count, seed = min(len(parts[0][0]), 4), rng.integers(2**32)

        def stroke(layer: int) -> np.ndarray:
            sounds = [
                gain
                * soxr.resample(
                    layers[(2 * layer + 1) * len(layers) // (2 * count)](), rate, SAMPLE_RATE, "LQ"
                )
                for (layers, gain), rate in zip(parts, rates, strict=True)
            ]
            if buzz:
                sounds.append(buzz[1] * _wires(soxr.resample(buzz[0](), TONE_RATE, SAMPLE_RATE, "LQ")))
            samples = np.zeros(max(map(len, sounds)), np.float32)
            for sound in sounds:
                samples[: len(sound)] += sound
            samples *= np.exp(
                np.arange(len(samples), dtype=np.float32) * np.float32(-1 / SAMPLE_RATE / decay_s)
            )
            samples = _MICROPHONE.apply(samples, SAMPLE_RATE, np.random.default_rng(seed))
            samples /= samples[: SAMPLE_RATE // 20].std() + 1e-6
            # The inaudible end would cost time at every hit, and its denormal numbers far more.
            return samples[: np.flatnonzero(np.abs(samples) > 1e-3).max(initial=0) + 1].copy()

        return tuple(lru_cache(maxsize=1)(lambda layer=layer: stroke(layer)) for layer in range(count))

    def _draw(self, role: str, rng: np.random.Generator) -> Layers:
        recorded, of_fonts = ([kit for kit in kits if role in kit] for kits in self._sources)
        if not recorded and not of_fonts:
            raise NotewrightError(f"no drum kit or SoundFont at hand has a {role}")
        kits = of_fonts if of_fonts and (not recorded or rng.random() < _FONT_SHARE) else recorded
        # A kit with several drums in this role is drawn more often, though not in proportion.
        weights = np.sqrt([len(kit[role]) for kit in kits])
        return pick(rng, kits[rng.choice(len(kits), p=weights / weights.sum())][role])


def _wires(snare: np.ndarray) -> np.ndarray:
    """Make a snare's stroke into its buzz, which has neither its low tone nor its attack."""
    return np.diff(snare, prepend=np.float32(0)) * np.minimum(
        np.arange(len(snare), dtype=np.float32) / 400, 1
    )


def _damped(sound: np.ndarray, after_s: float) -> np.ndarray:
    length = (after_s + 0.03) * SAMPLE_RATE
    return faded(sound[: round(length)], round(0.03 * SAMPLE_RATE)) if length < len(sound) else sound
