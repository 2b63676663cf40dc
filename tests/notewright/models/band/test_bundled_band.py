import mido
import numpy as np
import pytest
import soundfile

import notewright
from datamodules.generated.synthetic.recordings import SyntheticRecording
from notewright.audio import Audio
from notewright.cli import main
from notewright.formats.labels import read_notes
from notewright.metrics.notes import note_f1
from notewright.metrics.parts import part_scores

RATE = 22_050


@pytest.fixture(scope="module")
def song():
    return SyntheticRecording("f", "song", 10.0).audio().samples(RATE)


def test_a_song_gets_tracks_for_its_parts_and_a_sheet_with_chords(song, tmp_path, capsys):
    soundfile.write(path := tmp_path / "song.wav", song, RATE)
    flags = ["--model", "band", "--format", "midi,csv,musicxml", "--tempo", "100", "--threads", "1"]
    assert main(["transcribe", str(path), "-o", str(tmp_path), *flags]) == 0
    tracks = [track.name for track in mido.MidiFile(tmp_path / "song.mid").tracks[1:]]
    assert tracks[-2:] == ["bass", "drums"] and f"({', '.join(tracks)})" in "".join(capsys.readouterr())
    assert set(read_notes(tmp_path / "song.notes.csv").part) == set(tracks)
    sheet = (tmp_path / "song.musicxml").read_text()
    assert "<harmony>" in sheet and "<unpitched>" in sheet


def test_choosing_parts_runs_nothing_else_and_changes_none_of_their_notes(song):
    model = notewright.load_transcriber("band", threads=1)
    whole = notewright.transcribe(song, RATE, model).notes
    model.load_bundled = lambda name: pytest.fail(f"{name} was loaded")
    drums = notewright.transcribe(song, RATE, model, parts=["drums"])
    assert "bass" not in drums.activations and len(drums.notes) > 10
    assert list(drums.notes) == [note for note in whole if note.part == "drums"]
    assert set(notewright.transcribe(song, RATE, model, parts=["bass", "drums"]).notes.part) == {
        "bass",
        "drums",
    }


def test_parts_apply_only_to_the_band(tmp_path, capsys):
    soundfile.write(path := tmp_path / "song.wav", np.zeros(RATE), RATE)
    assert main(["transcribe", str(path), "--parts", "bass"]) == 1
    assert main(["transcribe", str(path), "--model", "band", "--parts", "bass,drum"]) == 1
    errors = capsys.readouterr().err
    assert "--parts does not apply to the model nmp" in errors and "did you mean 'drums'" in errors


def test_a_real_piano_is_one_part_with_the_notes_of_nmp(real_data):
    path = sorted((real_data / "corpora" / "maps").rglob("*.opus"))[0]
    samples = Audio.from_file(path).samples(RATE)[: 20 * RATE]
    band, plain = (notewright.transcribe(samples, RATE, name, threads=1).notes for name in ("band", "nmp"))
    assert set(band.part) == {"keys"} and note_f1(plain, band, "onset_pitch_offset") > 0.99


def test_a_real_band_is_taken_apart(real_data):
    folder = real_data / "corpora" / "mdb"
    found = notewright.transcribe(folder / "Rockabilly.opus", model="band", threads=1).notes
    scores = part_scores(read_notes(folder / "Rockabilly.notes.csv"), found)
    assert (
        scores["drums"] > 0.75 and min(scores["bass_frames"], scores["voice"], scores["accompaniment"]) > 0.5
    )
