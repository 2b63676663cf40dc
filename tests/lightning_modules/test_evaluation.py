import numpy as np

from lightning_modules.evaluation import Evaluation
from notewright.decoding.nmp import NmpDecoder
from notewright.transcriber import Take
from notewright.types import Labels


def test_tuning_weighs_corpora_equally_and_counts_a_repeat_once():
    evaluation = Evaluation()
    for corpus, name, best in [
        ("a", "1", 0.2),
        ("a", "2", 0.2),
        ("a", "3", 0.2),
        ("b", "1", 0.8),
        ("a", "1", 0.2),
    ]:
        evaluation.add(Take(corpus, name, None, Labels()), {"best": np.array(best)})

    def score(activations, labels, decoder):
        return -(float(decoder.frame_threshold - activations["best"]) ** 2) - decoder.gap_frames

    tuned = evaluation.tuned(
        NmpDecoder(), {"frame_threshold": [0.2, 0.35, 0.5, 0.8], "gap_frames": [2, 20]}, score
    )
    assert (tuned.frame_threshold, tuned.gap_frames) == (0.5, 2)
    assert len(evaluation.apply(lambda *_: 0)) == 4
    evaluation.close()
