"""Drum kits from Hydrogen, SoundFonts and folders of single hits, with each drum sorted into its role."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from datamodules.generated.rendered import soundfonts
from datamodules.generated.rendered.measured_tones import TONE_RATE
from notewright.audio import Audio
from notewright.errors import NotewrightError

HYDROGEN_FOLDER = Path("/usr/share/hydrogen/data/drumkits")

Layers = tuple[Callable[[], np.ndarray], ...]
"""One drum's sounds, from the softest stroke to the hardest. Each is read when it is first played."""
Kit = dict[str, list[Layers]]
"""The drums that a source has for each role."""


class Role(NamedTuple):
    """What a drum does in a kit."""

    keys: tuple[int, ...]
    """The General MIDI keys that it plays."""
    words: str
    """A regular expression for the names of such drums."""
    level_db: float
    decay_s: tuple[float, float]
    """The range of time constants by which its sound may be shortened."""
    is_metal: bool = False


ROLES = {
    "jingles": Role((54, 69, 70, 82), r"tambourine|shaker|maraca", -9, (0.1, 0.8), True),
    "percussion": Role((), r"cowbell|clap|conga|bongo|clave|agogo|woodblock|snaps", -9, (0.1, 0.8)),
    "kick": Role((35, 36), r"kick|bass ?drum|^bd |drum bass", 0, (0.04, 0.5)),
    "stick": Role((37,), r"stick|rim click", -6, (0.05, 0.5)),
    "snare": Role((38, 40), r"snare|^sn ", 0, (0.05, 0.5)),
    "low tom": Role((41, 43, 45), r"\btom (lo|floor)|(low|floor) tom", -2, (0.08, 0.8)),
    "high tom": Role((47, 48, 50), r"\btom", -2, (0.08, 0.8)),
    "pedal hat": Role((44,), r"pedal|hat . pd", -14, (0.05, 0.5), True),
    "open hat": Role((46,), r"open|hat (\d )?op|swish|free|side ohh", -11, (0.08, 0.8), True),
    "closed hat": Role((42,), r"closed|hat|side hh", -11, (0.03, 0.5), True),
    "crash": Role((49, 52, 55, 57), r"^(?!.*ride).*(crash|china|splash|cymbal hard)", -8, (0.6, 2), True),
    "ride": Role((51, 53, 59), r"ride|\bbell|cymbal soft", -13, (0.6, 2), True),
}
"""A drum takes the first role whose words match its name. Keys that no role lists are `percussion`."""
_ROLE_OF_KEY = {key: name for name, role in ROLES.items() for key in role.keys}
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
_LONGEST_S = 3.0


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
    keys = {name: role.keys or (39, 56, *range(60, 69)) for name, role in ROLES.items()}
    return [
        {role: [(partial(_font_stroke, font, kit, key),) for key in keys[role]] for role in keys}
        for font in fonts
        for kit in soundfonts.drum_kits(font)
        if kit != 40  # Brushes sweep where other kits have a snare.
    ]


def role_of_key(key: int) -> str:
    """Return the role that plays a General MIDI key."""
    return _ROLE_OF_KEY.get(key, "percussion")


def faded(samples: np.ndarray, length: int) -> np.ndarray:
    """Fade out the last `length` samples."""
    return samples * np.minimum(np.arange(len(samples), 0, -1, dtype=np.float32) / np.float32(length), 1)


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
        roles = [title for title, role in ROLES.items() if re.search(role.words, name.lower())]
        if roles and not _NOT_ONE_STROKE.search(name.lower()):
            kit[roles[0]].append(layers)
    return dict(kit)


@cache
def _read(path: Path) -> np.ndarray:
    return _stroke(Audio.from_file(path).samples(TONE_RATE))


@cache
def _font_stroke(font: Path, kit: int, key: int) -> np.ndarray:
    return _stroke(soundfonts.drum_hit(font, kit, key))


@cache
def _avl_stroke(font: Path, key: int, velocity: int) -> np.ndarray:
    return _stroke(soundfonts.avl_hit(font, key, velocity))


def _stroke(samples: np.ndarray) -> np.ndarray:
    """Cut a sound at its attack, and scale its first 50 ms to unit power."""
    start = max(int(np.argmax(np.abs(samples) >= 0.1 * np.abs(samples).max())) - TONE_RATE // 500, 0)
    samples = samples[start:][: round(_LONGEST_S * TONE_RATE)]
    samples = faded(samples, max(len(samples) // 5, 1))
    return samples / np.float32(samples[: TONE_RATE // 20].std() + 1e-6)
