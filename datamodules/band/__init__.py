"""Random excerpts with the band model's targets."""

from typing import Any

import numpy as np

from datamodules.band.remix import RemixData
from datamodules.band.strumming import with_pick_noise
from datamodules.band.targets import NOTHING, Heard, make_targets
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
    """

    label_kinds = ("notes",)

    def __init__(
        self,
        solos: dict[str, list[Entry]] | None = None,
        solo_share: float = 0.08,
        songs: list[Entry] | None = None,
        song_share: float = 0.08,
        pick_noise: float = 0.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.solos, self.songs, self.pick_noise = solos or {}, songs or [], pick_noise
        self.solo_share, self.song_share = solo_share * bool(solos), song_share * bool(songs)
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

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        shares = np.cumsum([self.noise_only, self.song_share, self.solo_share])
        kind = np.searchsorted(shares, rng.random(), "right") if augment else len(shares)
        if kind == 0:
            return {"audio": self.noise(rng), **make_targets(NOTHING, PARTS, self.length)}
        known: tuple[str, ...]
        if kind == 1:
            excerpt = self.draw(self._songs, rng, augment)
            audio, heard, known = excerpt.read(), Heard.sung(excerpt), (VOICE,)
        else:
            part = self._solo_part(rng) if kind == 2 else None
            excerpt = self.draw(self._solos[part] if part else mixture, rng, augment)
            (audio, heard), known = self.read(excerpt, rng, augment, part), PARTS
            if augment and self.pick_noise and GUITAR in heard.parts and rng.random() < self.pick_noise:
                audio = with_pick_noise(audio, heard.rows[heard.parts == GUITAR, 0], self.sample_rate, rng)
            if augment and part != VOICE:
                audio, singer = self.with_voice(audio, excerpt, rng)
                heard = heard.joined(Heard.sung(singer)) if singer else heard
        if augment:
            audio = self.augmentation.apply(audio, self.sample_rate, rng)
        return {"audio": audio, **make_targets(heard, known, self.length)}

    def _solo_part(self, rng: np.random.Generator) -> str:
        weights = np.array([sum(each.weight for each in solos.sources) for solos in self._solos.values()])
        return list(self._solos)[rng.choice(len(weights), p=weights / weights.sum())]
