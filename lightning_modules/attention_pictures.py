"""Draws the attention model's alignment of notes to frames."""

from itertools import chain

import numpy as np
from matplotlib.figure import Figure

from notewright.audio import Audio
from notewright.chunking import Chunking, Windows
from notewright.models.attention.decoding import LONGEST_VALUE
from notewright.models.attention.model import AttentionModel
from notewright.sheets.score_events import barred_events, first_sung_bar
from notewright.types import Score


def attention_figure(model: AttentionModel, audio: Audio, score: Score) -> Figure:
    """Draw the attention over one window from the first note's bar, with the true onsets as lines."""
    meter, front_end = score.meter, model.front_end_settings
    events = list(barred_events(score))
    first = first_sung_bar(score)
    sixteenths = model.decoder.window_bars * min(meter.sixteenths_per_bar, LONGEST_VALUE)
    frames = sixteenths * front_end.frames_per_sixteenth
    pieces = model.magnitudes(audio, meter, first)
    # Silence follows, in case the score starts after the audio has ended.
    blocks = chain(pieces, [np.zeros((frames, front_end.window // 2 + 1), np.float32)])
    window = next(iter(Windows(blocks, Chunking(frames, frames, lead=0, trim=0, keep=frames))))
    attention = model.greedy([window])[0].attention

    figure = Figure(figsize=(4, 2.6), dpi=100, layout="constrained")
    axes = figure.subplots()
    left, right = (np.array([0, attention.shape[1]]) - 1.5) / front_end.steps_per_sixteenth
    if len(attention):
        extent = (left, right, 0.5, len(attention) + 0.5)
        axes.imshow(attention, cmap="Greys", vmin=0, origin="lower", aspect="auto", extent=extent)
    for start, _ in events:
        if first <= start < first + sixteenths:
            axes.axvline(start - first, color="tab:red", linewidth=0.5, alpha=0.6)
    axes.set(xlim=(left, right), xlabel="Sixteenths (red: true onsets)", ylabel="Output step")
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return figure
