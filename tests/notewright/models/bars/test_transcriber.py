from dataclasses import replace

import numpy as np
import pytest

from notewright import Note, Notes, NotewrightError, load_transcriber, transcribe
from notewright.engines.loading import WEIGHTS
from notewright.models.bars.features import chord_features, note_table
from notewright.models.bars.settings import BarDecoderSettings

EXPORT = WEIGHTS / "parts" / "bars.onnx"


def tune(count, up=0):
    pitches = np.resize([48, 64, 67, 72, 53, 65, 69, 72, 55, 62, 67, 71], count) + up
    return Notes(
        Note(n / 4, n / 4 + (0.2 if n % 4 else 0.9), pitch) for n, pitch in enumerate(pitches.tolist())
    )


def test_the_checkpoint_and_its_export_agree():
    torch_model, exported = (load_transcriber(EXPORT.with_suffix(s), threads=1) for s in (".pt", ".onnx"))
    assert torch_model.decoder == exported.decoder == BarDecoderSettings()
    expected = torch_model.read(tune(50))
    for name, values in exported.read(tune(50)).items():
        np.testing.assert_allclose(values, expected[name], atol=1e-3)


def test_a_long_piece_is_read_in_windows_that_join_up():
    model = load_transcriber(EXPORT, threads=1)
    whole = model.read(tune(400))
    model.layout = replace(model.layout, keep=120)
    joined = model.read(tune(400))
    assert {len(values) for values in joined.values()} == {400}
    assert np.mean((joined["chord_beat"] > 0.5) == (whole["chord_beat"] > 0.5)) > 0.95


def test_only_the_register_changes_with_the_key():
    plain, moved = (chord_features(note_table(tune(48, up))).features for up in (0, 5))
    assert np.count_nonzero(abs(plain - moved).max(axis=0) > 1e-3) <= 8


@pytest.mark.parametrize(
    "onsets_s",
    [[], [0.0], [0.0, 0.0, 0.01], [0.0, 0.5], [0.0, 0.04, 0.08, 0.12, 0.16], [0.0, 0.5, 1.0, 900.0]],
)
def test_a_few_notes_are_no_error(onsets_s):
    model = load_transcriber(EXPORT, threads=1)
    beats = model.decode(model.read(Notes(Note(at, at + 0.3, 60) for at in onsets_s)), model.decoder).beats
    assert (np.diff(beats.time_s) > 0).all() and (len(onsets_s) > 3 or not len(beats))


def test_as_the_model_it_bars_the_notes_of_nmp():
    age_s = np.arange(8000) / 16_000
    samples = np.concatenate(
        [np.sin(2 * np.pi * hz * age_s) * np.exp(-4 * age_s) for hz in (262, 330, 392, 330) * 3]
    )
    own, usual = transcribe(samples / 3, 16_000, EXPORT), transcribe(samples / 3, 16_000, tempo="auto")
    assert own.meter == usual.meter and own.meter.tempo_bpm == 120 and own.notes == usual.notes


def test_a_bad_setting_is_named():
    with pytest.raises(NotewrightError, match="stiffness"):
        BarDecoderSettings(stiffness=0)
