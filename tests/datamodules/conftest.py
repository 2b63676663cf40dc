import pickle

import mido
import numpy as np
import pytest
import soundfile

from datamodules.corpora.registry import open_corpus


@pytest.fixture
def put(tmp_path):
    """Write a file under `tmp_path`: the given text, or else a tenth of a second with a tone on the right."""

    def write(name, text=None):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if text is None:
            tone = 0.5 * np.sin(np.arange(800) * 2 * np.pi / 20)
            soundfile.write(path, np.column_stack([0 * tone, tone]), 8000)
        else:
            path.write_text(text)
        return path

    return write


@pytest.fixture
def put_midi(put):
    """Write one track per keyword, each with a note from 0.5 s to 1 s, which a pedal holds until 2 s."""

    def write(name, tempo_change=False, **pitches):
        file = mido.MidiFile(ticks_per_beat=100)
        for track_name, pitch in pitches.items():
            file.add_track(track_name).extend(
                [
                    mido.Message("note_on", note=pitch, time=100),
                    mido.Message("control_change", control=64, value=127),
                    mido.Message("note_off", note=pitch, time=100),
                    mido.Message("control_change", control=64, value=0, time=200),
                ]
            )
        if tempo_change:
            file.add_track().append(mido.MetaMessage("set_tempo", tempo=250_000, time=150))
        file.save(put(name, ""))

    return write


@pytest.fixture
def parts(tmp_path):
    """The recordings of a corpus under `tmp_path` by split and name, pickled as for a worker."""

    def read(name, **options):
        corpus = open_corpus(name, tmp_path, options)
        found = {
            split: {each.name: each for each in corpus.recordings(split)}
            for split in ("train", "val", "test")
        }
        return pickle.loads(pickle.dumps(found))

    return read
