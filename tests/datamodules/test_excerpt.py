import numpy as np
import pytest
import soundfile

from datamodules.cache import CachedRecording
from datamodules.corpora.base import FileRecording
from datamodules.excerpt import Excerpt
from notewright.types import Beats, Labels, Note, Notes

RATE = 8000


@pytest.fixture
def cached(tmp_path):
    """Two seconds, with 220 Hz from the first second on."""
    time_s = np.arange(2 * RATE) / RATE
    soundfile.write(tmp_path / "a.wav", 0.5 * np.sin(2 * np.pi * 220 * time_s) * (time_s >= 1), RATE)
    return CachedRecording.of(FileRecording("a", "a", tmp_path / "a.wav", Labels), RATE, tmp_path, "mix")


@pytest.mark.parametrize("semitones", [-5, 0, 3.5, 12])
def test_the_labels_move_with_the_audio(cached, semitones):
    excerpt = Excerpt(cached, RATE // 2, 3 * RATE, semitones)
    samples, [(onset_s, offset_s, pitch)] = excerpt.read(), excerpt.note_rows(Notes([Note(1, 2, 57)]))
    assert len(samples) == 3 * RATE
    assert np.flatnonzero(abs(samples) > 0.1)[[0, -1]] / RATE == pytest.approx([onset_s, offset_s], abs=0.002)
    assert abs(np.fft.rfft(samples)).argmax() / 3 == pytest.approx(440 * 2 ** ((pitch - 69) / 12), abs=1)
    assert excerpt.beats(Beats(np.array([1.0]), np.array([1]))).time_s == [onset_s]
    assert excerpt.recording_time_s(onset_s) == pytest.approx(1)


def test_an_excerpt_may_overhang_both_ends(cached):
    inside = Excerpt(cached, -RATE, 2 * RATE, 12).inside()
    assert np.flatnonzero(inside)[[0, -1]].tolist() == [RATE // 2, 3 * RATE // 2 - 1]
