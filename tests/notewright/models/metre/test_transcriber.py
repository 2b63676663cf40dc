import numpy as np
import pytest

from notewright import Meter, Note, Notes, NotewrightError, load_transcriber
from notewright.audio import Audio
from notewright.engines.loading import WEIGHTS
from notewright.models.bars.features import note_table
from notewright.models.bars.settings import RELATIONS
from notewright.models.metre.features import NOTE_COLUMNS, SOUND_COLUMNS, beat_features
from notewright.models.metre.sound import CHROMA, RISE, Sound, sound_frames

EXPORT = WEIGHTS / "parts" / "metre.onnx"
CHORDS = (48, 60, 64, 67), (45, 60, 64, 69), (41, 60, 65, 69), (43, 59, 62, 67)


def waltz(bars, beat_s=0.5):
    notes = []
    for bar in range(bars):
        bass, *chord = CHORDS[bar % 4]
        notes.append(Note(3 * bar * beat_s, (3 * bar + 1) * beat_s, bass, 90))
        notes += [
            Note((3 * bar + n) * beat_s, (3 * bar + n + 0.6) * beat_s, p, 65) for n in (1, 2) for p in chord
        ]
    return Notes(notes)


def test_the_checkpoint_and_its_export_agree():
    torch_model, exported = (load_transcriber(EXPORT.with_suffix(s), threads=1) for s in (".pt", ".onnx"))
    expected = torch_model.read(waltz(8), Meter(120))
    for name, values in exported.read(waltz(8), Meter(120)).items():
        np.testing.assert_allclose(values, expected[name], atol=1e-3)


def test_a_piece_of_many_windows_is_counted_whatever_the_given_bars():
    model = load_transcriber(EXPORT, threads=1)
    beats = model.decode(model.read(waltz(50), Meter(120, (4, 4))), model.decoder).beats
    assert beats.place[:150].tolist() == [1, 2, 3] * 50


def test_beats_at_twice_the_written_tempo_are_recognised():
    said = load_transcriber(EXPORT, threads=1).read_beats(np.arange(96) / 4, note_table(waltz(16)), None)
    assert RELATIONS[said["relation"][:, :-1].mean(axis=0).argmax(), 0] == 6


def test_notes_without_beats_are_refused():
    with pytest.raises(NotewrightError, match="needs beats"):
        load_transcriber(EXPORT, threads=1).read(waltz(2))


def test_the_features_of_notes_do_not_depend_on_the_tempo():
    slow, quick = (beat_features(s * np.arange(25), note_table(waltz(8, s)), None) for s in (1.0, 0.5))
    np.testing.assert_allclose(slow[:, NOTE_COLUMNS], quick[:, NOTE_COLUMNS], atol=1e-4)
    assert slow[:, NOTE_COLUMNS].any() and not slow[:, SOUND_COLUMNS].any()


def test_the_sound_tells_onsets_and_pitch_classes_at_any_level_and_across_windows():
    time_s = np.arange(25 * 16_000) / 16_000
    samples = np.sin(2 * np.pi * 440 * time_s) * np.exp(-6 * (time_s % 1))
    loud, soft = (sound_frames(Audio.from_array(gain * samples, 16_000)) for gain in (0.5, 0.01))
    np.testing.assert_allclose(loud, soft, atol=0.05)
    assert (loud[25:-25, RISE].sum(axis=1).reshape(-1, 50).argmax(axis=1) == 25).all()
    assert loud[:, CHROMA][:, 12:].mean(axis=0).argmax() == (69 - 28) % 12


def test_silence_and_beats_beyond_the_recording_give_finite_features():
    sound = Sound.of_frames(sound_frames(Audio.from_array(np.zeros(16_000), 16_000)))
    assert np.isfinite(beat_features(np.arange(9.0), np.zeros((0, 4)), sound)).all()
