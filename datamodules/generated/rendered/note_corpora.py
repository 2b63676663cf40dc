"""The corpora `soundfont`, `isolated-notes` and `synthesiser`."""

from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path

from datamodules.corpora.base import Corpus, Recording, Split, file_fingerprint, stable_hash
from datamodules.generated.rendered import soundfonts
from datamodules.generated.rendered.families import FAMILIES, Instrument
from datamodules.generated.rendered.midi_folders import midi_files_of
from datamodules.generated.rendered.orchestration import TEXTURES, Orchestra
from datamodules.generated.rendered.recording import Recipe, RenderedRecording
from datamodules.generated.rendered.samples import sampled_instruments
from datamodules.generated.rendered.synthesisers import patches
from notewright.errors import NotewrightError, unknown


class RenderedCorpus(Corpus):
    """Music assembled from single notes. Validation has instruments of its own; there is no test split.

    Args:
        count: Recordings in each part.
        duration_s: The length of each.
        seed: Another seed gives other music.
        families: Weights by family of instruments. A family that is left out is not played.
        textures: Weights of `solo`, `chorale`, `duet`, `band` and fast `repeats` in generated music.
        midi_folder: Play passages of the MIDI files in this folder, or in the one of that name beside the
            corpora, instead of generated music. Validation has pieces of its own, and scores are left out.
        overdriven: Every part goes through an overdriven amplifier, not only some guitars and basses.
    """

    def __init__(
        self,
        folder: Path,
        count: int = 200,
        duration_s: float = 20.0,
        seed: int = 0,
        families: dict[str, float] | None = None,
        textures: dict[str, float] | None = None,
        midi_folder: str | None = None,
        overdriven: bool = False,
    ) -> None:
        super().__init__(folder)
        if count < 1 or not 1 <= duration_s <= 3600:
            raise NotewrightError(f"{folder.name}: count must be at least 1, and duration_s from 1 to 3600")
        self.count, self.duration_s, self.seed = count, float(duration_s), seed
        self.families = _weights("family", families, {name: each.weight for name, each in FAMILIES.items()})
        self.textures = _weights("texture", textures, TEXTURES)
        self.midi_folder, self.overdriven = midi_folder, overdriven

    @abstractmethod
    def instruments(self, split: Split) -> tuple[list[Instrument], list[Path]]:
        """Return the instruments of `train` or `val`, and their files."""

    def recordings(self, split: Split) -> list[Recording]:
        if split == "test":
            return []
        instruments, paths = self.instruments(split)
        wanted = tuple(instrument for instrument in instruments if instrument.family in self.families)
        if not wanted:
            return []
        midi_files = midi_files_of(self.midi_folder, self.folder.parent, split)
        options = self.duration_s, self.families, self.textures
        files = stable_hash(file_fingerprint([*paths, *midi_files]))
        fingerprint = f"{options}{'|overdriven' * self.overdriven}|{files}"
        recipe = Recipe(
            Orchestra(wanted, self.families),
            self.textures,
            midi_files,
            self.duration_s,
            fingerprint,
            self.overdriven,
        )
        prefix = f"{self.folder.name}-{split}-{self.seed}"
        return [RenderedRecording(recipe, f"{prefix}-{index:05d}") for index in range(self.count)]


class SoundFontCorpus(RenderedCorpus):
    """The General MIDI presets of SoundFonts."""

    source = soundfonts.SOURCE

    def instruments(self, split: Split) -> tuple[list[Instrument], list[Path]]:
        chosen = soundfonts.fonts_of(self.folder, split)
        return [preset for path in chosen for preset in soundfonts.presets(path)], chosen


class SamplerCorpus(RenderedCorpus):
    """Recorded notes. Of each family with several instruments, the one with the fewest notes is held out."""

    source = "a folder for each instrument, of single notes whose names start with the MIDI pitch: 060_C4.wav"

    def instruments(self, split: Split) -> tuple[list[Instrument], list[Path]]:
        found = sorted(sampled_instruments(self.folder), key=lambda each: (len(each.paths), each.group))
        if not found:
            raise NotewrightError(f"{self.folder}: no notes there; it needs {self.source}")
        families = [[each for each in found if each.family == family] for family in FAMILIES]
        held_out = [members[0] for members in families if len(members) > 1] or found[:-1][:1]
        chosen = [each for each in found if (each in held_out) == (split == "val")]
        return list(chosen), [path for each in chosen for path in each.paths]


class SynthesiserCorpus(RenderedCorpus):
    """Synthesised patches, which need no files. The families are `bass`, `synth`, `keys` and `guitar`."""

    source = "built in"

    def instruments(self, split: Split) -> tuple[list[Instrument], list[Path]]:
        return patches(first_seed=0 if split == "train" else 10**6), []


def _weights(kind: str, given: Mapping[str, float] | None, usual: Mapping[str, float]) -> dict[str, float]:
    weights = usual if given is None else given
    for name in weights:
        if name not in usual:
            raise unknown(kind, str(name), usual)
    if not any(weights.values()) or not all(0 <= weight < float("inf") for weight in weights.values()):
        raise NotewrightError(f"{kind} weights must be 0 or more, and at least one above 0: {dict(weights)}")
    return {name: float(weights[name]) for name in usual if weights.get(name)}
