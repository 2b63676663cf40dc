"""Finds the encoder delay: the samples that a lossy encoder puts in front of the recording."""

import av
from av.container import InputContainer

_SAME_TIME_S = 1e-4
# The samples that each codec's usual encoders put in front, for files that do not say.
_USUAL_DELAYS = {
    **{"aac": 1024, "aac_latm": 1024, "ac3": 256, "eac3": 256, "opus": 312},
    **{"mp3": 1105, "mp2": 481, "mpc7": 481, "mpc8": 481},
}
# FFmpeg's WMA encoder, known by its settings, puts one frame in front, but its decoder would skip two.
_FFMPEG_WMA_SETTINGS = (("wmav1", b"\0\0\1\0"), ("wmav2", b"\0\0\0\0\1\0\0\0\0\0"))


def codec_name(stream: av.AudioStream) -> str:
    """Return the codec's name, whichever of FFmpeg's decoders reads it: `mp3` for `mp3float`."""
    return stream.codec_context.name.removesuffix("float")


def is_ffmpeg_wma(stream: av.AudioStream) -> bool:
    """Tell whether the stream is WMA that FFmpeg's own encoder wrote."""
    return (codec_name(stream), stream.codec_context.extradata) in _FFMPEG_WMA_SETTINGS


def start_delay(
    container: InputContainer, stream: av.AudioStream, start: av.Packet, first: av.AudioFrame
) -> int:
    """Return how many decoded samples precede the recording, given the first packet and the first frame.

    The count is negative for a video whose sound starts after its picture.
    """
    start_s, first_s = float((start.pts or 0) * (start.time_base or 0)), first.time or 0.0
    if is_ffmpeg_wma(stream):
        delay = first.samples
    elif first_s - start_s > _SAME_TIME_S:  # The file states its delay, and the decoder has skipped it.
        delay = 0
    else:
        delay = _usual_delay(codec_name(stream), bytes(start), first)
    picture_s = _picture_start_s(container)
    # Tracks that begin together tell nothing of the delay. Otherwise their time stamps allow for it.
    if picture_s is None or abs(picture_s - start_s) < _SAME_TIME_S:
        return delay
    return min(delay, round((picture_s - first_s) * first.sample_rate))


def _usual_delay(codec: str, packet: bytes, first: av.AudioFrame) -> int:
    """Return the delay of the codec's usual encoders, for a file that states none."""
    if codec not in ("mp2", "mp3") or len(packet) < 2:
        return _USUAL_DELAYS.get(codec, 0)
    # Containers mix up the layers, and a whole MP3 file put into one brings its silent header frame along.
    is_header = b"Xing" in packet[:42] or b"Info" in packet[:42]
    return _USUAL_DELAYS["mp3" if packet[1] >> 1 & 3 == 1 else "mp2"] + first.samples * is_header


def _picture_start_s(container: InputContainer) -> float | None:
    """Return the time of a video's first picture, from which its times count, or None without a video."""
    for video in container.streams.video:
        is_cover = video.disposition & video.disposition.attached_pic
        if not is_cover and video.start_time is not None and video.time_base is not None:
            return float(video.start_time * video.time_base)
    return None
