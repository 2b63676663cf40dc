import json

import numpy as np

from experiments import fingering
from notewright.sheets.fingering import TABLES, strings_of
from notewright.types import Note, Notes

PITCHES = [57, 59, 60, 62] * 20


def test_the_fit_learns_a_players_habit_from_either_kind_of_file(tmp_path):
    rows = "".join(f"{at / 2},{pitch},6\n" for at, pitch in enumerate(PITCHES))
    (tmp_path / "01_a.strings.csv").write_text("onset,pitch,string\n" + rows)
    notes = [{"time": at / 2, "value": pitch + 0.1} for at, pitch in enumerate(PITCHES)]
    thickest = {"namespace": "note_midi", "annotation_metadata": {"data_source": "0"}, "data": notes}
    (tmp_path / "02_a.jams").write_text(json.dumps({"annotations": [thickest]}))
    assert fingering.read_take(tmp_path / "02_a.jams") == fingering.read_take(tmp_path / "01_a.strings.csv")
    assert fingering.main(["fit", str(tmp_path), "--output", str(tmp_path / "costs.json")]) == 0
    tables = json.loads((tmp_path / "costs.json").read_text())
    costs = np.concatenate([np.ravel(tables[name]) for name in TABLES])
    line = Notes(Note(at / 2, at / 2 + 0.4, pitch) for at, pitch in enumerate(PITCHES[:8]))
    assert set(strings_of(line, fingering.GUITAR, costs)) == {6}
    assert 6 not in strings_of(line, fingering.GUITAR)


def test_a_take_without_strings_is_named(tmp_path, capsys):
    (tmp_path / "a.strings.csv").write_text("onset,pitch\n0,60\n")
    assert fingering.main(["score", str(tmp_path)]) == 1
    assert "a.strings.csv: needs an onset, a pitch and a string" in capsys.readouterr().err


def test_the_bundled_costs_find_most_strings_of_other_guitarists(real_data, capsys):
    assert fingering.main(["score", str(real_data / "benchmark" / "guitarset")]) == 0
    assert float(capsys.readouterr().out.split("notes found by nmp: ")[1].split("%")[0]) >= 65
