"""DALI: songs with karaoke notes that were aligned automatically."""

import gzip
import pickle
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from datamodules.corpora.base import Recording, Split, split_by_group
from datamodules.corpora.mirdata.indexed import IndexedCorpus, Track, track_recording
from notewright.errors import NotewrightError
from notewright.formats.note_tables import notes_from_rows
from notewright.types import Labels, Notes, hz_to_midi

# How the ids of the VOCANO paper's songs start, as chosen by J.-Y. Hsu and L. Su
# (github.com/B05901022/Note-Segmentation-SSL).
_VOCANO_SONGS: dict[Split, str] = {
    "train": """
        007c01522423 0822467d6ed4 0e4441fe64f4 0fd00d871002 104757c98721 11178e8d19c0 163802a0f19c
        1f9494769c7c 23269e4c9bef 2469db3b7e06 24b53855eacf 24db389d3e06 26456e70bb52 3f4cc4b9de25
        415a25afbc6b 457fabf8212c 4723412bf5ca 47e82d792be6 47f6769d6142 4876f52f20c4 49d113c514df
        4aa64feabcc6 4af35ef1ced2 4b5c06c93324 4f20a508a9c5 5519c6e15342 557037a547e8 57fa2272013e
        5c79b5c898aa 60444e5fa89e 622e18dedb10 690a774a6171 6e1855a24e16 6ed3a2f563d9 748dcf082fce
        77c67212e078 7899e933fa94 7dd59da791c6 80416f71b5aa 8065b95becb9 83f1acddbd04 90ad8304f839
        933f2344f7b6 96cbb13dc95a 99d69e3aff17 9c9ef9e1975b 9df194cd41ca a2a7f1f2ca0c aa5f7eb7d0cd
        ac0279efad29 ace2c7666b2c af99a25dd83c ba2ff7e431bf bf371faca16f bf9f9301aa4a c335669b8c3b
        c71ba1e5b16c dc4adc350ac4 e0536a301dc8 e311c4914bf9 ed841f0e9f3f f4e60b168bd1 f97b5ce17a76
        f9ef9fd47552 fea2ee5ddc1b
    """,
    "val": """
        2e71ec43c7ef 34bd3526c427 469e04fddc6d 5cadcd4cda47 63741fe4aa72 b1af51c9bb75 b2e0f9a583d3
        c94d9df05564 dc6e62a375ca ec78b62e93c2
    """,
    "test": """
        0e9e1d024e10 119ea0fc0f25 14498752cc81 1717640e6439 24232e54b9ff 36d979f76068 3f120cc2f94d
        436df61c250d 5192ab7883f7 57c4099aeeac 71e53febf3e5 739bb7495c47 7d05b44fda77 921eea0df0eb
        94372170f96b b4d88b5d337c c641156e0f59 cca61bd4e49c e8fe2f173be7 f2522ff935b0
    """,
}


def vocano_split(song: str) -> Split | None:
    return next((split for split, ids in _VOCANO_SONGS.items() if song.startswith(tuple(ids.split()))), None)


class Dali(IndexedCorpus):
    """DALI. Its ground-truth songs are the test split, and their artists are not trained on."""

    source = "https://zenodo.org/record/2577915 (on request)"
    loader, downloads = "dali", ("metadata",)

    def __init__(self, folder: Path, songs: Literal["all", "vocano"] = "all") -> None:
        super().__init__(folder)
        self.songs = songs
        self._checked: set[str] = set()

    def recording(self, track: Track) -> Recording | None:
        if track.ground_truth:
            self._checked.add(track.track_id)
        artist = track.artist or track.track_id
        return track_recording(track, artist, track.audio_path, _dali_labels, track.annotation_path)

    def part(self, recordings: Sequence[Recording], split: Split) -> Sequence[Recording]:
        if self.songs == "vocano":
            return [each for each in recordings if vocano_split(each.name) == split]
        test = [each for each in recordings if each.name in self._checked]
        artists = {each.group for each in test}
        others = [each for each in recordings if each.group not in artists]
        return test if split == "test" else split_by_group(others, split)


class _DaliAnnotations:
    annotations: dict[str, Any]


class _DataOnly(pickle.Unpickler):
    """Unpickles DALI's labels as plain data. mirdata would run whatever code a pickle names."""

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == ("DALI.Annotations", "Annotations"):
            return _DaliAnnotations
        numpy_value = module.split(".")[0] == "numpy" and name in (
            "dtype",
            "scalar",
            "ndarray",
            "_reconstruct",
        )
        if numpy_value or (module, name) == ("_codecs", "encode"):
            return super().find_class(module, name)
        raise pickle.UnpicklingError(f"it refers to {module}.{name}")


def _dali_labels(path: Path) -> Labels:
    return Labels(read_dali_notes(path))


def read_dali_notes(path: Path) -> Notes:
    try:
        with gzip.open(path) as file:
            notes = _DataOnly(file).load().annotations["annot"]["notes"]
    except (pickle.UnpicklingError, zlib.error) as error:
        raise NotewrightError(f"{path}: not a DALI annotation: {error}") from None
    rows = np.array([(*note["time"], note["freq"][0]) for note in notes], float).reshape(-1, 3)
    # The labels were aligned automatically, and the odd note is impossible.
    rows = rows[(rows[:, 0] >= 0) & (rows[:, 1] > rows[:, 0]) & (rows[:, 2] > 20) & (rows[:, 2] < 12_000)]
    return notes_from_rows(path, np.column_stack([rows[:, :2], hz_to_midi(rows[:, 2])]))
