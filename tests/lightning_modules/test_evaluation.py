import numpy as np

from lightning_modules.evaluation import ActivationStore, gathered, tuned
from notewright.models.nmp.settings import NmpDecoderSettings
from notewright.transcriber import Take
from notewright.types import Labels


def test_tuning_weighs_corpora_equally_and_counts_a_repeat_once(tmp_path):
    store = ActivationStore(tmp_path)
    for corpus, name, best in [
        ("a", "1", 0.2),
        ("a", "2", 0.2),
        ("a", "3", 0.2),
        ("b", "1", 0.8),
        ("a", "1", 0.2),
    ]:
        store.add(Take(corpus, name, None, Labels()), {"best": np.array(best)})

    def score(activations, labels, decoder):
        return -(float(decoder.frame_threshold - activations["best"]) ** 2) - decoder.gap_frames

    found = tuned(
        store, NmpDecoderSettings(), {"frame_threshold": [0.2, 0.35, 0.5, 0.8], "gap_frames": [2, 20]}, score
    )
    assert (found.frame_threshold, found.gap_frames) == (0.5, 2)
    assert len(gathered(store.apply(lambda *_: 0))) == 4
    store.close()
