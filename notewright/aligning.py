"""The Python entry point `align`, and the steps that it shares with the command."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from notewright.api import open_audio
from notewright.audio import Audio
from notewright.chunking import Progress
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.parts import pitched
from notewright.transcriber import Transcriber
from notewright.types import NO_BEATS

if TYPE_CHECKING:
    from notewright.alignment.aligner import Alignment
    from notewright.formats.pieces import Piece

# The passages that were played, and those that do not fit, are listed up to this number.
_MOST_LISTED = 8


def align(
    audio: Any,
    score: str | Path,
    sample_rate: float | None = None,
    model: str | Path | Transcriber = "nmp",
    *,
    force: bool = False,
    threads: int | None = None,
) -> "Alignment":
    """Move a score's notes and beats to where they were played, as `notewright align` does.

    Args:
        audio: A path, or samples, as for `transcribe`.
        score: The path of a MIDI or MusicXML file, at any tempo and in any key.
        sample_rate: Of the samples, in Hz. A file states its own.
        model: The model that finds the recording's notes: `melody` suits a song's tune.
        force: Keep even passages that fit no better than those of another piece would.
        threads: How many CPU threads to use.

    Returns:
        Its `notes` and `beats`; `fit`, the share of the notes that are found in the audio; `semitones`, by
        which the score was transposed; and `misfits`, each (onset_s, offset_s, kind).

    Raises:
        NotewrightError: For a fault in a file, and for a score of another piece.
    """
    path = Path(score).expanduser()
    sound, piece = open_audio(audio, sample_rate), read_score_to_align(path)
    transcriber = model if isinstance(model, Transcriber) else load_transcriber(model, threads=threads)
    for remark in piece.left_out:
        warnings.warn(f"{path}: {remark}", stacklevel=2)
    return align_piece(sound, piece, path, transcriber, force)


def read_score_to_align(path: Path) -> "Piece":
    """Read a score's pitched notes, with its repeats written out if they can be followed."""
    from notewright.formats.midi_reading import MIDI_SUFFIXES  # The readers are slow to import.
    from notewright.formats.pieces import read_piece

    try:
        piece = read_piece(path)
    except NotewrightError:
        # Repeats are found from the recording anyway. Any other fault is raised again here.
        piece = read_piece(path, repeats=False)
        piece = replace(piece, left_out=(*piece.left_out, "its repeat signs cannot be followed"))
    if path.suffix.lower() in MIDI_SUFFIXES and not piece.has_tempo:
        remark = "its notes keep to no beat of the file's, so no beats are aligned"
        piece = replace(piece, beats=NO_BEATS, left_out=(*piece.left_out, remark))
    if not len(notes := pitched(piece.notes)):
        raise NotewrightError(f"{path}: has no pitched notes to align")
    return replace(piece, notes=notes)


def align_piece(
    audio: Audio,
    piece: "Piece",
    path: Path,
    model: Transcriber,
    force: bool,
    progress: Progress | None = None,
) -> "Alignment":
    """Align the score that was read from `path`, or raise if it is not this recording's."""
    from notewright.alignment.aligner import align_to_evidence
    from notewright.alignment.evidence import gather_evidence

    if "notes" not in model.capabilities.gives or model.capabilities.needs_meter:
        raise NotewrightError("aligning needs a model that finds notes without bars, such as nmp or melody")
    evidence = gather_evidence(audio, model, progress)
    if not len(evidence.transcribed):
        raise NotewrightError(f"{audio.name}: no notes are heard in it, so {path} cannot be aligned")
    if (alignment := align_to_evidence(piece.notes, piece.beats, evidence, force)) is None:
        advice = "" if force else "; if it is the right one, try another --model, or --force"
        raise NotewrightError(f"{audio.name}: {path} does not fit it in any key or tempo{advice}")
    return alignment


def describe_alignment(alignment: "Alignment", piece: "Piece") -> Iterator[str]:
    """Yield the lines that tell the user how the score was played, and how well it fits."""
    if semitones := alignment.semitones:
        steps = f"{abs(semitones)} semitone{'s' * (abs(semitones) > 1)}"
        yield f"played {steps} {'above' if semitones > 0 else 'below'} the score; the notes are as played"
    onset_s, spans_s = piece.notes.onset_s, alignment.score_spans_s
    if len(spans_s) > 1 or spans_s[0][0] > onset_s[0] or len(alignment.notes) < len(onset_s):
        yield f"played {_passages(spans_s, piece)}"
    yield f"fit {alignment.fit:.0%}: that share of the aligned notes is heard in the recording"
    for kind in sorted({misfit.kind for misfit in alignment.misfits}):
        spans = [f"{_clock(start)} to {_clock(end)}" for start, end, own in alignment.misfits if own == kind]
        yield f"{kind}: {_listed(spans)}"


def _passages(spans_s: list[tuple[float, float]], piece: "Piece") -> str:
    if not len(piece.beats):
        return "the score's " + _listed([f"{_clock(start)} to {_clock(end)}" for start, end in spans_s])
    runs: list[str] = []
    for span_s in spans_s:
        first, last = (np.searchsorted(piece.beats.time_s, np.add(span_s, 1e-6), "right") - 1).clip(min=0)
        bars = piece.bar_numbers[first : last + 1] + 1
        # The score's own repeats are jumps too.
        jumps = np.flatnonzero(~np.isin(np.diff(bars), (0, 1))) + 1
        runs += [f"{run[0]}-{run[-1]}" if run[-1] > run[0] else f"{run[0]}" for run in np.split(bars, jumps)]
    return f"bars {_listed(runs)} of {piece.bar_numbers.max() + 1}"


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more


def _clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes}:{seconds:02}"
