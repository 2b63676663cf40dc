import threading

import numpy as np
import pytest

from notewright.chunking import Chunking, Windows, kept_frames, marked, run_chunked
from notewright.models.nmp.transcriber import PAPER_CHUNKING


def cut_at_random(signal, rng):
    return np.split(signal, np.sort(rng.integers(0, len(signal) + 1, rng.integers(0, 9))))


@pytest.mark.parametrize("seed", range(40))
def test_the_identity_comes_back_whatever_the_block_and_batch_sizes(seed):
    rng = np.random.default_rng(seed)
    hop, margin = int(rng.integers(1, 20)), int(rng.integers(0, 25))
    signal = rng.random((rng.integers(0, 200), 2), np.float32)
    chunking = Chunking(window=hop + 2 * margin, hop=hop, lead=margin, trim=margin, keep=hop)
    batch_size, workers = rng.integers(1, 5, 2).tolist()
    joined = run_chunked(cut_at_random(signal, rng), chunking, lambda x: {"x": x}, batch_size, None, workers)
    np.testing.assert_array_equal(joined["x"], signal)
    pieces = kept_frames(
        Windows(marked([signal[:, 0]]), chunking), lambda x: {"x": x}, batch_size, None, workers
    )
    np.testing.assert_array_equal(np.concatenate([piece["x"] for piece in pieces]), signal * [1, 0] + [0, 1])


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


def test_reading_goes_on_while_workers_predict_but_only_a_little_way():
    read, has_read_on = [], threading.Event()

    def blocks():
        for number in range(100):
            read.append(number)
            if number == 3:
                has_read_on.set()
            yield np.zeros(4)

    def predict(windows):
        assert has_read_on.wait(60)
        return {"x": windows}

    next(kept_frames(Windows(blocks(), Chunking(4, 4, 0, 0, 4)), predict, workers=2))
    assert 3 < len(read) < 10


def test_a_fault_in_reading_is_raised_and_leaves_no_thread_behind():
    def blocks():
        yield np.zeros(400)
        raise OSError("gone")

    before = threading.active_count()
    with pytest.raises(OSError, match="gone"):
        run_chunked(blocks(), Chunking(4, 4, 0, 0, 4), lambda x: {"x": x}, workers=2)
    assert threading.active_count() == before
