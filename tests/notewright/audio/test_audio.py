import pickle
import struct
import tracemalloc
from contextlib import nullcontext
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile
import soxr

import notewright.audio
from notewright.audio import AUDIO_SUFFIXES, Audio
from notewright.errors import NotewrightError

pytestmark = pytest.mark.filterwarnings("error")

LOSSY = ("8 bits", "clipped", "ogg", "opus", "mp3", "m4a", "aac", "webm", "video")


def noise(*shape):
    return np.random.default_rng(0).uniform(-0.5, 0.5, shape).astype(np.float32)


def test_every_way_of_saving_gives_the_clean_signal(take_name, saved_take, sung_phrase, capfd):
    path, clean = saved_take(take_name), sung_phrase(16000)
    capfd.readouterr()
    audio = Audio.from_file(path)
    found = audio.samples(16000)

    assert found.dtype == np.float32
    assert 0 <= len(found) - len(clean) < 0.05 * 16000
    assert audio.measured_duration_s() == pytest.approx(3, abs=0.1)
    # A shift of one sample would leave an error of 0.3.
    found = found[: len(clean)]
    error = np.linalg.norm(found / np.linalg.norm(found) - clean / np.linalg.norm(clean))
    assert error < (0.15 if any(word in take_name for word in LOSSY) else 0.005)
    assert capfd.readouterr() == ("", "")


def test_rarer_containers_are_read_in_time(container_name, saved_take, sung_phrase, capfd):
    path, clean = saved_take(container_name), sung_phrase(16000)
    capfd.readouterr()
    found = Audio.from_file(path).samples(16000)

    assert path.suffix in AUDIO_SUFFIXES
    assert len(found) / 16000 == pytest.approx(3, abs=0.1)
    correlation = np.fft.irfft(np.fft.rfft(found, 2**17) * np.fft.rfft(clean, 2**17).conj())
    assert np.argmax(np.roll(correlation, 16000)) - 16000 == pytest.approx(0, abs=2)
    assert correlation.max() > 0.95 * np.linalg.norm(found) * np.linalg.norm(clean)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("magic", "speech_bytes", "comfort_noise"), [(b"#!AMR\n", 12, b"\x44"), (b"#!AMR-WB\n", 17, b"\x4c")]
)
def test_the_silence_frames_of_a_voice_memo_keep_their_time(tmp_path, magic, speech_bytes, comfort_noise):
    rng = np.random.default_rng(0)
    speech = b"".join(b"\x04" + rng.bytes(speech_bytes) for _ in range(20))
    pause = 5 * (comfort_noise + bytes(5) + 7 * b"\x7c")
    (tmp_path / "memo.amr").write_bytes(magic + pause + speech + pause)
    level = Audio.from_file(tmp_path / "memo.amr").samples(8000).reshape(-1, 160).std(axis=1)
    assert len(level) == 100
    assert level[40:60].mean() > 10 * max(level[:39].mean(), level[75:].mean())


def test_a_bad_file_is_named_with_its_cause(bad_take, capfd):
    path, cause = bad_take
    capfd.readouterr()
    with pytest.raises(NotewrightError) as caught:
        Audio.from_file(path).samples(16000)
    assert str(caught.value).startswith(f"{path}: ")
    assert caught.match(f": .*{cause}")
    assert capfd.readouterr() == ("", "")


def test_ordinary_audio_is_exactly_the_mean_of_its_channels(tmp_path):
    samples = noise(25 * 8000, 2)
    soundfile.write(tmp_path / "take.wav", samples, 8000, "FLOAT")
    assert np.array_equal(Audio.from_file(tmp_path / "take.wav").samples(8000), samples.mean(axis=1))
    assert np.array_equal(Audio.from_file(tmp_path / "take.wav", channel=1).samples(8000), samples[:, 1])
    assert np.array_equal(Audio.from_array(samples[:, 0], 8000).samples(8000), samples[:, 0])


@pytest.mark.parametrize("segment_s", [0.37, 10])
@pytest.mark.parametrize("name", ["stereo", "vbr mp3", "opus", "m4a", "opposite phase", "dc offset"])
def test_the_result_does_not_depend_on_the_block_size(name, segment_s, saved_take, monkeypatch):
    monkeypatch.setattr(notewright.audio, "_SEGMENT_S", 60)
    whole = Audio.from_file(saved_take(name)).samples(22050)
    monkeypatch.setattr(notewright.audio, "_SEGMENT_S", segment_s)
    assert np.allclose(Audio.from_file(saved_take(name)).samples(22050), whole, atol=1e-3)


def test_streaming_equals_resampling_at_once():
    samples = noise(25 * 8000)
    found = Audio.from_array(samples, 8000).samples(22050)
    assert np.allclose(found, soxr.resample(samples, 8000, 22050), atol=1e-6)


def test_opposite_phase_is_found_after_a_long_quiet_start():
    music = noise(5 * 8000, 1) * np.float32([1, -1])
    samples = np.concatenate([noise(22 * 8000, 1).repeat(2, axis=1) / 100, music])
    assert np.array_equal(Audio.from_array(samples, 8000).samples(8000)[22 * 8000 :], music[:, 0])


def test_a_constant_is_silence():
    assert not Audio.from_array(np.full(21 * 8000, 0.3), 8000).samples(16000).any()


def test_channels_can_be_read_apart():
    samples = noise(8000, 2)
    found = np.concatenate(list(Audio.from_array(samples, 8000).channel_blocks(16000)))
    assert np.allclose(found, soxr.resample(samples, 8000, 16000), atol=1e-6)


def test_channels_read_apart_are_in_phase_too(saved_take):
    left, right = np.concatenate(list(Audio.from_file(saved_take("opposite phase")).channel_blocks(8000))).T
    assert np.allclose(left, right, atol=1e-4)


def test_ogg_streams_joined_end_to_end_are_all_read(saved_take, tmp_path, sung_phrase):
    soundfile.write(tmp_path / "second.ogg", sung_phrase(), 44100)
    joined = tmp_path / "joined.ogg"
    joined.write_bytes(saved_take("ogg").read_bytes() + (tmp_path / "second.ogg").read_bytes())
    assert len(Audio.from_file(joined).samples(8000)) / 8000 == pytest.approx(6, abs=0.1)


def with_uneven_stamps(source, target):
    """As FFmpeg writes Opus from a source whose own time stamps waver."""
    with av.open(str(source)) as old, av.open(str(target), "w", options={"page_duration": "200000"}) as new:
        stream = new.add_stream_from_template(old.streams.audio[0])
        for number, packet in enumerate(each for each in old.demux() if each.size):
            packet.pts = packet.dts = packet.pts + 488 * (75 <= number < 100)
            packet.stream = stream
            new.mux(packet)
    return target


@pytest.mark.parametrize("rate", [48000, 16000])
def test_opus_with_uneven_time_stamps_is_read_whole(tmp_path, sung_phrase, monkeypatch, rate):
    monkeypatch.setattr(notewright.audio, "_SEGMENT_S", 0.6)
    soundfile.write(tmp_path / "even.opus", sung_phrase(rate), rate, format="OGG", subtype="OPUS")
    uneven = with_uneven_stamps(tmp_path / "even.opus", tmp_path / "uneven.opus")
    clean, found = (Audio.from_file(path).samples(16000) for path in (tmp_path / "even.opus", uneven))
    assert 0 <= len(found) - len(clean) < 0.02 * 16000
    assert np.linalg.norm(found[: len(clean)] - clean) < 0.15 * np.linalg.norm(clean)

    data = uneven.read_bytes()
    uneven.write_bytes(data[: len(data) * 6 // 10] + data[len(data) * 8 // 10 :])
    with pytest.raises(NotewrightError, match="damaged"):
        Audio.from_file(uneven).samples(16000)


def test_tags_after_the_samples_are_not_heard(saved_take, tmp_path):
    plain = saved_take("16 bits")
    (tmp_path / "take.wav").write_bytes(plain.read_bytes() + b"id3 " + struct.pack("<I", 500) + b"x" * 500)
    assert Audio.from_file(tmp_path / "take.wav").measured_duration_s() == 3


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x.T,
        lambda x: x.astype(np.float64),
        lambda x: x.tolist(),
        lambda x: (x * 2**15).astype(np.int16),
        lambda x: (x * 2**15).astype(np.int16).tolist(),
        lambda x: (x * 2**31).astype(">i4"),
        lambda x: (x * 128 + 128.5).astype(np.uint8),
        lambda x: pytest.importorskip("torch").tensor(x.T, requires_grad=True),
        lambda x: pytest.importorskip("torch").tensor(x).bfloat16(),
    ],
)
def test_arrays_of_any_type_and_orientation(convert):
    samples = noise(4000, 2)
    audio = Audio.from_array(convert(samples), 8000)
    assert audio.duration_s == 0.5
    assert np.allclose(audio.samples(8000), samples.mean(axis=1), atol=0.005)


@pytest.mark.parametrize("shape", [(0,), (0, 2), (2, 0), (1,), (40,)])
def test_arrays_of_next_to_nothing(shape):
    assert len(Audio.from_array(np.zeros(shape), 8000).samples(16000)) == 2 * np.prod(shape)


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [
        (np.zeros(10), None, "needs its sample_rate"),
        (np.zeros(10), 44.1, "sample rate of 44.1 Hz is outside"),
        (np.zeros((2, 2, 10)), 8000, "one or two axes"),
        (np.zeros(10, complex), 8000, "real numbers"),
        ([[0.0, 0.0], [0.0]], 8000, "differ in length"),
        (np.zeros((100, 65)), 8000, "65 channels; the limit is 64"),
        (np.broadcast_to(0.0, 13 * 3600 * 8000), 8000, "limit of 12 hours"),
    ],
)
def test_bad_arrays_are_refused_before_reading(samples, rate, cause):
    with pytest.raises(NotewrightError, match=cause):
        Audio.from_array(samples, rate)


def test_the_duration_limit_holds_where_the_header_tells_nothing(saved_take, monkeypatch):
    monkeypatch.setattr(notewright.audio, "MAX_DURATION_S", 1)
    with pytest.raises(NotewrightError, match="longer than the limit"):
        Audio.from_file(saved_take("16 bits"))
    audio = Audio.from_file(saved_take("length unknown"))
    assert audio.duration_s is None
    with pytest.raises(NotewrightError, match="longer than the limit"):
        audio.samples(8000)


def test_a_missing_channel_and_a_folder_are_refused(saved_take, tmp_path):
    with pytest.raises(NotewrightError, match="no channel 2"):
        Audio.from_file(saved_take("clean"), channel=1)
    with pytest.raises(NotewrightError, match="not a regular file"):
        Audio.from_file(tmp_path)


def test_audio_can_go_to_a_worker_and_be_read_again(saved_take):
    audio = Audio.from_file(saved_take("m4a"))
    assert np.array_equal(audio.samples(8000), pickle.loads(pickle.dumps(audio)).samples(8000))


def test_memory_is_far_below_the_size_of_the_file(tmp_path):
    soundfile.write(tmp_path / "long.wav", np.zeros((600 * 8000, 2), np.int16), 8000)
    tracemalloc.start()
    count = sum(map(len, Audio.from_file(tmp_path / "long.wav").blocks(16000)))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert count == 600 * 16000
    assert peak < 5e6


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="counts open descriptors in /dev/fd")
@pytest.mark.parametrize("is_damaged", [False, True])
def test_no_descriptor_stays_open_where_libsndfile_closes_none(tmp_path, monkeypatch, is_damaged):
    class WindowsLibsndfile:
        def __getattr__(self, name):
            return getattr(library, name)

        def sf_open_fd(self, descriptor, mode, info, close):
            return library.sf_open_fd(descriptor, mode, info, False)

    soundfile.write(path := tmp_path / "take.wav", noise(200_000), 8000)
    if is_damaged:  # An encoding that no decoder knows.
        path.write_bytes(path.read_bytes().replace(b"fmt \x10\0\0\0\1\0", b"fmt \x10\0\0\0\x77\x77"))
    library = soundfile._snd
    monkeypatch.setattr(soundfile, "_snd", WindowsLibsndfile())
    before = len(list(Path("/dev/fd").iterdir()))
    with pytest.raises(NotewrightError) if is_damaged else nullcontext():
        audio = Audio.from_file(path)
        audio.samples(8000)
        next(audio.blocks(8000))  # A reader that stops early.
    assert len(list(Path("/dev/fd").iterdir())) == before
