"""Draws notes and f0 over the spectrogram, on an axis of pitch."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from notewright.audio import Audio
from notewright.files import atomic_path, printable
from notewright.formats.spectrogram import pitch_range, spectrogram
from notewright.metrics.tuning import in_tuning_of
from notewright.parts import pitched
from notewright.types import Labels, Notes, PitchTrack, Transcription, hz_to_midi

# A longer recording's spectrogram gets wider columns, not more of them.
_MOST_COLUMNS = 2400
# Sound this far below the peak is drawn white.
_RANGE_DB = 60
_NOTE_COLOUR, _F0_COLOUR, _REFERENCE_COLOUR = "#ff9f1c", "#d7191c", "#1f78ff"


def plot_transcription(
    transcription: Transcription,
    audio: Audio,
    reference: Labels | None = None,
    title: str = "",
    span_s: tuple[float, float] | None = None,
) -> Figure:
    """Draw the whole recording, or `span_s` of it. `reference` labels are drawn too, in blue."""
    reference = reference or Labels()
    start_s, end_s = span_s or (0.0, audio.measured_duration_s())
    end_s = max(end_s, start_s + 0.1)
    lowest, highest = pitch_range(transcription, reference)

    figure = Figure(
        figsize=(float(np.clip((end_s - start_s) / 3, 12, 24)), 5.5), dpi=100, layout="constrained"
    )
    axes = figure.add_subplot()
    decibels, column_s = spectrogram(audio, (start_s, end_s), (lowest, highest), _MOST_COLUMNS)
    extent = (start_s, start_s + column_s * decibels.shape[1], lowest, highest)
    axes.imshow(decibels, "Greys", origin="lower", aspect="auto", extent=extent, vmin=-_RANGE_DB, vmax=12)

    labels = reference.notes and in_tuning_of(reference.notes, transcription.notes)
    _draw_notes(axes, transcription.notes, "notes", face=_NOTE_COLOUR + "b0", edge="#7a4500")
    _draw_notes(axes, labels, "reference notes", face="none", edge=_REFERENCE_COLOUR)
    _draw_f0(axes, reference.f0, "reference f0", _REFERENCE_COLOUR + "90", width=3.0)
    _draw_f0(axes, transcription.f0, "f0", _F0_COLOUR, width=1.1)

    octaves = range(-(-lowest // 12) * 12, highest + 1, 12)
    axes.set_yticks(octaves, [f"C{pitch // 12 - 1}" for pitch in octaves])
    axes.set_yticks(range(lowest, highest + 1), minor=True)
    axes.set(xlim=(start_s, end_s), ylim=(lowest, highest), xlabel="Time (s)", ylabel="Pitch")
    axes.set_title(printable(title), loc="left", parse_math=False, fontfamily=_title_fonts())
    if len(axes.get_legend_handles_labels()[0]) > 1:
        axes.legend(loc="upper right", ncols=4)
    return figure


def write_plot(
    path: Path, transcription: Transcription, audio: Audio, title: str, reference: Labels | None = None
) -> None:
    with atomic_path(path) as partial, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        plot_transcription(transcription, audio, reference, title).savefig(partial)


def _draw_notes(axes: Axes, notes: Notes | None, label: str, face: str, edge: str) -> None:
    if notes := notes and pitched(notes):  # A drum has no place on an axis of pitch.
        times = np.stack([notes.onset_s, notes.offset_s, notes.offset_s, notes.onset_s], axis=1)
        pitches = notes.sounding_midi[:, None] + np.array([-0.45, -0.45, 0.45, 0.45])
        boxes = list(np.stack([times, pitches], axis=2))
        axes.add_collection(PolyCollection(boxes, facecolor=face, edgecolor=edge, linewidth=0.7, label=label))


def _draw_f0(axes: Axes, track: PitchTrack | None, label: str, colour: str, width: float) -> None:
    if track is not None:
        pitches = hz_to_midi(np.where(track.frequency_hz > 0, track.frequency_hz, np.nan))
        axes.plot(track.time_s, pitches, color=colour, linewidth=width, label=label)


def _title_fonts() -> list[str]:
    """List the title's fonts. Matplotlib's own lacks Chinese, Japanese and Korean, so others follow."""
    hints = ("CJK", "Hiragino", "PingFang", "YaHei", "Malgun", "WenQuanYi", "Arial Unicode")
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *sorted(name for name in installed if any(hint in name for hint in hints))]
