"""Warns of a lab's own recordings whose note labels plainly do not fit their audio."""

import logging
from functools import cache

import numpy as np

from datamodules.cache import CachedRecording
from datamodules.derived import Derived, files_digest
from notewright.alignment.label_fit import LabelFit, label_fit
from notewright.audio import Audio
from notewright.engines.loading import WEIGHTS, load_transcriber
from notewright.parts import pitched
from notewright.transcriber import Transcriber

# `melody` is asked only about labels that `nmp` does not find, which may be those of a song's voice.
_JUDGES = "nmp", "melody"
_log = logging.getLogger(__name__)


def warn_of_misfit_labels(corpus: str, cached: CachedRecording) -> None:
    """Transcribe a few excerpts, once for each recording, and warn if few of their labels are found."""
    if (notes := cached.labels().notes) is None:
        return
    rate = cached.sample_rate

    def excerpt(start_s: float, length_s: float) -> Audio:
        return Audio.from_array(cached.read(round(start_s * rate), round(length_s * rate)), rate)

    def measured() -> np.ndarray:
        return np.array(label_fit(pitched(notes), excerpt, cached.length() / rate, map(_judge, _JUDGES)))

    fit = LabelFit(*Derived.of("label-fit", [cached], _judges_digest()).array(measured))
    if fit.is_poor:
        _log.warning(
            "%s: the labels of %s do not fit its audio: %.0f%% of its notes are heard at their times, and "
            "%.0f%% would be by chance. If they are a score, `notewright align AUDIO SCORE` moves them there",
            *(corpus, cached.recording.name, 100 * fit.found, 100 * fit.by_chance),
        )


@cache
def _judge(name: str) -> Transcriber:
    # One thread leaves no pool behind in a process that is about to fork its loaders.
    return load_transcriber(name, threads=1)


@cache
def _judges_digest() -> str:
    return files_digest(WEIGHTS / f"{name}.onnx" for name in _JUDGES)
