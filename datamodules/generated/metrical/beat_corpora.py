"""The corpora `asap`, `pop909`, `groove` and `bands`."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from datamodules.corpora.base import (
    PUBLISHED_SPLITS,
    Corpus,
    Recording,
    Split,
    Stem,
    file_fingerprint,
    split_by_group,
    stable_hash,
)
from datamodules.corpora.layout import audio_files, read_rows
from datamodules.generated.metrical import arranging
from datamodules.generated.metrical.mixdown import SAMPLE_RATE, ArrangedPiece, play
from datamodules.generated.rendered.midi_folders import piece_in
from datamodules.generated.rendered.soundfonts import SOURCE, fonts_of
from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.files import visible_files
from notewright.formats.tables import to_number
from notewright.types import Labels

# Raise it when a change here or in the composition changes the sound, so that caches are made again.
_VERSION = 1
# The share of the pieces that is held out for validation, and again for testing.
_HELD_OUT_SHARE = 0.1
# The share of piano passages in training that other instruments play.
_RESCORED_SHARE = 0.2
# The default length of a generated piece.
_BAND_S = 20.0


@dataclass(eq=False)
class PlayedRecording(Recording):
    """A piece with known beats, which is arranged and played when it is asked for."""

    name: str
    """Also the seed."""
    group: str
    arrange: Callable[[float | None, np.random.Generator], ArrangedPiece]
    files: tuple[Path, ...] = ()
    duration_s: float | None = None
    """None for the whole piece."""
    fonts: Sequence[Path] = ()
    hits: Sequence[Path] = ()
    may_rescore: bool = False
    published_split: Split | None = None

    def audio(self, stem: Stem = "mix") -> Audio:
        rng = np.random.default_rng(stable_hash(f"playing {self.name}"))
        return Audio.from_array(play(piece_of(self), self.fonts, self.hits, rng), SAMPLE_RATE)

    def labels(self) -> Labels:
        return Labels(beats=piece_of(self).beats)

    def fingerprint(self) -> str:
        files = file_fingerprint([*self.files, *self.fonts, *self.hits])
        return f"{_VERSION}|{self.duration_s}|{self.may_rescore}|{files}"


@lru_cache(maxsize=1)
def piece_of(recording: PlayedRecording) -> ArrangedPiece:
    """Arrange a recording. The last one is remembered, as its audio and labels are asked for in turn."""
    rng = np.random.default_rng(stable_hash(recording.name))
    piece = recording.arrange(recording.duration_s, rng)
    return (
        arranging.rescored(piece, rng) if recording.may_rescore and rng.random() < _RESCORED_SHARE else piece
    )


class PlayedCorpus(Corpus):
    """MIDI pieces played on SoundFonts. Validation and testing use the held-out font.

    Each gets a tenth of the pieces, unless a split is published.
    Fonts come from `soundfont` beside the corpus or from the system, and recorded drums from `drums/hits`.

    Args:
        passages: How many of each piece, each played in another way.
        duration_s: The longest that a passage is. null plays the whole piece.
        leave_out: Pieces not to use, such as `Chopin/Barcarolle`. The other pieces keep their splits.
    """

    def __init__(
        self,
        folder: Path,
        passages: int = 1,
        duration_s: float | None = 30.0,
        leave_out: list[str] | None = None,
    ) -> None:
        super().__init__(folder)
        self.root = folder.parent
        """Where the fonts and drums are looked for."""
        self.leave_out = set(leave_out or ())
        if passages < 1 or not (duration_s is None or 2 <= duration_s <= 3600):
            raise NotewrightError(f"{folder.name}: needs 1 passage or more, and duration_s from 2 to 3600")
        self.passages, self.duration_s = passages, duration_s and float(duration_s)

    @abstractmethod
    def pieces(self, split: Split) -> Iterator[PlayedRecording]:
        """Yield the pieces of all splits, with only their names, groups and music filled in."""

    def recordings(self, split: Split) -> list[Recording]:
        if not (pieces := list(self.pieces(split))):
            raise NotewrightError(f"{self.folder}: no pieces found there; get them from {self.source}")
        if absent := self.leave_out - {piece.group for piece in pieces}:
            raise NotewrightError(f"{self.folder}: has no piece {min(absent)!r} to leave out")
        if any(piece.published_split for piece in pieces):
            return self._played([piece for piece in pieces if piece.published_split == split], split)
        chosen = set(split_by_group(pieces, split, _HELD_OUT_SHARE, _HELD_OUT_SHARE))
        return self._played([piece for piece in pieces if piece in chosen], split)

    def _played(self, pieces: list[PlayedRecording], split: Split) -> list[Recording]:
        fonts = fonts_of(self.root / "soundfont", "train" if split == "train" else "val")
        hits = audio_files(self.root / "drums" / "hits") if split == "train" else []
        return [
            replace(piece, name=f"{piece.name}-{number}", duration_s=self.duration_s, fonts=fonts, hits=hits)
            for piece in pieces
            if piece.group not in self.leave_out
            for number in range(self.passages)
        ]


class Asap(PlayedCorpus):
    """ASAP's piano performances. In training, some are given to other instruments."""

    source = "https://github.com/fosfrancesco/asap-dataset"

    def pieces(self, split: Split) -> Iterator[PlayedRecording]:
        for midi in visible_files(self.folder):
            labels = midi.with_name(f"{midi.stem}_annotations.txt")
            if midi.suffix == ".mid" and midi.stem != "midi_score" and labels.is_file():
                name = midi.relative_to(self.folder).with_suffix("")
                group = piece_in(name.parent)
                arrange = partial(arranging.piano_performance, midi, labels)
                yield PlayedRecording(
                    name.as_posix(), group, arrange, (midi, labels), may_rescore=split == "train"
                )


class Pop909(PlayedCorpus):
    """POP909's pop arrangements."""

    source = "https://github.com/music-x-lab/POP909-Dataset"

    def pieces(self, split: Split) -> Iterator[PlayedRecording]:
        for labels in visible_files(self.folder):
            midi = labels.with_name(f"{labels.parent.name}.mid")
            if labels.name == "beat_midi.txt" and midi.is_file():
                arrange = partial(arranging.pop_song, midi, labels)
                yield PlayedRecording(midi.stem, midi.stem, arrange, (midi, labels))


class Groove(PlayedCorpus):
    """The Groove MIDI Dataset's drum performances in 3/4 and 4/4, without the single fills."""

    source = "https://magenta.tensorflow.org/datasets/groove"

    def pieces(self, split: Split) -> Iterator[PlayedRecording]:
        columns = "id", "style", "bpm", "beat_type", "time_signature", "midi_filename"
        for table in [path for path in visible_files(self.folder) if path.name == "info.csv"][:1]:
            for row in read_rows(table, columns):
                midi, bpm = table.parent / row["midi_filename"], to_number(row["bpm"])
                if not bpm > 0:
                    raise NotewrightError(f"{table}: {row['id']} cannot have the tempo {row['bpm']!r}")
                if row["beat_type"] == "beat" and row["time_signature"] in ("3-4", "4-4") and midi.is_file():
                    arrange = partial(
                        arranging.drum_performance, midi, 60 / bpm, int(row["time_signature"][0])
                    )
                    # Four drummers play the same ten grooves in an `eval_session`.
                    group = row["style"] if "eval_session" in row["id"] else row["id"]
                    published = PUBLISHED_SPLITS.get(row.get("split", ""))
                    yield PlayedRecording(row["id"], group, arrange, (midi,), published_split=published)


class Bands(PlayedCorpus):
    """Generated music, which needs no folder. Each split has `count` recordings of its own."""

    source = SOURCE

    def __init__(self, folder: Path, count: int = 100, duration_s: float = _BAND_S) -> None:
        super().__init__(folder, count, duration_s)

    def pieces(self, split: Split) -> Iterator[PlayedRecording]:
        yield PlayedRecording(f"bands-{split}", split, _band)

    def recordings(self, split: Split) -> list[Recording]:
        return self._played(list(self.pieces(split)), split)


def _band(duration_s: float | None, rng: np.random.Generator) -> ArrangedPiece:
    return arranging.generated(duration_s or _BAND_S, rng)
