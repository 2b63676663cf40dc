"""The General MIDI presets of SoundFonts, sounded one key at a time by FluidSynth."""

from collections.abc import Sequence
from ctypes import c_int, c_void_p
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np

from datamodules.corpora.base import Split
from datamodules.generated.rendered.families import GENERAL_MIDI, Instrument
from datamodules.generated.rendered.measured_tones import PROBE_S, TONE_RATE, MeasuredTone, sounding_octave
from notewright.errors import NotewrightError
from notewright.files import visible_files

SYSTEM_FOLDERS = Path("/usr/share/sounds/sf2"), Path("/usr/share/sounds/sf3"), Path("/usr/share/soundfonts")

SOURCE = "Debian's fluid-soundfont-gm, musescore-general-soundfont and timgm6mb-soundfont"

# This font is the one held out, if it is there.
_USUAL_VAL_FONT = "TimGM6mb"
DRUM_KITS = 0, 8, 16, 24, 25, 32, 40
"""Standard, room, power, electronic, TR-808, jazz and brush."""
_DRUM_BANK, _DRUM_CHANNEL = 128, 127
# FluidSynth renders this many samples at a time.
_FLUID_BLOCK = 64
# A key is held this much longer than its note, to leave sound for the release and for bends.
_MARGIN_S = 0.4
# The length of a drum's sound.
_DRUM_S = 1.5
_SUFFIXES = ".sf2", ".sf3"


def find_soundfonts(folders: Sequence[Path]) -> list[Path]:
    """List the fonts in some folders, each once, whatever links point to it."""
    found = {path.resolve() for folder in folders for path in visible_files(folder) if path.exists()}
    return sorted((path for path in found if path.suffix.lower() in _SUFFIXES), key=lambda path: path.name)


def all_fonts(folder: Path) -> list[Path]:
    """List the fonts in the folder, or else the system's."""
    return find_soundfonts([folder]) or find_soundfonts(SYSTEM_FOLDERS)


def is_avl_kit(path: Path) -> bool:
    """Tell whether a font is one of the AVL drum kits, which lie where General MIDI has its piano."""
    return path.stem.endswith("_LV2")


def fonts_of(folder: Path, split: Split) -> list[Path]:
    """Return a split's fonts, from the folder or else the system. Of two or more, one is held out."""
    fonts = [path for path in all_fonts(folder) if not is_avl_kit(path)]
    if not fonts:
        raise NotewrightError(f"{folder}: no .sf2 or .sf3 file here or on the system; get {SOURCE}")
    smallest = min(fonts, key=lambda path: (path.stem != _USUAL_VAL_FONT, path.stat().st_size))
    return [path for path in fonts if (path == smallest and len(fonts) > 1) == (split == "val")]


def fluidsynth() -> ModuleType:
    """Import pyfluidsynth, or say how to install it."""
    try:
        import fluidsynth as module
    except ImportError as error:
        raise NotewrightError(
            "soundfont: needs `pip install 'notewright[render]'` and the FluidSynth library "
            "(Debian: libfluidsynth3, Homebrew and conda: fluidsynth)"
        ) from error
    return module


class _Synthesiser:
    """Sounds single keys of one font. Each program has a channel, so its samples are decoded only once."""

    def __init__(self, path: Path) -> None:
        library = fluidsynth()
        dry = {"synth.reverb.active": 0, "synth.chorus.active": 0}
        lazy = {"synth.dynamic-sample-loading": 1, "synth.lock-memory": 0}
        self._synth = library.Synth(gain=1.0, samplerate=TONE_RATE, channels=128, **dry, **lazy)
        self._font = self._synth.sfload(str(path))
        if self._font < 0:
            raise NotewrightError(f"{path}: not a SoundFont that FluidSynth can load")
        # pyfluidsynth itself offers only dithered 16-bit output.
        kinds = c_void_p, c_int, c_void_p, c_int, c_int, c_void_p, c_int, c_int
        arguments = [(f"argument{index}", kind, 1) for index, kind in enumerate(kinds)]
        self._write = library.cfunc("fluid_synth_write_float", c_int, *arguments)
        self._selected: set[int] = set()

    def has(self, program: int, bank: int = 0) -> bool:
        return self._synth.sfpreset_name(self._font, bank, program) is not None

    def strike(self, kit: int, key: int, duration_s: float) -> np.ndarray:
        channel = _DRUM_CHANNEL - DRUM_KITS.index(kit)
        if channel not in self._selected:
            self._synth.program_select(channel, self._font, _DRUM_BANK, kit)
            self._selected.add(channel)
        return self.hold(channel, key, 100, duration_s)

    def hold(self, program: int, key: int, velocity: int, duration_s: float) -> np.ndarray:
        if program not in self._selected:
            self._synth.program_select(program, self._font, 0, program)
            self._selected.add(program)
        self._synth.noteon(program, key, velocity)
        samples = self._render(int(duration_s * TONE_RATE) // _FLUID_BLOCK)
        self._synth.all_sounds_off(program)
        self._render(2)
        # FluidSynth ramps the first block from whatever gain the voice had in its previous note.
        samples[:_FLUID_BLOCK] = 0
        return samples

    def _render(self, blocks: int) -> np.ndarray:
        """Render whole blocks, so that nothing of one note is left in the buffer for the next."""
        left, right = np.zeros((2, blocks * _FLUID_BLOCK), np.float32)
        self._write(self._synth.synth, len(left), left.ctypes.data, 0, 1, right.ctypes.data, 0, 1)
        return left + right


_synthesiser = cache(_Synthesiser)


@dataclass(frozen=True)
class Preset(Instrument):
    """One General MIDI program of one font."""

    program: int
    path: Path

    def tone(self, key: int, velocity: int, duration_s: float) -> MeasuredTone | None:
        held_s = max(duration_s + _MARGIN_S, PROBE_S)
        for nearby in key, key - 2, key + 2:
            samples = _synthesiser(self.path).hold(self.program, nearby - _octave(self), velocity, held_s)
            if tone := MeasuredTone.measure(samples, nearby):
                return tone
        return None


@cache
def _octave(preset: Preset) -> int:
    """Measure by how many semitones, in whole octaves, a preset sounds above its keys."""
    keys = np.linspace(*preset.pitch_range, 7)[1:-1].astype(int).tolist()
    hold = _synthesiser(preset.path).hold
    return sounding_octave([(hold(preset.program, key, 90, PROBE_S), key) for key in keys])


def drum_kits(path: Path) -> list[int]:
    return [kit for kit in DRUM_KITS if _synthesiser(path).has(kit, _DRUM_BANK)]


@cache
def drum_hit(path: Path, kit: int, key: int) -> np.ndarray:
    return _synthesiser(path).strike(kit, key, _DRUM_S)


def avl_hit(path: Path, key: int, velocity: int) -> np.ndarray:
    """Return the sound of one drum of an AVL kit."""
    return _synthesiser(path).hold(0, key, velocity, _DRUM_S)


def presets(path: Path) -> list[Instrument]:
    """Return the font's presets that are listed in `GENERAL_MIDI`."""
    found: list[Instrument] = [
        Preset(path.stem, family, (low, high), weight, program, path)
        for program, (family, low, high, weight) in GENERAL_MIDI.items()
        if _synthesiser(path).has(program)
    ]
    if not found:
        raise NotewrightError(f"{path}: has no pitched General MIDI preset in bank 0")
    return found
