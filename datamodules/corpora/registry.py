"""The corpora that a config can name. Each is imported only when it is used."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from datamodules.corpora.base import Corpus
from datamodules.corpora.folder import FolderCorpus
from datamodules.corpora.mirdata.indexed import loader_names
from notewright import settings
from notewright.errors import NotewrightError, unknown

CORPORA: dict[str, str] = {
    "synthetic": "datamodules.generated.synthetic:SyntheticCorpus",
    "soundfont": "datamodules.generated.rendered:SoundFontCorpus",
    "isolated-notes": "datamodules.generated.rendered:SamplerCorpus",
    "synthesiser": "datamodules.generated.rendered:SynthesiserCorpus",
    "drums": "datamodules.generated.rendered:DrumCorpus",
    "asap": "datamodules.generated.metrical:Asap",
    "bands": "datamodules.generated.metrical:Bands",
    "band-arrangements": "datamodules.generated.band:Arrangements",
    "band-compositions": "datamodules.generated.band:Compositions",
    "groove": "datamodules.generated.metrical:Groove",
    "guitar-takes": "datamodules.generated.metrical.guitar_takes:GuitarTakes",
    "chorales": "datamodules.generated.metrical.chorales:Chorales",
    "played-rhythms": "datamodules.rhythm.corpora:PlayedRhythms",
    "midi-with-beats": "datamodules.generated.metrical.midi_with_beats:MidiWithBeats",
    "pop909": "datamodules.generated.metrical:Pop909",
    "adc2004": "datamodules.corpora.sung_f0:Adc2004",
    "bach-violin": "datamodules.corpora.bach_violin:BachViolin",
    "bach10": "datamodules.corpora.classical:Bach10",
    "cmedia": "datamodules.corpora.sung_notes:Cmedia",
    "maps": "datamodules.corpora.classical:Maps",
    "mir-1k": "datamodules.corpora.sung_f0:Mir1k",
    "mir-st500": "datamodules.corpora.sung_notes:MirSt500",
    "mirex05": "datamodules.corpora.sung_f0:Mirex05",
    "molina": "datamodules.corpora.sung_notes:Molina",
    "pjs": "datamodules.corpora.sung_notes:Pjs",
    "ssvd": "datamodules.corpora.sung_notes:Ssvd",
    "dali": "datamodules.corpora.mirdata.dali:Dali",
    "guitarset": "datamodules.corpora.mirdata.instrumental:GuitarSet",
    "ikala": "datamodules.corpora.mirdata.voices:IKala",
    "maestro": "datamodules.corpora.mirdata.instrumental:Maestro",
    "medleydb-melody": "datamodules.corpora.mirdata.medleydb:MedleyDbMelody",
    "medleydb-pitch": "datamodules.corpora.mirdata.medleydb:MedleyDbPitch",
    "medleydb-singers": "datamodules.corpora.mirdata.medleydb:MedleyDbSingers",
    "phenicx": "datamodules.corpora.mirdata.instrumental:Phenicx",
    "rwc-popular": "datamodules.corpora.mirdata.rwc:RwcPopular",
    "slakh": "datamodules.corpora.mirdata.slakh:Slakh",
    "tonas": "datamodules.corpora.mirdata.voices:Tonas",
    "vocadito": "datamodules.corpora.mirdata.voices:Vocadito",
}


MIRDATA = "mirdata:"
_ANY_LOADER = "datamodules.corpora.mirdata.any_loader:MirdataCorpus"


def is_named(name_or_folder: str) -> bool:
    """Tell a corpus's name, or `mirdata:` and a loader's, from the path of a folder."""
    return name_or_folder in CORPORA or name_or_folder.startswith(MIRDATA)


def corpus_folder(name: str, root: Path) -> Path:
    return Path(root).expanduser() / name.removeprefix(MIRDATA)


def corpus_class(name: str) -> type[Corpus]:
    if not is_named(name):
        raise unknown("corpus", name, CORPORA)
    if name not in CORPORA and (loader := name.removeprefix(MIRDATA)) not in loader_names():
        raise unknown("loader of mirdata", loader, loader_names())
    module, _, attribute = CORPORA.get(name, _ANY_LOADER).partition(":")
    return getattr(import_module(module), attribute)


def open_corpus(name_or_folder: str, root: Path, options: Mapping[str, Any] | None = None) -> Corpus:
    """Open the named corpus in its folder under `root`, or else a folder of audio and label files."""
    folder = Path(name_or_folder).expanduser()
    kind: type[Corpus] = FolderCorpus
    if is_named(name_or_folder):
        kind, folder = corpus_class(name_or_folder), corpus_folder(name_or_folder, root)
    elif not folder.is_dir():
        if folder.exists() or folder.name != name_or_folder:
            raise NotewrightError(f"{name_or_folder}: no such folder")
        if name_or_folder in loader_names():
            raise NotewrightError(
                f"{name_or_folder}: no such folder; did you mean '{MIRDATA}{name_or_folder}'?"
            )
        raise unknown("corpus or folder", name_or_folder, CORPORA)
    option_types = _option_types(kind)
    if options and not option_types:
        raise NotewrightError(
            f"{name_or_folder}: has no option {next(iter(options))!r}, nor any other of its own"
        )
    try:
        checked = settings.checked(option_types, options or {})
    except NotewrightError as error:
        raise NotewrightError(f"{name_or_folder}: {error}") from None
    return kind(folder, **checked)


def _option_types(kind: type[Corpus]) -> dict[str, Any]:
    _folder, *options = inspect.signature(kind, eval_str=True).parameters.values()
    return {option.name: option.annotation for option in options}
