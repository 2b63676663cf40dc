"""The page of a result that was written with a sheet's flags."""

import shlex

import numpy as np
import soundfile

from notewright import read_notes
from notewright.cli import main
from tests.notewright.formats.page.tabs import press, save_all

TITLE = "-Bob's $HOME `x` </script>"


def test_the_page_keeps_the_recordings_key_and_its_command_repeats_the_flags(
    ready, tmp_path, monkeypatch, valid_sheet
):
    monkeypatch.chdir(tmp_path)
    soundfile.write("take.wav", np.zeros(5 * 8000), 8000)
    rows = "".join(f"{at},{at + 0.9},{60 + at}\n" for at in range(4))
    (tmp_path / "given.csv").write_text("onset,offset,pitch\n" + rows)
    flags = "--notes given.csv --format html --tempo 60 --tab --capo 2 --transpose -2 --start 1 --shortest 8"
    assert main(["transcribe", "take.wav", *flags.split(), f"--title={TITLE}"]) == 0
    tab = ready(tmp_path / "take.html")
    press(tab, "2 k ArrowDown")
    (saved := tmp_path / "saved").mkdir()
    _, *arguments = shlex.split(save_all(tab, saved))
    assert read_notes(saved / "take.mid").pitch_midi.tolist() == [60, 62, 63]
    assert b"\xc0\x18" in (saved / "take.mid").read_bytes()  # A guitar's program.
    monkeypatch.chdir(saved)
    assert main(arguments) == 0
    root = valid_sheet(saved / "take.musicxml")
    assert (root.findtext(".//work-title"), root.findtext(".//words")) == (TITLE, "Capo 2")
    assert read_notes(saved / "take.musicxml").pitch_midi.tolist() == [58, 60, 61]
