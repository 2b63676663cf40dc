from functools import partial

import numpy as np
import pytest
import soundfile
import torch

from datamodules.melody import MelodyData
from datamodules.melody.f0_labels import f0_at, solo_f0
from datamodules.melody.remix import Remix
from notewright.errors import NotewrightError
from notewright.models.melody.model import MelodyModel
from notewright.models.melody.settings import (
    MelodyDecoderSettings,
    MelodyFrontEndSettings,
    MelodyNetworkSettings,
)
from notewright.models.melody.transcriber import map_stream
from notewright.types import Note, Notes, PitchTrack, hz_to_midi

RATE = 8000
TIME_S = np.arange(2 * RATE) / RATE
# A glide from 200 to 300 Hz that sounds from 0.5 to 1.5 s.
GLIDE = 0.3 * np.sin(2 * np.pi * (150 * TIME_S + 50 * TIME_S**2)) * (np.abs(TIME_S - 1) < 0.5)


@pytest.fixture
def folder(tmp_path):
    soundfile.write(tmp_path / "glide.wav", GLIDE, RATE)
    rows = (f"{t:.2f},{(150 + 100 * t) * (abs(t - 1) < 0.5)}\n" for t in np.arange(200) / 100)
    (tmp_path / "glide.f0.csv").write_text("time,frequency\n" + "".join(rows))
    return tmp_path


def opened(folder, network="pianonet", **options):
    model = MelodyModel(
        MelodyFrontEndSettings(), MelodyNetworkSettings(network, 0.1), MelodyDecoderSettings()
    )
    entries = [{"corpus": str(folder), "split": "all"}]
    data = MelodyData(train=entries, val=entries, **options)
    data.setup("fit")
    data.fit_to(model)
    return data, model


def examples(data, count):
    return [data.example(data.mixtures["train"], np.random.default_rng(n), True) for n in range(count)]


def test_labels_are_not_interpolated_across_unvoiced_frames():
    track = PitchTrack(np.array([0.02, 0.04, 0.06, 0.08]), np.array([100, 400, 0, 300.0]))
    found = f0_at(track, np.array([0, 0.03, 0.045, 0.055, 0.075, 0.2]))
    assert found == pytest.approx([0, 200, 400, 0, 300, 0])


def test_solo_singing_is_tracked_where_notes_agree_and_unknown_where_none_is():
    f0_hz = solo_f0(np.float32(GLIDE), Notes([Note(0.5, 1.0, 57)]))
    assert f0_hz[55:100] == pytest.approx(150 + np.arange(55, 100), rel=0.004)
    assert not f0_hz[:45].any()
    assert np.isnan(f0_hz[115:145]).all()


def test_training_sees_the_same_segments_as_transcription(folder):
    data, model = opened(folder)
    blocks, layout = [data.mixtures["train"].items()[0][1].read()], model.layout
    whole = np.concatenate(
        list(map_stream(blocks, partial(model.predict, "measure"), layout.hop, layout.margin))
    )
    scaled = model.features.scaled(torch.from_numpy(whole).transpose(0, 1)[None])
    padded = torch.nn.functional.pad(scaled, (0, 0, 8, 64))
    starts = set()
    for example in examples(data, 6):
        starts.add(start := 128 * bool(example["f0_hz"][0]))
        audio, inside, peaks = (
            torch.from_numpy(example[name])[None] for name in ("audio", "inside", "peaks")
        )
        maps = model.features.scaled(model.features(audio, inside, data.margin - 8 * 80, 144), peaks)
        torch.testing.assert_close(maps, padded[:, :, start : start + 144], atol=1e-3, rtol=0)
        frames = start + np.arange(128)
        assert example["f0_hz"] == pytest.approx((150 + frames) * (np.abs(frames - 100) < 50))
    assert starts == {0, 128}


def test_a_remixed_voice_has_the_pitch_of_its_labels(folder):
    data, _ = opened(folder, remix=Remix(voiceless=0, backing_voice=0))
    errors_cents = []
    for example in examples(data, 20):
        voiced = np.flatnonzero(example["f0_hz"])
        frame = voiced[len(voiced) // 2]
        around = example["audio"][data.margin + 80 * frame - 200 :][:400]
        heard_hz = np.abs(np.fft.rfft(around * np.hanning(400), 16000)).argmax() / 2
        errors_cents.append(1200 * np.log2(heard_hz / example["f0_hz"][frame]))
    assert np.median(np.abs(errors_cents)) < 10


def test_a_voiceless_remix_has_music_and_no_melody(folder):
    data, _ = opened(
        folder, remix=Remix(voiceless=1), accompaniments=[{"corpus": str(folder), "split": "all"}]
    )
    assert all(each["audio"].std() > 1e-3 and not each["f0_hz"].any() for each in examples(data, 5))


@pytest.mark.parametrize("options", [{"segment_frames": 30}, {"accompaniments": ["maps"]}])
def test_impossible_settings_are_refused(options):
    with pytest.raises(NotewrightError, match=next(iter(options))):
        MelodyData(**options)


def test_a_lone_tone_sounds_at_its_labels(folder):
    data, _ = opened(folder, remix=Remix(tones=1), segment_frames=256)
    agreed, voiced = 0, 0
    for example in examples(data, 12):
        f0_hz, samples = example["f0_hz"], example["audio"][data.margin : -data.margin]
        assert len(f0_hz) == 256
        frames = np.flatnonzero(f0_hz)
        notes = Notes(Note(at / 100, (at + 1) / 100, float(hz_to_midi(f0_hz[at]))) for at in frames)
        agreed += np.isclose(solo_f0(samples, notes)[frames], f0_hz[frames], rtol=0.03).sum()
        voiced += len(frames)
    assert voiced > 1500
    assert agreed > 0.85 * voiced
