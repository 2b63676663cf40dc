import mido
import numpy as np
import pytest
import soundfile

from datamodules.corpora.registry import open_corpus
from datamodules.generated.rendered import soundfonts
from datamodules.generated.rendered.drums import draw_kit, play_drums, read_hits
from datamodules.generated.rendered.measured_tones import TONE_RATE, MeasuredTone
from datamodules.generated.rendered.synthesisers import patches
from notewright.errors import NotewrightError


@pytest.mark.parametrize("patch", patches(0)[::25], ids=lambda patch: f"{patch.family}-{patch.seed}")
def test_a_patch_sounds_at_its_key(patch):
    key = sum(patch.pitch_range) // 2
    heard = MeasuredTone.measure(patch.tone(key, 90, 0.5).samples[TONE_RATE // 10 :], key)
    assert heard.pitch_midi == pytest.approx(key, abs=0.25)


def test_synthesisers_need_no_files_and_validation_has_other_patches(tmp_path):
    corpus = open_corpus("synthesiser", tmp_path, {"count": 1, "duration_s": 3})
    [train], [val] = corpus.recordings("train"), corpus.recordings("val")
    assert train.group != val.group
    assert len(train.labels().notes) and train.audio().samples(8000).std() > 0.01


@pytest.fixture
def drums(tmp_path):
    (tmp_path / "drums" / "hits").mkdir(parents=True)
    for name, hz in ("bd_low", 60), ("hat_high", 6000):
        hit = np.sin(2 * np.pi * hz * np.arange(4410) / TONE_RATE)
        soundfile.write(tmp_path / "drums" / "hits" / f"{name}.wav", hit, TONE_RATE)
    (tmp_path / "grooves").mkdir()
    track = [mido.Message("note_on", channel=9, note=key, velocity=100, time=480) for key in (36, 22)]
    mido.MidiFile(tracks=[track]).save(tmp_path / "grooves" / "beat.mid")
    return tmp_path


def test_each_key_plays_its_own_kind_of_hit_on_time(drums):
    kit = draw_kit([], sorted((drums / "drums" / "hits").iterdir()), np.random.default_rng(0))
    track = play_drums(read_hits(drums / "grooves" / "beat.mid"), kit, 1.5)
    before, kick, hat = (np.abs(np.fft.rfft(part)) for part in np.split(track, 3))
    assert not before.any() and 2 * kick.argmax() < 100 and 2 * hat.argmax() > 4000


def test_drums_are_labelled_as_having_no_notes(drums, monkeypatch):
    monkeypatch.setattr(soundfonts, "fonts_of", lambda *_: [])
    [recording] = open_corpus("drums", drums, {"midi_folder": "grooves", "count": 1}).recordings("train")
    assert len(recording.labels().notes) == 0 and recording.audio().samples(16_000).any()


def test_missing_drums_are_named(tmp_path):
    with pytest.raises(NotewrightError, match="drums: no drums there"):
        open_corpus("drums", tmp_path).recordings("train")
