import shutil

import numpy as np
import pytest

from datamodules.corpora.folder import FolderCorpus
from notewright.errors import NotewrightError
from notewright.formats.labels import read_notes

HEADER = "#TITLE:Song\n#ARTIST:Band\n#MP3:Audio.mp3\n#BPM:150,0\n#GAP:500\n"
BODY = ": 0 4 0 La\n* 5 2 -3 ~ 2\nF 8 1 0 hey\nR 9 1 0 yo\n- 12\n: 20 5 4 la\nE\nanything"
NOTES = [(0.5, 0.9, 60), (1.0, 1.2, 57), (2.5, 3.0, 64)]


@pytest.fixture
def notes_of(put, tmp_path):
    def read(text):
        put("songs/Band - Song/audio.ogg")
        put("songs/Band - Song/song.txt", text)
        [recording] = FolderCorpus(tmp_path / "songs").recordings("train")
        return np.array([(n.onset_s, n.offset_s, n.pitch_midi) for n in recording.labels().notes])

    return read


@pytest.mark.parametrize(
    "text",
    [
        HEADER + BODY,
        "\ufeff" + (HEADER.lower().replace(":", ": ") + BODY).replace("\n", " \r\n"),
        HEADER.replace("#MP3", "#VERSION:1.1.0\n#AUDIO") + BODY.replace("- 12", "- 12 15"),
        HEADER + "#RELATIVE:yes\n" + BODY.replace("- 12\n: 20", "- 12 15\n: 5"),
        HEADER + "P1\n: 0 4 0 La\n: 20 5 4 la\nP 2\n: 5 2 -3 la\n: 20 5 4 la\n",
    ],
    ids=["plain", "windows", "version 1", "relative", "duet"],
)
def test_a_chart_gives_its_pitched_notes(notes_of, text):
    np.testing.assert_allclose(notes_of(text), NOTES)


def test_a_chart_in_an_impossible_octave_is_moved_into_the_range_of_singing(notes_of):
    assert notes_of(HEADER + ": 0 4 60 La\n: 5 2 57 la\n")[:, 2].tolist() == [72, 69]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + ": 0 4 La\n", r"song\.txt: line 6"),
        (HEADER + "B 4 200\n", r"song\.txt: line 6"),
        (HEADER.replace("150,0", "fast"), "#BPM must be a number"),
        (HEADER.replace("150,0", "0"), "#BPM must be above 0"),
        ("#VERSION:2.0.0\n" + HEADER, "version 2.0.0"),
    ],
)
def test_a_damaged_chart_is_refused(notes_of, text, message):
    with pytest.raises(NotewrightError, match=message):
        notes_of(text)


def test_songs_are_grouped_by_artist_and_only_their_sung_audio_is_used(put, tmp_path, caplog):
    for song, artist in ("a", "Band"), ("b", "band"), ("c", "Other"):
        put(f"songs/{song}/song.txt", HEADER.replace("Band", artist) + BODY)
        put(f"songs/{song}/instrumental.txt", HEADER.replace("Audio", "instrumental") + BODY)
        put(f"songs/{song}/license.txt", "# Terms\n")
        put(f"songs/{song}/audio.flac")
        put(f"songs/{song}/instrumental.flac")
    put("songs/d/song.txt", HEADER + BODY)
    found = {each.name: each.group for each in FolderCorpus(tmp_path / "songs").recordings("train")}
    assert found == {"a/audio": "band", "b/audio": "band", "c/audio": "other"}
    assert "d/song.txt: not used" in caplog.text


def test_a_published_chart_gives_the_converted_notes(real_data, tmp_path):
    converted = real_data / "corpora/ultrastar/jonathan-coulton/code-monkey.notes.csv"
    shutil.copy(real_data / "layouts/ultrastar/Jonathan Coulton - Code Monkey/song.txt", tmp_path)
    shutil.copy(converted.with_name("code-monkey.opus"), tmp_path / "audio.opus")
    notes, expected = FolderCorpus(tmp_path).recordings("train")[0].labels().notes, read_notes(converted)
    for field in "onset_s", "offset_s", "pitch_midi":
        np.testing.assert_allclose(getattr(notes, field), getattr(expected, field), atol=1e-4)
