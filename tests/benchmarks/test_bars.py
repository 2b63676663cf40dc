import numpy as np

from benchmarks import bars


def test_the_generated_pieces_cover_six_metres_and_keep_their_notes_on_the_beats(monkeypatch):
    monkeypatch.setattr(bars, "fonts_of", lambda folder, split: [])
    monkeypatch.setattr(bars, "play", lambda *arguments: np.zeros(10, np.float32))
    pieces = [piece for piece, _ in bars._generated(1, "val")]
    assert sorted(map(bars.metre_of, pieces)) == [
        (2, True),
        (3, False),
        (4, False),
        (4, True),
        (5, False),
        (7, False),
    ]
    for piece in pieces:
        onsets_s = np.concatenate([part.notes.onset_s for part in piece.parts])
        assert np.median(abs(piece.beats.downbeats_s[:, None] - onsets_s).min(axis=1)) < 0.05
