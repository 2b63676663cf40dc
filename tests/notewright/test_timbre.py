from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from notewright import Note, Notes, Transcription, timbre
from notewright.cli import main
from notewright.engines.loading import load_transcriber
from tests.notewright.sheets.test_keys import cadences, recorded


@pytest.mark.parametrize(
    ("heard", "flags", "clefs"),
    [
        (["guitar"] * 10, [], ["G-1"]),
        (["keys"] * 10, [], ["G", "F"]),
        (["guitar"] * 7 + ["other"] * 3, [], ["G", "F"]),
        (["guitar"] * 10, ["--instrument=piano"], ["G", "F"]),
    ],
)
def test_chords_get_a_guitars_staff_only_if_they_plainly_sound_like_one(
    tmp_path, monkeypatch, capsys, heard, flags, clefs
):
    result = Transcription(Notes(Note(0, 1, 60, part=part) for part in heard))
    band = SimpleNamespace(decoder=load_transcriber("band").decoder, transcribe=lambda audio: result)
    monkeypatch.setattr(timbre, "load_transcriber", lambda *arguments: band)
    take = recorded(tmp_path / "take.wav", cadences(45)[:16])
    assert main(["transcribe", take, "--tempo=120", "--format=musicxml", "-o", str(tmp_path), *flags]) == 0
    found = ElementTree.parse(tmp_path / "take.musicxml").iterfind(".//measure[1]//clef")
    assert [clef.findtext("sign") + clef.findtext("clef-octave-change", "") for clef in found] == clefs
    assert ("sounds like a guitar" in capsys.readouterr().out) == (len(clefs) == 1)
