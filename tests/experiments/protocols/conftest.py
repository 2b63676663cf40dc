"""Stand-ins for the published corpora: a few short recordings of two notes, in each corpus's own layout."""

import gzip
import json
import pickle
import sys
from pathlib import Path
from types import ModuleType
from unittest.mock import patch

import mido
import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from datamodules.corpora.registry import open_corpus
from notewright.types import midi_to_hz

RATE, DURATION_S = 8000, 0.4
NOTES = ((0.05, 0.2, 60), (0.2, 0.35, 64))
NOTES_HZ = [(onset, offset - onset, float(midi_to_hz(pitch))) for onset, offset, pitch in NOTES]


def pitch_at(time_s, notes=NOTES):
    return sum(pitch * ((onset <= time_s) & (time_s < offset)) for onset, offset, pitch in notes)


def f0_rows(hop_s):
    time_s = np.arange(0, DURATION_S, hop_s)
    return np.column_stack([time_s, midi_to_hz(pitch_at(time_s)) * (pitch_at(time_s) > 0)])


class Folder:
    """Each method writes one file, and returns its name."""

    def __init__(self, root, corpus):
        self.root, self.corpus = root, corpus

    def path(self, name):
        path = self.root / self.corpus / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def text(self, name, content):
        self.path(name).write_text(content if isinstance(content, str) else json.dumps(content))
        return name

    def table(self, name, rows, separator=",", heading=""):
        return self.text(name, heading + "".join(separator.join(map(str, row)) + "\n" for row in rows))

    def audio(self, name, notes=NOTES, duration_s=DURATION_S):
        """Noise on the left, and the notes on the right."""
        pitch = pitch_at(np.arange(int(RATE * duration_s)) / RATE, notes)
        phase = np.cumsum(2 * np.pi * midi_to_hz(pitch) / RATE)
        tone = sum(0.3 / harmonic * np.sin(harmonic * phase) for harmonic in (1, 2, 3)) * (pitch > 0)
        noise = np.random.default_rng(list(name.encode())).normal(0, 0.01, len(tone))
        soundfile.write(self.path(name), np.column_stack([noise, tone]), RATE)
        return name

    def midi(self, name, notes=NOTES):
        file, now = mido.MidiFile(ticks_per_beat=500), 0
        track = file.add_track("MELODY")
        for onset, offset, pitch in notes:
            for kind, time_s in ("note_on", onset), ("note_off", offset):
                track.append(mido.Message(kind, note=pitch, time=round(1000 * (time_s - now))))
                now = time_s
        file.save(self.path(name))
        return name

    def index(self, tracks, version="1"):
        entries = {name: {key: [path, None] for key, path in paths.items()} for name, paths in tracks.items()}
        filename = Path(open_corpus(self.corpus, self.root).dataset().index_path).name
        self.text(filename, {"version": version, "tracks": entries})


def maestro(put):
    pieces = {f"2018/{split}": split for split in ("train", "validation", "test")}
    about = {"canonical_composer": "A", "canonical_title": "B", "duration": DURATION_S}
    put.text(
        "maestro-v2.0.0.json", [about | {"midi_filename": f"{n}.midi", "split": pieces[n]} for n in pieces]
    )
    put.index(
        {name: {"audio": put.audio(f"{name}.wav"), "midi": put.midi(f"{name}.midi")} for name in pieces}
    )


def guitarset(put):
    notes = [
        {"time": onset, "duration": offset - onset, "value": float(pitch)} for onset, offset, pitch in NOTES
    ]
    time_s, frequency_hz = f0_rows(256 / 44100).T.tolist()
    contour = {"time": time_s, "value": [{"frequency": hz, "voiced": hz > 0} for hz in frequency_hz]}
    strings = [(notes, contour), *[([], {"time": [], "value": []})] * 5]
    annotations = [
        {"namespace": namespace, "annotation_metadata": {"data_source": str(string)}, "data": data}
        for string, both in enumerate(strings)
        for namespace, data in zip(("note_midi", "pitch_contour"), both, strict=True)
    ]
    put.index(
        {
            name: dict.fromkeys(["audio_hex_cln", "audio_hex", "audio_mix"])
            | {
                "audio_mic": put.audio(f"audio_mono-mic/{name}_mic.wav"),
                "jams": put.text(f"annotation/{name}.jams", {"annotations": annotations}),
            }
            for name in (f"00_{sheet}_solo" for sheet in ("BN1-129-Eb", "SS1-68-E", "SS2-88-F"))
        }
    )


def slakh(put):
    tracks = {}
    for number, split in enumerate(["train", "validation", "test"]):
        song = f"slakh2100_flac_redux/{split}/Track0000{number}"
        tracks[f"Track0000{number}-S00"] = {
            "audio": put.audio(f"{song}/stems/S00.flac"),
            "midi": put.midi(f"{song}/MIDI/S00.mid"),
            "metadata": put.text(
                f"{song}/metadata.yaml", "stems: {S00: {inst_class: Piano, is_drum: false}}"
            ),
        }
    put.index(tracks, version="2100-redux")


def phenicx(put):
    players = {f"audio_horn{n}": put.audio(f"audio/beethoven/horn{n}.wav") for n in (1, 2)}
    notes = put.text("annotations/beethoven/horn.txt", "0.05,0.2,C4\n0.2,0.35,E4\n")
    put.index({"beethoven-horn": players | {"notes": notes, "notes_original": None}})


def bach10(put):
    put.audio("01-A/01-A.wav")
    part, parts = np.empty((1, 1), object), np.empty((1, 1), object)
    part[0, 0], parts[0, 0] = np.array([np.arange(4, 19), np.full(15, 60.0)]), part
    savemat(put.path("01-A/01-A-GTNotes.mat"), {"GTNotes": parts})


def ikala(put):
    pitches = pitch_at(np.arange(0.016, DURATION_S, 0.032))[:, None]
    put.index(
        {
            name: {
                "audio": put.audio(f"Wavfile/{name}.wav"),
                "pitch": put.table(f"PitchLabel/{name}.pv", pitches),
                "notes_pyin": put.table(f"ikala-pyin-notes/{name}_vamp_pyin_pyin_notes.csv", NOTES_HZ),
                "lyrics": None,
            }
            for name in ("10161_chorus", "10164_verse")
        }
    )


def medleydb_pitch(put):
    put.index(
        {
            name: {
                "audio": put.audio(f"audio/{name}.wav"),
                "pitch": put.table(f"pitch/{name}.csv", f0_rows(256 / 44100)),
                "notes_pyin": put.table(
                    f"medleydb-pitch-pyin-notes/{name}_vamp_pyin_pyin_notes.csv", NOTES_HZ
                ),
            }
            for name in ("A_Song_STEM_01", "B_Song_STEM_01")
        }
    )


def medleydb_melody(put):
    put.index(
        {
            name: {
                "audio": put.audio(f"audio/{name}_MIX.wav"),
                "melody2": put.table(f"melody2/{name}_MELODY2.csv", f0_rows(256 / 44100)),
                "melody1": None,
                "melody3": None,
            }
            for name in ("LizNelson_Rainfall", "MusicDelta_Rock", "Creepoid_OldTree")
        }
    )


def medleydb_singers(put):
    put.audio("A_Song/A_Song_STEMS/A_Song_STEM_01.wav")
    stem = {"filename": "A_Song_STEM_01.wav", "instrument": "male singer"}
    put.text("A_Song/A_Song_METADATA.yaml", {"stems": {"S01": stem}})


def mir_1k(put):
    for singer in "amy", "heycat", "titon":
        put.audio(f"Wavfile/{singer}_1_01.wav")
        put.table(f"PitchLabel/{singer}_1_01.pv", pitch_at(np.arange(0.02, DURATION_S, 0.02))[:, None])


def adc2004(put):
    put.audio("pop1.wav")
    put.table("pop1REF.txt", f0_rows(256 / 44100), "     ")


def mirex05(put):
    put.audio("train01.wav")
    put.table("train01REF.txt", f0_rows(0.01), "\t")


def tonas(put):
    names = "01-D_A", "02-D_B"
    put.table("TONAS-Metadata.txt", [(f"{name}.wav", "Debla", "Title", name[-1]) for name in names], "\t")
    notes = [(onset, offset - onset, pitch, 0.01) for onset, offset, pitch in NOTES]
    f0 = [(time_s, 0.01, hz, hz) for time_s, hz in f0_rows(0.0116)]
    put.index(
        {
            name: {
                "audio": put.audio(f"Deblas/{name}.wav"),
                "notes": put.table(f"Deblas/{name}.notes.Corrected", notes, ", ", heading="0.000000\n"),
                "f0": put.table(f"Deblas/{name}.f0.Corrected", f0, "     "),
            }
            for name in names
        }
    )


def molina(put):
    put.audio("child1.wav")
    put.table("child1.GroundTruth.txt", NOTES, " ")


def cmedia(put):
    put.audio("1/Mixture.wav")
    put.text("Cmedia_train_gt.json", {"1": NOTES})


def dali(put):
    module = ModuleType("DALI.Annotations")
    module.Annotations = type("Annotations", (), {"__module__": module.__name__})
    labels = module.Annotations()
    notes = [{"time": [onset, onset + length], "freq": [hz, hz]} for onset, length, hz in NOTES_HZ]
    labels.annotations = {"annot": {"notes": notes}}
    with patch.dict(sys.modules, {"DALI": ModuleType("DALI"), module.__name__: module}):
        packed = gzip.compress(pickle.dumps(labels))
    # One of VOCANO's training songs, one of its test songs, and one that it does not use.
    songs = "557037a547e84ddba8148c137eee0eb5", "24232e54b9ff4c6795d7548a510b5da1", "0" * 32
    put.text("dali_metadata.json", {song: {"artist": song, "ground-truth": False} for song in songs})
    for song in songs:
        put.path(f"annotations/{song}.gz").write_bytes(packed)
    put.index(
        {song: {"audio": put.audio(f"audio/{song}.mp3"), "annot": f"annotations/{song}.gz"} for song in songs}
    )


def rwc_popular(put):
    labels, numbers = "rwc-annotations/01_annotations_preprocessed", (3, 4, 5)
    sung, beats = ((0, 1, 60), (1, 2, 64)), [(beat / 4, beat % 4 + 1) for beat in range(9)]
    rows = [("P", number, f"Singer {number}") for number in numbers]
    put.table("rwc-annotations/metadata.csv", rows, ";", heading="CollID;PieceNo;Artist\n")
    for song in (f"RWC_P{number:03}" for number in numbers):
        for folder in "RWC-P", "voice":
            put.audio(f"{folder}/{song}.wav", sung, duration_s=2)
        put.midi(f"{labels}/MIDI_aligned/RWC-P/{song}.mid", [(*times, pitch + 12) for *times, pitch in sung])
        put.table(f"{labels}/beats/RWC-P/{song}.csv", beats, ";", heading="t;beat\n")


def ssvd(put):
    for take in "train&valid/1201", "train&valid/1202", "test/100":
        put.audio(f"{take}.wav")
        put.table(f"{take}.txt", NOTES, "\t")


def pjs(put):
    for song in "pjs001", "pjs002", "pjs010":
        put.audio(f"{song}/{song}_song.wav")
        put.midi(f"{song}/{song}.mid")


WRITERS = (
    *(maestro, guitarset, slakh, phenicx, bach10, ikala, medleydb_pitch, medleydb_melody, medleydb_singers),
    *(mir_1k, adc2004, mirex05, tonas, molina, cmedia, dali, rwc_popular, ssvd, pjs),
)


@pytest.fixture
def stand_ins(tmp_path, dali_package, monkeypatch):
    """The folder for `data.root`. Demucs, whose weights are a download, leaves the audio as it is."""
    monkeypatch.setattr("datamodules.separated.separate_voice", lambda audio, *_: audio)
    for write in WRITERS:
        write(Folder(tmp_path / "datasets", write.__name__.replace("_", "-")))
    return tmp_path / "datasets"
