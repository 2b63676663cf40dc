"""`release-1ca8b90` holds an untrained model of `bars` as that release wrote it."""

from pathlib import Path

import pytest

from notewright import Note, Notes, load_transcriber


@pytest.mark.parametrize("name", ["bars.pt", "bars.onnx"])
def test_a_stored_model_of_bars_reads_what_it_read_and_keeps_its_settings(name):
    model = load_transcriber(Path(__file__).parent / "release-1ca8b90" / name, threads=1)
    found = model.read(Notes(Note(n / 4, n / 4 + 0.2, 60 + n % 5) for n in range(6)))
    assert found["chord_beat"] == pytest.approx([0.5665, 0.5704, 0.5844, 0.5864, 0.5858, 0.5947], abs=1e-3)
    assert model.decoder.level_cost == 33
