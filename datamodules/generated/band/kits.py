"""Drum kits: recorded and synthetic drums from several sources, drawn together, tuned and played."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import soxr

from datamodules.augmentation import Augmentation
from datamodules.generated.composition import pick
from datamodules.generated.rendered import soundfonts
from datamodules.generated.rendered.drums import Hit
from datamodules.generated.rendered.measured_tones import TONE_RATE
from notewright.audio import Audio
from notewright.errors import NotewrightError

# That of the band model, so that training reads the renders as they are.
SAMPLE_RATE = 22_050
HYDROGEN_FOLDER = Path("/usr/share/hydrogen/data/drumkits")

Layers = tuple[Callable[[], np.ndarray], ...]
"""One drum's sounds, from the softest stroke to the hardest. Each is read when it is first played."""
Kit = dict[str, list[Layers]]
"""The drums that a source has for each role."""

# A role's General MIDI keys, the words that name it, and its level in dB. The first role whose words match
# a name is taken. Every other key is hand percussion.
_ROLES = {
    "percussion": ((), r"cowbell|clap|tambourine|shaker|maraca|conga|bongo|clave|agogo|woodblock", -9),
    "kick": ((35, 36), r"kick|bass ?drum|^bd |drum bass", 0),
    "stick": ((37,), r"stick|rim click", -6),
    "snare": ((38, 40), r"snare|^sn ", 0),
    "low tom": ((41, 43, 45), r"tom (lo|floor)|(low|floor) tom", -2),
    "high tom": ((47, 48, 50), r"tom", -2),
    "pedal hat": ((44,), r"pedal|hat . pd", -14),
    "open hat": ((46,), r"open|hat (\d )?op|swish", -10),
    "closed hat": ((42,), r"closed|hat", -10),
    "crash": ((49, 52, 55, 57), r"^(?!.*ride).*(crash|china|splash)", -7),
    "ride": ((51, 53, 59), r"ride|bell", -12),
}
_ROLE_OF_KEY = {key: role for role, (keys, _, _) in _ROLES.items() for key in keys}
_NOT_ONE_STROKE = re.compile(r"roll|choke|sample|djembe|sangban|dununba|kenkeni")
_AVL_KEYS = {
    "kick": (36,),
    "stick": (37,),
    "snare": (38, 40),
    "low tom": (41,),
    "high tom": (45,),
    "pedal hat": (44,),
    "open hat": (46, 48),
    "closed hat": (42,),
    "crash": (49, 57),
    "ride": (51, 53),
}
# A cymbal's sound is faded out by then.
_LONGEST_S = 2.5
# The share of a kit's drums that come from another kit.
_BORROWED_SHARE = 0.25
# The share of kits that are a font's. Recorded ones are preferred, for their softer and harder strokes.
_FONT_KIT_SHARE = 0.2
_MICROPHONE = Augmentation(noise=0, equaliser=0.7, equaliser_bands=2, equaliser_db=10, reverb=0)


@cache
def recorded_kits(descriptions: tuple[Path, ...], avl: tuple[Path, ...], hits: tuple[Path, ...]) -> list[Kit]:
    """List the kits of Hydrogen's `drumkit.xml` files and of AVL fonts, and one of all the single hits."""
    kits = [_named(_hydrogen_drums(path)) for path in descriptions]
    kits.append(_named((path.stem.replace("_", " "), (partial(_read, path),)) for path in hits))
    for path in avl:
        strokes: Kit = {
            role: [
                tuple(partial(_avl_stroke, path, key, level) for level in (30, 60, 90, 120)) for key in keys
            ]
            for role, keys in _AVL_KEYS.items()
        }
        kits.append(strokes)
    return [kit for kit in kits if kit]


def font_kits(fonts: Sequence[Path]) -> list[Kit]:
    """List the drum kits of General MIDI fonts."""
    keys = {role: keys or range(60, 71) for role, (keys, _, _) in _ROLES.items()}
    return [
        {role: [(partial(_font_stroke, font, kit, key),) for key in keys[role]] for role in keys}
        for font in fonts
        for kit in soundfonts.drum_kits(font)
        if kit != 40  # Brushes sweep where other kits have a snare.
    ]


def play_kit(
    hits: Sequence[Hit],
    recorded: Sequence[Kit],
    of_fonts: Sequence[Kit],
    length: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Play the hits on one kit, some of whose drums are borrowed from others."""

    def draw(role: str) -> Kit:
        sources = [[kit for kit in kits if role in kit] for kits in (recorded, of_fonts)]
        if not any(sources):
            raise NotewrightError(f"no drum kit or SoundFont at hand has a {role}")
        from_font = sources[1] and (not sources[0] or rng.random() < _FONT_KIT_SHARE)
        return pick(rng, sources[bool(from_font)])

    main, dynamics = draw("snare"), rng.uniform(0.9, 1.8)
    balance = {role: level_db + rng.normal(0, 3.5) for role, (_, _, level_db) in _ROLES.items()}
    kits = {role: main if role in main and rng.random() > _BORROWED_SHARE else draw(role) for role in _ROLES}
    drums: dict[int, Callable[[int], np.ndarray]] = {}
    closings_s = np.array([time_s for time_s, key, _ in hits if key in (42, 44)] + [np.inf])
    track = np.zeros(length, np.float32)
    for time_s, key, velocity in hits:
        role = _ROLE_OF_KEY.get(key, "percussion")
        if key not in drums:
            drums[key] = _tuned(pick(rng, kits[role][role]), rng)
        sound = drums[key](int(np.clip(velocity + rng.normal(0, 12), 1, 127)))
        if role == "open hat":
            sound = _damped(sound, closings_s[closings_s > time_s + 0.03].min() - time_s)
        gain = 10 ** ((balance[role] + rng.normal(0, 1)) / 20) * (velocity / 127) ** dynamics
        target = track[round(time_s * SAMPLE_RATE) :][: len(sound)]
        target += sound[: len(target)] * np.float32(gain)
    return track


def _tuned(layers: Layers, rng: np.random.Generator) -> Callable[[int], np.ndarray]:
    """Give a drum a new pitch, length and colour, and return its sound as a function of the velocity."""
    rate, seed = SAMPLE_RATE * 2 ** rng.normal(0, 0.15), rng.integers(2**32)
    decay_s = pick(rng, (np.inf, np.inf, rng.uniform(0.1, 0.8)))

    @cache
    def sound(layer: int) -> np.ndarray:
        samples = soxr.resample(layers[layer](), rate, SAMPLE_RATE, "LQ")
        samples *= np.exp(np.arange(len(samples), dtype=np.float32) * np.float32(-1 / SAMPLE_RATE / decay_s))
        return _MICROPHONE.apply(samples, SAMPLE_RATE, np.random.default_rng(seed))

    return lambda velocity: sound(velocity * len(layers) // 128)


def _damped(sound: np.ndarray, after_s: float) -> np.ndarray:
    length = round(min(after_s + 0.03, _LONGEST_S) * SAMPLE_RATE)
    return _faded(sound[:length], 0.03) if length < len(sound) else sound


def _faded(samples: np.ndarray, fade_s: float) -> np.ndarray:
    left = np.arange(len(samples), 0, -1, dtype=np.float32)
    return samples * np.minimum(left / np.float32(fade_s * SAMPLE_RATE), 1)


def _hydrogen_drums(path: Path) -> Iterator[tuple[str, Layers]]:
    try:
        instruments = ElementTree.parse(path).findall(".//{*}instrument")
    except ElementTree.ParseError as error:
        raise NotewrightError(f"{path}: not a Hydrogen drum kit: {error}") from None
    for instrument in instruments:
        layers = sorted(
            instrument.findall(".//{*}layer"), key=lambda each: float(each.findtext("{*}min", "0"))
        )
        files = [path.parent / each.findtext("{*}filename", "") for each in layers or [instrument]]
        if sounds := tuple(partial(_read, file) for file in files if file.is_file()):
            yield instrument.findtext("{*}name", ""), sounds


def _named(drums: Iterator[tuple[str, Layers]]) -> Kit:
    """Sort drums into roles by their names. Those that fit none are left out."""
    kit: Kit = defaultdict(list)
    for name, layers in drums:
        roles = [role for role, (_, words, _) in _ROLES.items() if re.search(words, name.lower())]
        if roles and not _NOT_ONE_STROKE.search(name.lower()):
            kit[roles[0]].append(layers)
    return dict(kit)


@cache
def _read(path: Path) -> np.ndarray:
    return _stroke(Audio.from_file(path).samples(SAMPLE_RATE))


@cache
def _font_stroke(font: Path, kit: int, key: int) -> np.ndarray:
    return _stroke(soxr.resample(soundfonts.drum_hit(font, kit, key), TONE_RATE, SAMPLE_RATE))


@cache
def _avl_stroke(font: Path, key: int, velocity: int) -> np.ndarray:
    return _stroke(soxr.resample(soundfonts.avl_hit(font, key, velocity), TONE_RATE, SAMPLE_RATE))


def _stroke(samples: np.ndarray) -> np.ndarray:
    """Cut a sound at its attack, and scale its first 50 ms to unit power."""
    start = max(int(np.argmax(np.abs(samples) >= 0.1 * np.abs(samples).max())) - SAMPLE_RATE // 500, 0)
    samples = samples[start:][: round(_LONGEST_S * SAMPLE_RATE)]
    samples = _faded(samples, len(samples) / SAMPLE_RATE / 5)
    return samples / np.float32(samples[: SAMPLE_RATE // 20].std() + 1e-6)
