"""Chooses the audio and the annotations of each track of `mirdata:NAME`, from the options and the disk."""

from collections.abc import Sequence
from pathlib import Path

from datamodules.corpora.layout import in_any_format
from datamodules.corpora.mirdata.indexed import Track
from datamodules.corpora.mirdata.properties import audio_paths, properties_of
from datamodules.corpora.mirdata.quirks import Quirks
from datamodules.corpora.mirdata.track_recording import Annotation
from notewright.errors import NotewrightError, unknown


class Chooser:
    """Takes what the options name. Without them, it takes the first audio and annotations that are on disk.

    A multitrack without audio or notes of its own gets those of all its tracks together.
    """

    def __init__(
        self, corpus: str, track_class: type, quirks: Quirks, audio: str | None, annotations: Sequence[str]
    ) -> None:
        self.corpus, self.quirks, self.named_audio = corpus, quirks, audio
        self.is_multitrack = hasattr(track_class, "tracks")
        kinds = self._kinds(track_class)
        self.joins_notes = self.is_multitrack and "notes" not in kinds.values()
        self.candidates = self._candidates(
            kinds | ({"notes": "notes"} if self.joins_notes else {}), annotations
        )
        """The annotations to look for, the best first, each with the field of `Labels` that it fills."""
        if not self.is_multitrack and not any("audio" in name for name in properties_of(track_class)):
            raise NotewrightError(f"{corpus}: has no audio")
        self.used: dict[str, None] = {}
        """The names of the audio and the annotations that some track has taken."""

    def audio(self, track: Track) -> tuple[tuple[Path, ...], str | None]:
        """Return the audio's files, which are none if it is not on disk, and any property that loads it."""
        offered = audio_paths(track)
        if self.is_multitrack and not offered:
            parts = [self.audio(each)[0] for each in track.tracks.values()]
            return (sum(parts, ()) if all(parts) else ()), None
        properties = properties_of(track.__class__)
        loaded = [name for name in properties if name.endswith("_audio")]
        if self.named_audio and self.named_audio not in (*offered, *loaded):
            choices = ", ".join([*offered, *loaded])
            raise NotewrightError(f"{self.corpus}: has no audio {self.named_audio!r}; choose from {choices}")
        usual = ["audio"] if "audio" in offered else [each for each in self.quirks.audio if each in offered]
        for name in [self.named_audio] if self.named_audio else usual or offered:
            listed = offered[name] if name in offered else properties[name].paths(track)
            files = tuple(found for path in listed if path and (found := in_any_format(path)))
            if 0 < len(files) < len(listed):
                raise NotewrightError(
                    f"{files[0].parent}: some of the files to mix with {files[0].name} are missing"
                )
            if files:
                self.used[name] = None
                return files, None if name in offered else name
        return (), None

    def annotations(self, track: Track) -> tuple[Annotation, ...]:
        """Return one annotation of each kind whose files are on disk."""
        chosen: dict[str, list[Annotation]] = {}
        for name, kind in self.candidates.items():
            if kind not in chosen and (found := self._on_disk(track, name, kind)):
                chosen[kind], self.used[name] = found, None
        return tuple(each for found in chosen.values() for each in found)

    def _on_disk(self, track: Track, name: str, kind: str) -> list[Annotation]:
        if kind == "notes" and self.joins_notes:
            parts = [self._notes_of_part(each) for each in track.tracks.values()]
            return [each for each in parts if each] if all(parts) else []
        read = properties_of(track.__class__)[name]
        paths = read.paths(track)
        if "tracks" in read.mentions:
            # It is joined from the annotations of the multitrack's tracks.
            files = [path for each in track.tracks.values() for path in _label_files(each)]
            if not files:
                return []
            paths += files
        present = tuple(path for path in paths if path and path.is_file())
        return [Annotation(name, kind, present)] if len(present) == len(paths) else []

    def _notes_of_part(self, track: Track) -> Annotation | None:
        for name, kind in self._kinds(type(track)).items():
            paths = properties_of(track.__class__)[name].paths(track)
            if kind == "notes" and all(path and path.is_file() for path in paths):
                return Annotation(name, kind, tuple(filter(None, paths)), track.track_id)
        return None

    def _kinds(self, track_class: type) -> dict[str, str]:
        """Return the annotations of a track class, each with its field of `Labels`."""
        own = {name: kind for name, (kind, _) in self.quirks.readers.items()}
        kinds = {name: each.kind for name, each in properties_of(track_class).items()}
        if hasattr(track_class, "tracks"):
            return {name: kind for name, kind in kinds.items() if kind}
        return {name: found for name, kind in kinds.items() if (found := own.get(name, kind))}

    def _candidates(self, kinds: dict[str, str], named: Sequence[str]) -> dict[str, str]:
        if not kinds:
            raise NotewrightError(f"{self.corpus}: has no notes, f0, beats or chords")
        chosen: dict[str, str] = {}
        for name in named:
            if name not in kinds:
                raise unknown(f"annotation of {self.corpus}", name, kinds)
            if kinds[name] in chosen.values():
                raise NotewrightError(
                    f"{self.corpus}: annotation lists two of the kind {kinds[name]}; keep one"
                )
            chosen[name] = kinds[name]
        usual = [
            name
            for name in (*self.quirks.preferred, *kinds)
            if name in kinds and name not in self.quirks.only_by_name
        ]
        if not chosen and not usual:
            raise NotewrightError(
                f"{self.corpus}: has no notes, f0, beats or chords; to use one of {', '.join(kinds)} all the "
                "same, give it as the annotation"
            )
        return chosen or {name: kinds[name] for name in usual}


def _label_files(track: Track) -> list[Path]:
    """List the files on disk from which any of a track's annotations are read."""
    properties = [each for each in properties_of(track.__class__).values() if each.kind]
    return [path for each in properties for path in each.paths(track) if path and path.is_file()]
