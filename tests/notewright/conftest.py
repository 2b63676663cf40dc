"""One sung phrase, saved in every way that people's files arrive."""

import functools
import struct
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile
import soxr

RATE = 44100
PHRASE_S = 3.0
PHRASE = ((0.5, 0.95, 57), (1.0, 1.45, 60), (1.5, 1.95, 64), (2.0, 2.7, 62))


@functools.cache
def _phrase(rate=RATE):
    """Four vowels with vibrato, the same signal at any rate from 8 kHz up."""
    time_s = np.arange(round(PHRASE_S * rate)) / rate
    samples = np.zeros_like(time_s)
    for onset_s, offset_s, pitch in PHRASE:
        inside = (time_s >= onset_s) & (time_s < offset_s)
        age_s, hz = time_s[inside] - onset_s, 440 * 2 ** ((pitch - 69) / 12)
        phase = 2 * np.pi * hz * (age_s + 0.0002 * np.sin(2 * np.pi * 5.5 * age_s))
        envelope = np.minimum(1, np.minimum(age_s / 0.02, (offset_s - onset_s - age_s) / 0.04))
        for number in range(1, int(3300 / hz)):
            formants = sum(np.exp(-(((number * hz - centre) / 200) ** 2)) for centre in (750, 1200, 2700))
            samples[inside] += 0.12 * envelope * (1 + 2 * formants) / number * np.sin(number * phase)
    return samples.astype(np.float32)


def _channels(*gains):
    return _phrase()[:, None] * np.float32(gains)


def _sndfile(name, samples=None, rate=RATE, **options):
    def save(folder):
        soundfile.write(folder / name, _phrase(rate) if samples is None else samples(), rate, **options)
        return folder / name

    return save


def _ffmpeg(name, container, codec, rate=RATE, pictures=False, sound=True, late_s=0.0, **options):
    def save(folder):
        with av.open(str(folder / name), "w", container, options=options) as file:
            file.metadata["title"] = "Cafe song"
            video = file.add_stream("mpeg4", rate=2, width=32, height=32) if pictures else None
            audio = file.add_stream(codec, rate=rate, layout="stereo") if sound else None
            if sound and codec.startswith("wma"):
                audio.codec_context.bit_rate = 128_000
            if sound and codec == "aac":  # At the default rate, older encoders cost `melody` a note.
                audio.codec_context.bit_rate = 256_000
            if pictures:
                for _ in range(round(2 * PHRASE_S)):
                    file.mux(video.encode(av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))))
                file.mux(video.encode())
            if sound:
                start = round(late_s * rate)
                frame = av.AudioFrame.from_ndarray(np.tile(_phrase(rate)[start:], (2, 1)), "fltp", "stereo")
                frame.sample_rate, frame.time_base, frame.pts = rate, Fraction(1, rate), start
                file.mux(audio.encode(frame) + audio.encode())
        return folder / name

    return save


def _dsf(folder):
    """One-bit samples from a first-order modulator, least significant bit first."""
    rate, block = 64 * RATE, 4096
    density = (1 + soxr.resample(_phrase(), RATE, rate, "LQ").astype(float)) / 2
    bits = np.diff(np.floor(np.cumsum(density)), prepend=0).astype(bool)
    data = np.packbits(bits, bitorder="little").tobytes()
    data += b"\x69" * (-len(data) % block)
    header = struct.pack("<4sQQQ", b"DSD ", 28, 92 + len(data), 0)
    header += struct.pack("<4sQ6IQ2I", b"fmt ", 52, 1, 0, 1, 1, rate, 1, len(bits), block, 0)
    (folder / "take.dsf").write_bytes(header + struct.pack("<4sQ", b"data", 12 + len(data)) + data)
    return folder / "take.dsf"


def _edited(save, edit):
    def save_and_edit(folder):
        path = save(folder)
        path.write_bytes(edit(path.read_bytes()))
        return path

    return save_and_edit


def _with_length(length):
    field = struct.pack("<I", length)
    return _edited(_sndfile("take.wav"), lambda data: data[:4] + field + data[8:40] + field + data[44:])


def _wrapped_in_wav(mp3):
    frames = mp3[mp3.index(b"\xff\xfb") :]
    form = struct.pack("<4s4sI2H2I2H", b"WAVE", b"fmt ", 16, 0x55, 2, RATE, 16000, 1, 0)
    data = struct.pack("<4sI", b"data", len(frames)) + frames
    return struct.pack("<4sI", b"RIFF", len(form + data)) + form + data


def _cut(save):
    return _edited(save, lambda data: data[: len(data) * 6 // 10])


def _holding(name, content):
    return _edited(_sndfile(name, format="WAV"), lambda _: content)


def _spoilt(value):
    return _sndfile("take.wav", lambda: np.insert(_phrase(), RATE, value), subtype="FLOAT")


TAKES = {
    "clean": _sndfile("take.wav", subtype="FLOAT"),
    "8 bits": _sndfile("take.wav", subtype="PCM_U8"),
    **{f"{bits} bits": _sndfile("take.wav", subtype=f"PCM_{bits}") for bits in (16, 24, 32)},
    "double": _sndfile("take.wav", subtype="DOUBLE"),
    **{suffix: _sndfile(f"take.{suffix}") for suffix in ("flac", "ogg", "aiff", "caf", "w64", "rf64", "au")},
    "opus": _sndfile("take.opus", rate=48000, format="OGG", subtype="OPUS"),
    "vbr mp3": _sndfile("take.mp3", bitrate_mode="VARIABLE", compression_level=0.3),
    "mp3 without a header": _ffmpeg("take.mp3", "mp3", "libmp3lame", write_xing="0"),
    "mp3 with trailing tags": _edited(
        _ffmpeg("take.mp3", "mp3", "libmp3lame"), lambda d: d + b"TAG" + bytes(125)
    ),
    "mp3 with a latin-1 tag": _edited(
        _ffmpeg("take.mp3", "mp3", "libmp3lame"), lambda d: d.replace(b"Cafe song", b"Caf\xe9 song")
    ),
    "m4a": _ffmpeg("take.m4a", "ipod", "aac"),
    "lossless m4a": _ffmpeg("take.m4a", "ipod", "alac"),
    "bare aac": _ffmpeg("take.aac", "adts", "aac"),
    "webm": _ffmpeg("take.webm", "webm", "libopus", rate=48000),
    "live webm": _ffmpeg("take.webm", "webm", "libopus", rate=48000, live="1"),
    "video": _ffmpeg("take.mp4", "mp4", "aac", pictures=True),
    "video with late sound": _ffmpeg("take.mkv", "matroska", "flac", pictures=True, late_s=0.25),
    "m4a named mp3": _ffmpeg("take.mp3", "ipod", "aac"),
    "wav named raw": _sndfile("take.raw", format="WAV"),
    **{f"{rate} Hz": _sndfile("take.wav", rate=rate) for rate in (8000, 11025, 22050, 48000, 96000, 192000)},
    "stereo": _sndfile("take.wav", lambda: _channels(1, 0.5)),
    "six channels": _sndfile("take.wav", lambda: _channels(0.7, 0.7, 1, 0, 0.2, 0.2)),
    "left only": _sndfile("take.wav", lambda: _channels(1, 0)),
    "right only": _sndfile("take.wav", lambda: _channels(0, 1)),
    "opposite phase": _sndfile("take.wav", lambda: _channels(1, -1)),
    "very quiet": _sndfile("take.wav", lambda: _phrase() / 1000, subtype="PCM_24"),
    "clipped": _sndfile("take.wav", lambda: np.clip(_phrase() / _phrase().max() * 1.5, -1, 1)),
    "dc offset": _sndfile("take.wav", lambda: _phrase() + 0.3),
    "length zero": _with_length(0),
    "length unknown": _with_length(2**32 - 1),
    "length from a pipe": _with_length(0x7FFFF000),
    "length out of date": _with_length(2 * RATE),
    "flac without a length": _edited(_sndfile("take.flac"), lambda data: data[:22] + bytes(4) + data[26:]),
    "upper case": _sndfile("TAKE.WAV"),
    "spaces and cjk": _sndfile("我的 歌 テイク 1.wav"),
    "colon and cjk in m4a": _ffmpeg("take: 노래 100%.m4a", "ipod", "aac"),
}
# Rarer ways, which only the reader is tried on.
CONTAINERS = {
    "lossless tta": _ffmpeg("take.tta", "tta", "tta"),
    "lossless voc": _sndfile("take.voc"),
    "lossless sphere": _sndfile("take.sph", format="NIST"),
    "lossless bwf": _sndfile("take.bwf", format="WAV"),
    "dsf": _dsf,
    "ringtone": _ffmpeg("take.m4r", "ipod", "aac"),
    "weba": _ffmpeg("take.weba", "webm", "libopus", rate=48000),
    "fragmented mp4": _ffmpeg("take.mp4", "mp4", "aac", movflags="frag_keyframe+empty_moov"),
    "mp4 without an edit list": _ffmpeg("take.mp4", "mp4", "aac", pictures=True, use_editlist="0"),
    "aac in matroska": _ffmpeg("take.mka", "matroska", "aac"),
    "aac in flv": _ffmpeg("take.flv", "flv", "aac"),
    "latm": _ffmpeg("take.latm", "latm", "aac"),
    **{f"{c} in ts": _ffmpeg("take.ts", "mpegts", c, rate=48000) for c in ("aac", "mp2", "ac3", "libopus")},
    "ts with pictures": _ffmpeg("take.m2ts", "mpegts", "aac", pictures=True),
    "mp3 in wav": _ffmpeg("take.wav", "wav", "libmp3lame"),
    "mp3 file wrapped in wav": _edited(_ffmpeg("take.wav", "mp3", "libmp3lame"), _wrapped_in_wav),
    "mp3 in avi": _ffmpeg("take.avi", "avi", "libmp3lame", pictures=True),
    **{codec: _ffmpeg(f"take.{codec}", codec, codec) for codec in ("mp2", "ac3", "eac3")},
    **{codec: _ffmpeg("take.wma", "asf", codec) for codec in ("wmav1", "wmav2")},
}
# Each with the cause that its message must give.
BAD_TAKES = {
    "nan": (_spoilt(np.nan), "NaN .* at 1.00 s"),
    "infinity": (_spoilt(np.inf), "infinite"),
    "no bytes": (_holding("take.wav", b""), "empty"),
    "no samples": (_sndfile("take.wav", lambda: np.zeros(0)), "empty"),
    "half a header": (_edited(_sndfile("take.wav"), lambda data: data[:30]), "cut off"),
    **{
        f"cut {n}": (_cut(TAKES[n]), "cut.off")
        for n in ("16 bits", "flac", "ogg", "opus", "aiff", "caf", "w64")
    },
    **{f"cut {n}": (_cut(TAKES[n]), "cut.off") for n in ("rf64", "au", "vbr mp3", "m4a", "webm", "video")},
    "cut tta": (_cut(CONTAINERS["lossless tta"]), "cut.off"),
    "cut wavpack": (_cut(_ffmpeg("take.wv", "wv", "wavpack")), "cut.off"),
    "cut m4a with its index first": (
        _cut(_ffmpeg("take.m4a", "ipod", "aac", movflags="faststart")),
        "cut off",
    ),
    **{
        f"text as {s}": (_holding(f"take.{s}", b"la la la\n" * 500), "not an audio")
        for s in ("wav", "mp3", "txt")
    },
    "playlist": (_holding("take.mp3", b"ffconcat version 1.0\nfile other.wav\n"), "not an audio file"),
    "silent film": (_ffmpeg("take.mp4", "mp4", None, pictures=True, sound=False), "no sound track"),
    "missing": (lambda folder: folder / "take.wav", "No such file"),
}


def pytest_generate_tests(metafunc):
    """A test that asks for `take_name`, `container_name` or `bad_take_name` runs on every case."""
    for argument, cases in ("take_name", TAKES), ("container_name", CONTAINERS), ("bad_take_name", BAD_TAKES):
        if argument in metafunc.fixturenames:
            metafunc.parametrize(argument, list(cases))


@pytest.fixture(scope="session")
def sung_phrase():
    return _phrase


@pytest.fixture(scope="session")
def saved_take(tmp_path_factory):
    """The path of a case in TAKES or CONTAINERS, to be left unchanged."""
    return functools.cache(lambda name: (TAKES | CONTAINERS)[name](tmp_path_factory.mktemp("take")))


@pytest.fixture
def bad_take(bad_take_name, tmp_path):
    """A path, and a pattern for what is wrong with it."""
    save, cause = BAD_TAKES[bad_take_name]
    _sndfile("other.wav")(tmp_path)
    return save(tmp_path), cause
