import numpy as np
import pytest

from notewright.chunking import Chunking, Windows, run_chunked
from notewright.transcribers.nmp import PAPER_CHUNKING


def cut_at_random(signal, rng):
    return np.split(signal, np.sort(rng.integers(0, len(signal) + 1, rng.integers(0, 9))))


@pytest.mark.parametrize("seed", range(40))
def test_the_identity_comes_back_whatever_the_block_and_batch_sizes(seed):
    rng = np.random.default_rng(seed)
    hop, margin = int(rng.integers(1, 20)), int(rng.integers(0, 25))
    signal = rng.random((rng.integers(0, 200), 2), np.float32)
    chunking = Chunking(window=hop + 2 * margin, hop=hop, lead=margin, trim=margin, keep=hop)
    joined = run_chunked(cut_at_random(signal, rng), chunking, lambda x: {"x": x}, int(rng.integers(1, 5)))
    np.testing.assert_array_equal(joined["x"], signal)


def test_the_paper_s_windows_and_frames():
    blocks = [np.zeros(200_607, np.float32)]
    assert len(list(Windows(blocks, PAPER_CHUNKING))) == 6
    joined = run_chunked(blocks, PAPER_CHUNKING, lambda x: {"x": x[:, ::256]})
    assert len(joined["x"]) == 787


def test_no_input_gives_no_frames_of_the_right_shape():
    joined = run_chunked([], Chunking(8, 4, 2, 2, 4), lambda x: {"x": np.zeros((len(x), 8, 5))})
    assert joined["x"].shape == (0, 5)


def test_progress_rises_to_the_length_of_the_input():
    seen = []
    run_chunked([np.zeros(10)], Chunking(8, 4, 2, 2, 4), lambda x: {"x": x}, on_steps=seen.append)
    assert seen == [4, 8, 10]
