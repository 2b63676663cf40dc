"""Finds the labels that `transcribe --reference` gives for each recording."""

from collections.abc import Collection, Sequence
from pathlib import Path

from notewright.cli.batch import Job
from notewright.cli.evaluate import label_files
from notewright.errors import NotewrightError
from notewright.types import Labels

_SHOWN_IN = frozenset({"html", "png"})


class References:
    """The reference labels of a batch.

    `path` is one file for one recording, a folder of files named as the outputs are, or None.
    """

    def __init__(
        self, path: Path | None, jobs: Sequence[Job], output: Path, formats: Collection[str]
    ) -> None:
        self._path = path
        self._by_name: dict[str, list[Path]] = {}
        self.files: list[Path] = []
        if path is None:
            return
        if _SHOWN_IN.isdisjoint(formats):
            raise NotewrightError("--reference is shown only in the page and the plot: give --format html")
        if path.is_dir():
            self._by_name = label_files(path, without=output)
            self.files = [file for files in self._by_name.values() for file in files]
        elif not path.exists():
            raise NotewrightError(f"{path}: not a folder or a file")
        elif len(jobs) > 1:
            raise NotewrightError(f"{path}: one file of labels for {len(jobs)} recordings; give a folder")
        else:
            self.files = [path]

    def labels(self, job: Job) -> Labels | None:
        if self._path is None:
            return None
        from notewright.formats.labels import read_label_file, read_labels

        files = self._files_of(job) if self._by_name else self.files
        labels = read_labels(files) if self._by_name else read_label_file(self._path)
        if labels.notes is None and labels.f0 is None and labels.beats is None:
            raise NotewrightError(f"{files[0]}: has no notes, f0 or beats to compare with")
        return labels

    def _files_of(self, job: Job) -> list[Path]:
        """Return a recording's label files, found by its output's name or else by its own path.

        Of the path, the longest ending that matches is used.
        """
        parts = job.source.absolute().with_suffix("").parts
        for name in job.stem.as_posix(), *("/".join(parts[start:]) for start in range(1, len(parts))):
            if name in self._by_name:
                return self._by_name[name]
        raise NotewrightError(f"{self._path} has no labels for it, such as {job.stem}.notes.csv")
