"""Fetches the files that mirdata lists for a corpus, and unpacks them with mirdata's downloader."""

import copy
import json
import logging
from pathlib import Path
from typing import Any

from datamodules.corpora.fetching import fetch
from datamodules.corpora.mirdata.indexed import IndexedCorpus
from notewright.errors import NotewrightError


def download(corpus: IndexedCorpus) -> None:
    """Download a corpus's index and open files. Archives are kept, so a second run only unpacks them."""
    dataset = corpus.dataset()
    # Some indexes arrive zipped and are unpacked over themselves, after which their checksum no longer fits.
    if not _is_json(corpus.folder / dataset._index_data.filename):
        if (index := copy.copy(dataset._index_data.remote)) is None:
            name = dataset._index_data.filename
            raise NotewrightError(f"mirdata has no address for its index; put {name} in {corpus.folder}")
        index.destination_dir = None  # mirdata would put it among the installed packages.
        _fetch_and_unpack("index", index, corpus.folder)
    for key in corpus.downloads:
        if key != "index":
            _fetch_and_unpack(key, dataset.remotes[key], corpus.folder)


def _fetch_and_unpack(key: str, remote: Any, folder: Path) -> None:
    from mirdata import core, download_utils  # Only after `corpus.dataset()`, which imports mirdata quietly.

    target = folder / (remote.destination_dir or "") / remote.filename
    disabled = logging.root.manager.disable
    try:
        fetch(remote.url, target, remote.checksum)
        logging.disable(logging.WARNING)  # mirdata would warn that the file is there already.
        download_utils.downloader(str(folder), {key: remote}, core.Index(remote.filename))
    except NotewrightError:
        raise
    except Exception as error:  # From the disk or the archive.
        raise NotewrightError(f"{target}: {' '.join(str(error).split()).rstrip('.')}") from error
    finally:
        logging.disable(disabled)


def _is_json(path: Path) -> bool:
    try:
        json.loads(path.read_bytes())
    except (OSError, ValueError):
        return False
    return True
