"""MedleyDB's pitch and melody subsets through mirdata, and the singers' stems of the full release."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from datamodules.corpora.base import FileRecording, Recording
from datamodules.corpora.layout import StoredCorpus, audio_files, read_yaml
from datamodules.corpora.mirdata.conversion import to_f0, to_notes
from datamodules.corpora.mirdata.indexed import (
    IndexedCorpus,
    Track,
    if_present,
    mirdata_module,
    track_recording,
)
from notewright.errors import NotewrightError
from notewright.files import visible_files
from notewright.formats.tables import read_table
from notewright.types import Labels, PitchTrack

_SINGERS = {"male singer", "female singer"}
_VOICES = _SINGERS | {"vocalists"}

# The songs of the z-CFP paper's experiments.
_MELODY_TRAIN = """
    AimeeNorwich_Child AlexanderRoss_GoodbyeBolero AlexanderRoss_VelvetCurtain AvaLuna_Waterduct
    BigTroubles_Phantom DreamersOfTheGhetto_HeavyLove FacesOnFilm_WaitingForGa FamilyBand_Again
    Handel_TornamiAVagheggiar HeladoNegro_MitadDelMundo HopAlong_SisterCities LizNelson_Coldwar
    LizNelson_ImComingHome LizNelson_Rainfall Meaxic_TakeAStep Meaxic_YouListen MusicDelta_80sRock
    MusicDelta_Beatles MusicDelta_Britpop MusicDelta_Country1 MusicDelta_Country2 MusicDelta_Disco
    MusicDelta_Grunge MusicDelta_Hendrix MusicDelta_Punk MusicDelta_Reggae MusicDelta_Rock
    MusicDelta_Rockabilly PurlingHiss_Lolita StevenClark_Bounty SweetLights_YouLetMeDown TheDistricts_Vermont
    TheScarletBrand_LesFleursDuMal TheSoSoGlos_Emergency Wolf_DieBekherte
"""
_MELODY_TEST = """
    AClassicEducation_NightOwl Auctioneer_OurFutureFaces CelestialShore_DieForUs Creepoid_OldTree
    Debussy_LenfantProdigue MatthewEntwistle_DontYouEver MatthewEntwistle_Lontano Mozart_BesterJungling
    MusicDelta_Gospel PortStWillow_StayEven Schubert_Erstarrung StrandOfOaks_Spacestation
"""


class MedleyDbPitch(IndexedCorpus):
    source = "https://zenodo.org/record/2620624 (on request)"
    loader, downloads = "medleydb_pitch", ("notes_pyin",)

    def __init__(self, folder: Path, singers_only: bool = False) -> None:
        super().__init__(folder)
        self.singers_only = singers_only

    def recording(self, track: Track) -> Recording | None:
        if self.singers_only and track.instrument not in _SINGERS:
            return None
        paths = track.pitch_path, if_present(track.notes_pyin_path)
        return track_recording(track, _artist(track.track_id), track.audio_path, _pitch_labels, *paths)


def _pitch_labels(f0_path: Path, notes_path: Path | None) -> Labels:
    loader = mirdata_module("medleydb_pitch")
    # pYIN found no notes in a few stems that do have pitches: these count as not annotated.
    found = loader.load_notes(str(notes_path)) if notes_path else None
    notes = to_notes(notes_path, found) if notes_path and found is not None else None
    return Labels(notes, to_f0(f0_path, loader.load_pitch(str(f0_path))))


class MedleyDbMelody(IndexedCorpus):
    """MedleyDB's mixes with a singer. `*_SOURCEID.lab` files make the melody unvoiced where nobody sings."""

    source = "https://zenodo.org/record/2628782 (on request)"
    loader = "medleydb_melody"
    test_groups = tuple(_MELODY_TEST.split())

    def recording(self, track: Track) -> Recording | None:
        song = track.track_id
        if song not in self.test_groups and song not in _MELODY_TRAIN.split():
            return None
        group = song if song in self.test_groups else _artist(song)
        paths = track.melody2_path, self._activity_files.get(f"{song}_SOURCEID.lab")
        return track_recording(track, group, track.audio_path, _melody_labels, *paths)

    @cached_property
    def _activity_files(self) -> dict[str, Path]:
        return {path.name: path for path in visible_files(self.folder) if path.suffix == ".lab"}


def _melody_labels(melody_path: Path, activity_path: Path | None) -> Labels:
    f0 = to_f0(melody_path, mirdata_module("medleydb_melody").load_melody(str(melody_path)))
    if activity_path is None:
        return Labels(f0=f0)
    table = read_table(activity_path)
    table = table.from_row(table.first_row_of_values())
    sung = np.zeros(len(f0.time_s), bool)
    for start, end, who in zip(
        table.numbers(0, "start"), table.numbers(1, "end"), table.cells(2), strict=True
    ):
        if who in _VOICES:
            sung |= (f0.time_s >= start) & (f0.time_s <= end)
    return Labels(f0=PitchTrack(f0.time_s, f0.frequency_hz * sung))


class MedleyDbSingers(StoredCorpus):
    """The singers' stems, unlabelled, as each `*_METADATA.yaml` names them. mirdata has no loader."""

    source = "https://medleydb.weebly.com/ (on request)"

    def find(self) -> Iterator[FileRecording]:
        audio = {path.stem: path for path in audio_files(self.folder)}
        for path in visible_files(self.folder):
            if path.name.endswith("_METADATA.yaml"):
                for name in _singer_stems(path):
                    if name in audio:
                        yield FileRecording(name, _artist(name), audio.pop(name), Labels)


def _singer_stems(path: Path) -> list[str]:
    try:
        # A stem names one instrument, or a list of them.
        return [
            Path(stem["filename"]).stem
            for stem in read_yaml(path)["stems"].values()
            if _SINGERS.issuperset(np.atleast_1d(stem["instrument"]))
        ]
    except (AttributeError, KeyError, TypeError):
        raise NotewrightError(
            f"{path}: does not list stems, each with a filename and an instrument"
        ) from None


def _artist(name: str) -> str:
    """Return a song's artist. Music Delta publishes many bands, so each of its songs is its own group."""
    artist, title = name.split("_")[:2]
    return f"{artist}_{title}" if artist == "MusicDelta" else artist
