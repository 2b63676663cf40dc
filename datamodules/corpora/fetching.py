"""Downloads one large file, and carries on from where it was cut off."""

import hashlib
import time
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from tqdm import tqdm

from notewright.errors import NotewrightError

# The pauses before further tries, while no try gets further than the ones before.
PAUSES_S = 1.0, 5.0, 20.0
# A connection that is silent for this long counts as cut off.
_TIMEOUT_S = 60
_BLOCK_BYTES = 2**16


def fetch(url: str, target: Path, md5: str) -> None:
    """Make `target` the file at `url`, which has the checksum `md5`.

    The bytes gather in `target` + `.part`, which outlasts a failure or a kill, so that the next call carries
    on. A `target` with another checksum is taken for such a part, since other downloaders leave one.
    """
    if target.exists() and _md5(target) == md5:
        return
    part = target.with_name(f"{target.name}.part")
    part.parent.mkdir(parents=True, exist_ok=True)
    if target.exists():
        target.replace(part)
    # What was there may be the start of something else, so a wrong checksum earns one fresh start.
    for _ in range(2):
        _complete(url, part)
        if _md5(part) == md5:
            part.replace(target)
            return
        part.unlink()
    raise NotewrightError(f"{target}: what {url} sends has the wrong checksum; try again later")


def _complete(url: str, part: Path) -> None:
    """Fetch the rest of `part`, and try again for as long as that makes progress."""
    furthest, pauses_s = _size(part), iter(PAUSES_S)
    while True:
        try:
            return _append(url, part)
        except (OSError, HTTPException) as error:
            if _size(part) > furthest:
                furthest, pauses_s = _size(part), iter(PAUSES_S)
                continue
            if not _may_pass(error) or (pause_s := next(pauses_s, None)) is None:
                target = part.with_suffix("")
                advice = f"run the command again to carry on, or save {url} there"
                raise NotewrightError(f"{target}: {getattr(error, 'reason', error)}; {advice}") from error
            time.sleep(pause_s)


def _append(url: str, part: Path) -> None:
    have = _size(part)
    try:
        response = urlopen(
            Request(url, headers={"Range": f"bytes={have}-"} if have else {}), timeout=_TIMEOUT_S
        )
    except HTTPError as error:
        if have and error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return  # Nothing is left to fetch. The checksum tells whether the file is whole.
        raise
    # A server that cannot send a range sends the whole file.
    have *= response.status == HTTPStatus.PARTIAL_CONTENT
    length = response.headers.get("Content-Length", "")
    total = have + int(length) if length.isdecimal() else None
    bar = tqdm(desc=part.stem, initial=have, total=total, unit="B", unit_scale=True, disable=None)
    with response, bar, part.open("ab" if have else "wb") as file:
        while block := response.read1(_BLOCK_BYTES):
            bar.update(file.write(block))
    if total is not None and _size(part) < total:
        raise ConnectionError(f"cut off after {_size(part):,} of {total:,} bytes")


def _may_pass(error: Exception) -> bool:
    """Tell a busy server or a lost connection from a refusal, which no further try would change."""
    return not isinstance(error, HTTPError) or error.code >= 500 or error.code == HTTPStatus.TOO_MANY_REQUESTS


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _md5(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
