"""`notewright-run corpora`: which corpora are present, and downloading them."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from datamodules.corpora.base import Corpus, Split
from datamodules.corpora.mirdata.download import download
from datamodules.corpora.mirdata.indexed import IndexedCorpus, loader_names
from datamodules.corpora.registry import CORPORA, MIRDATA, corpus_class, corpus_folder
from notewright.errors import NotewrightError


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        "notewright-run corpora", description="List the corpora, or download some."
    )
    parser.add_argument(
        "--root", default="~/datasets", metavar="DIR", help="as data.root (default: %(default)s)"
    )
    parser.add_argument(
        "--download",
        nargs="+",
        metavar="NAME",
        help="fetch what is public of these corpora, or of mirdata:LOADER",
    )
    arguments = parser.parse_args(argv)
    root = Path(arguments.root).expanduser()
    try:
        corpora = {name: _open(name, root) for name in arguments.download or sorted(CORPORA)}
    except NotewrightError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    if arguments.download:
        failures = [not _download(name, corpus) for name, corpus in corpora.items()]
        return int(any(failures))
    print(f"Corpora in {root}, with their train/val/test recordings:")
    width = max(map(len, corpora))
    for name, corpus in corpora.items():
        print(f"  {name:{width}}  {_status(corpus)}")
    for name in (
        f"{MIRDATA}{each}" for each in loader_names() if each not in CORPORA and (root / each).is_dir()
    ):
        try:
            status = _status(_open(name, root))
        except NotewrightError as error:
            status = f"unusable  {error}"
        print(f"  {name:{width}}  {status}")
    return 0


def _open(name: str, root: Path) -> Corpus:
    return corpus_class(name)(corpus_folder(name, root))


def _status(corpus: Corpus) -> str:
    try:
        return f"present   {_counts(corpus)}"
    except NotewrightError as error:
        if corpus.folder.exists():
            return f"unusable  {error}"
        if isinstance(corpus, IndexedCorpus) and corpus.is_open:
            return f"missing   --download {corpus.folder.name}"
        return f"missing   {corpus.source}"


def _counts(corpus: Corpus) -> str:
    return "/".join(str(len(corpus.recordings(split))) for split in get_args(Split))


def _download(name: str, corpus: Corpus) -> bool:
    """Download a corpus, and return whether it is ready afterwards."""
    try:
        if not isinstance(corpus, IndexedCorpus):
            raise NotewrightError(f"mirdata has no download of it; its source is {corpus.source}")
        download(corpus)
        print(f"{name}: {_counts(corpus)} train/val/test recordings in {corpus.folder}")
    except NotewrightError as error:
        print(f"error: {name}: {error}", file=sys.stderr)
        return False
    return True
