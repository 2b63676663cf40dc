"""Random excerpts with the band model's targets."""

from typing import Any

import numpy as np
import torch
from torch.utils.data import default_collate

from datamodules.band.remix import RemixData
from datamodules.band.strumming import with_pick_noise
from datamodules.band.targets import NOTHING, Heard, drum_targets, make_targets
from datamodules.base import Example
from datamodules.mixture import Entry, Mixture
from notewright.errors import NotewrightError, unknown
from notewright.parts import GUITAR, PARTS, VOICE
from notewright.types import Notes


class BandData(RemixData):
    """The recordings of `train` have a `part` for every note, and all that is played is labelled.

    Args:
        solos: For a part's name, corpora in which only that part plays, such as `{keys: [maps]}`.
        solo_share: The share of the examples that come from them.
        songs: Real mixes in which only the voice is labelled.
        song_share: The share of the examples that come from them.
        pick_noise: The share of the examples with a guitar to which the noise of its pick is added.
        drum_examples: Further examples in each batch, for the drum network alone, which learns more slowly
            and costs less.
    """

    label_kinds = ("notes",)

    def __init__(
        self,
        solos: dict[str, list[Entry]] | None = None,
        solo_share: float = 0.08,
        songs: list[Entry] | None = None,
        song_share: float = 0.08,
        pick_noise: float = 0.0,
        drum_examples: int = 0,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.solos, self.songs, self.pick_noise = solos or {}, songs or [], pick_noise
        self.solo_share, self.song_share = solo_share * bool(solos), song_share * bool(songs)
        self.drum_examples = drum_examples
        for name in self.solos:
            if name not in PARTS:
                raise unknown("part", name, PARTS)

    def setup(self, stage: str) -> None:
        super().setup(stage)
        if stage != "fit":
            return
        for corpus, cached in self.mixtures["train"].items():
            if not all((cached.labels().notes or Notes()).part):
                raise NotewrightError(
                    f"{corpus}: {cached.recording.name} has notes without a part; "
                    "give its labels a column `part`, or list the corpus in data.solos"
                )
        self._solos = {name: self.open_extra(each, name, ("notes",)) for name, each in self.solos.items()}
        self._songs = self.open_extra(self.songs, "songs", ("notes", "f0")) if self.songs else Mixture([])

    def batch(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Any:
        batch = super().batch(mixture, rng, augment)
        if self.drum_examples < 1:
            return batch
        drawn = (self._labelled(mixture, None, rng, augment) for _ in range(self.drum_examples))
        further = default_collate(
            [{"audio": audio, **drum_targets(heard, self.length)} for audio, heard in drawn]
        )
        return batch | {name: torch.cat([batch[name], values]) for name, values in further.items()}

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        shares = np.cumsum([self.noise_only, self.song_share, self.solo_share])
        kind = np.searchsorted(shares, rng.random(), "right") if augment else len(shares)
        if kind == 0:
            return {"audio": self.noise(rng), **make_targets(NOTHING, PARTS, self.length)}
        if kind == 1:
            excerpt = self.draw(self._songs, rng, augment)
            audio = self.augmentation.apply(excerpt.read(), self.sample_rate, rng)
            return {"audio": audio, **make_targets(Heard.sung(excerpt), (VOICE,), self.length)}
        part = self._solo_part(rng) if kind == 2 else None
        audio, heard = self._labelled(self._solos[part] if part else mixture, part, rng, augment)
        return {"audio": audio, **make_targets(heard, PARTS, self.length)}

    def _labelled(
        self, mixture: Mixture, part: str | None, rng: np.random.Generator, augment: bool
    ) -> tuple[np.ndarray, Heard]:
        """Draw an excerpt of which every note is known. With `part`, it is a solo of that part."""
        excerpt = self.draw(mixture, rng, augment)
        audio, heard = self.read(excerpt, rng, augment, part)
        if not augment:
            return audio, heard
        if GUITAR in heard.parts and rng.random() < self.pick_noise:
            audio = with_pick_noise(audio, heard.rows[heard.parts == GUITAR, 0], self.sample_rate, rng)
        if part != VOICE:
            audio, singer = self.with_voice(audio, excerpt, rng)
            heard = heard.joined(Heard.sung(singer)) if singer else heard
        return self.augmentation.apply(audio, self.sample_rate, rng), heard

    def _solo_part(self, rng: np.random.Generator) -> str:
        weights = np.array([sum(each.weight for each in solos.sources) for solos in self._solos.values()])
        return list(self._solos)[rng.choice(len(weights), p=weights / weights.sum())]
