import shutil

import numpy as np
import pytest
import soundfile

from datamodules.corpora.registry import open_corpus
from notewright.errors import NotewrightError
from notewright.formats.labels import read_notes
from notewright.types import midi_to_hz

RATE = 8000


@pytest.fixture
def works(put):
    """Two violinists' whole works, the second in Baroque tuning. Each movement is two seconds with a note."""
    rows = ["filename,collection,movement,source_filename,start,end,baroque_tuning"]
    for player, baroque in ("a-b", 0), ("c-d", 1):
        time_s, samples = np.arange(8 * RATE) / RATE, np.zeros(8 * RATE)
        for movement, start_s, pitch in ("mov1", 1, 69), ("mov2", 3, 72), ("mov1-2", 5, 76):
            name = f"{player}_bwv1001_{movement}"
            rows.append(
                f'{name},misc,"A, B",{player}_bwv1001.mp3,0:00:0{start_s},0:00:0{start_s + 2},{baroque}'
            )
            put(f"bach-violin/v1/notes/misc/{name}.csv", f"onset,offset,pitch,velocity\n0,24,{pitch},64\n")
            put(f"bach-violin/v1/alignments/misc/{name}.csv", "start,end\n0.5,1.5\n")
            samples += (
                0.5
                * np.sin(2 * np.pi * midi_to_hz(pitch - baroque) * time_s)
                * (abs(time_s - start_s - 1) < 0.5)
            )
        soundfile.write(put(f"bach-violin/v1/audio/misc/{player}_bwv1001.flac"), samples, RATE)
    rows.append("e-f_bwv1001_mov1,absent,Adagio,e-f_bwv1001.opus,0:00:00,0:04:00,0")
    return put("bach-violin/v1/info.csv", "\n".join(rows)).parent


def test_movements_are_cut_from_whole_works_and_labelled_as_they_sound(works, parts):
    found = parts("bach-violin")
    assert sorted(map(len, found.values())) == [0, 2, 4]
    for recording in [*found["train"].values(), *found["val"].values()]:
        samples, [note] = recording.audio().samples(RATE), recording.labels().notes
        assert len(samples) == 2 * RATE
        sounding_s = np.flatnonzero(abs(samples) > 0.1)[[0, -1]] / RATE
        assert sounding_s == pytest.approx([note.onset_s, note.offset_s], abs=0.003)
        assert abs(np.fft.rfft(samples)).argmax() / 2 == pytest.approx(midi_to_hz(note.pitch_midi), abs=1)


def test_an_alignment_of_other_notes_or_none_is_refused(works, parts):
    (alignment := works / "alignments/misc/a-b_bwv1001_mov2.csv").write_text("start,end\n0,1\n1,2\n")
    [recording] = [
        each
        for part in parts("bach-violin").values()
        for each in part.values()
        if each.name == alignment.stem
    ]
    with pytest.raises(NotewrightError, match=r"mov2\.csv: aligns 2 notes, but .* has 1"):
        recording.labels()
    alignment.unlink()
    with pytest.raises(NotewrightError, match=r"mov2\.csv: missing"):
        parts("bach-violin")


def test_the_published_tables_give_the_converted_notes(real_data, tmp_path):
    converted = real_data / "corpora/bach-violin/oliver-colbentson_bwv1006_mov5.notes.csv"
    shutil.copytree(real_data / "layouts/bach-violin", tmp_path / "bach-violin/tables")
    shutil.copy(converted.with_suffix("").with_suffix(".opus"), tmp_path / "bach-violin")
    [recording] = open_corpus("bach-violin", tmp_path).recordings("train")
    assert recording.labels().notes == read_notes(converted)
