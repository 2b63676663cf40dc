"""Fetching a corpus, or the open parts of one, with mirdata's downloader."""

import copy
from pathlib import Path
from typing import Any

from datamodules.corpora.mirdata.indexed import IndexedCorpus
from notewright.errors import NotewrightError


def download(corpus: IndexedCorpus) -> None:
    """Archives are kept, so that a second run checks and unpacks them without fetching them again."""
    dataset = corpus.dataset()
    index = copy.copy(dataset._index_data.remote)
    index.destination_dir = None  # mirdata would put it among the installed packages
    # Some indexes arrive zipped and are unpacked over themselves, after which their checksum no longer fits.
    if not (corpus.folder / index.filename).exists():
        _fetch("index", index, corpus.folder)
    for key in corpus.downloads:
        _fetch(key, dataset.remotes[key], corpus.folder)


def _fetch(key: str, remote: Any, folder: Path) -> None:
    from mirdata import core, download_utils  # Only after `corpus.dataset()`, which imports mirdata quietly.

    target = folder / (remote.destination_dir or "") / remote.filename
    whole = target.exists()
    try:
        if not whole:
            download_utils.download_from_remote(remote, str(folder), False, False)
            whole = True
        download_utils.downloader(str(folder), {key: remote}, core.Index(remote.filename))
    except Exception as error:  # from the network, the checksum, the disk or the archive
        advice = "delete it and try again" if whole else f"try again, or save {remote.url} there"
        raise NotewrightError(f"{target}: {' '.join(str(error).split()).rstrip('.')}; {advice}") from error
    finally:
        # mirdata would take a half-fetched file for a finished one.
        if not whole and target.exists():
            target.unlink()
