"""Music with known beats: passages of ASAP, POP909 and Groove, bands, and sounds without a pulse."""

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from datamodules.generated.composition import Plan, compose, pick, without_overlaps
from datamodules.generated.metrical import patterns
from datamodules.generated.metrical.mixdown import ArrangedPiece, MidiPart
from datamodules.generated.metrical.patterns import Grid
from datamodules.generated.rendered.drums import Hit, read_hits
from notewright.errors import NotewrightError
from notewright.formats.beat_tables import read_beats
from notewright.formats.midi_reading import midi_notes, open_midi, read_midi_notes
from notewright.formats.tables import read_numbers
from notewright.formats.text import read_text
from notewright.sheets.counting import counted_from
from notewright.types import NO_BEATS, Beats, Note, Notes

# General MIDI programs by role. One that is listed twice is twice as likely.
_PIANOS = 0, 0, 0, 1
_KEYS = 0, 0, 1, 2, 4, 5, 7, 11, 16, 17, 18, 21, 46
_GUITARS = 24, 25, 25, 26, 27, 27, 28, 105
_OVERDRIVEN = 29, 30, 30
_PADS = 19, 48, 49, 50, 52, 61, 62, 89, 90
_BASSES = 32, 32, 33, 33, 34, 35, 36, 38, 39
_VOICES = 52, 53, 53, 54, 85
_LEADS = *_VOICES, 0, 0, 0, 11, 22, 24, 25, 26, 27, 29, 40, 41, 42, 56, 57, 65, 66, 68, 71, 73, 80, 81
# Pairs of programs that take the upper and the lower half of a piano piece.
_CONSORTS = (48, 48), (40, 42), (73, 70), (68, 48), (71, 42), (40, 0), (6, 6), (24, 24), (19, 19), (56, 60)
# The time left after the last note or beat, for the sound to die away.
_TAIL_S = 1.0


def piano_performance(
    midi: Path, labels: Path, duration_s: float | None, rng: np.random.Generator
) -> ArrangedPiece:
    """Cut a passage from a piano performance, or take all of it if `duration_s` is None."""
    notes, beats = _performance(midi, labels)
    whole = ArrangedPiece(notes.offset_s.max() + _TAIL_S, beats, [MidiPart(pick(rng, _PIANOS), notes)])
    whole.is_compound = _is_compound(labels, beats)
    return passage_of(whole, duration_s, rng)


def rescored(piece: ArrangedPiece, rng: np.random.Generator) -> ArrangedPiece:
    """Give a piano piece to two other instruments, and shorten its notes because they have no pedal."""
    notes, (high, low) = piece.parts[0].notes, pick(rng, _CONSORTS)
    split, longest_s = np.median(notes.pitch_midi), rng.uniform(0.3, 1.0)
    short = [replace(note, offset_s=min(note.offset_s, note.onset_s + longest_s)) for note in notes]
    upper = Notes(note for note in short if note.pitch_midi >= split)
    lower = Notes(note for note in short if note.pitch_midi < split)
    return replace(piece, parts=[MidiPart(high, upper), MidiPart(low, lower, -2)])


def pop_song(midi: Path, labels: Path, duration_s: float | None, rng: np.random.Generator) -> ArrangedPiece:
    """Arrange a passage of a POP909 song: the tune alone, with its piano, or with a band."""
    (melody, second, piano), beats = _song(midi, labels)
    piece = ArrangedPiece(max(notes.offset_s.max(initial=0) for notes in (melody, piano)) + _TAIL_S, beats)
    texture = pick(rng, ("tune", "piano", "piano", "band", "band", "band", "band"))
    if texture == "tune" and len(melody):
        piece.parts = [MidiPart(pick(rng, _LEADS + _VOICES), melody)]
        return passage_of(piece, duration_s, rng)
    piece.parts = [MidiPart(pick(rng, _LEADS), melody, 2), MidiPart(pick(rng, _LEADS), second, -5)]
    piece.parts.append(MidiPart(pick(rng, _PIANOS * 3 + _KEYS + _GUITARS), piano))
    if texture == "band":
        lowest = (
            replace(note, pitch_midi=28 + (note.pitch_midi - 28) % 12) for note in piano if _is_low(note)
        )
        piece.parts.append(MidiPart(pick(rng, _BASSES), without_overlaps(lowest, one_line=True), -2))
        if rng.random() < 0.75:
            piece.drums = _drums_along(beats, piano, rng)
    return passage_of(piece, duration_s, rng)


def drum_performance(
    midi: Path, beat_s: float, beats_per_bar: int, duration_s: float | None, rng: np.random.Generator
) -> ArrangedPiece:
    """Cut whole bars from a drum performance, and mostly add a generated band on the drummer's click."""
    hits = read_hits(midi)
    times_s = np.array([time_s for time_s, _, _ in hits])
    bars = int(times_s[-1] / beat_s / beats_per_bar + 0.9)
    kept = max(min(bars, int(duration_s / beat_s) // beats_per_bar if duration_s else bars), 1)
    start_s, lead_s = rng.integers(max(bars - kept, 0) + 1) * beats_per_bar * beat_s, rng.uniform(0.05, 0.8)
    plan = Plan.on_beats(lead_s + beat_s * np.arange(kept * beats_per_bar + 1), beats_per_bar, rng)
    plan = replace(plan, swing_beats=_swing(times_s / beat_s))
    piece = ArrangedPiece(plan.duration_s + _TAIL_S, plan.counted_beats())
    moved = [(time_s - start_s + lead_s, key, velocity) for time_s, key, velocity in hits]
    piece.drums = [hit for hit in moved if lead_s - 0.05 <= hit[0] < plan.duration_s - 0.05]
    if rng.random() < 0.9:
        piece.parts = _band(Grid.draw(plan, False, rng), rng)
    return piece


def generated(duration_s: float, rng: np.random.Generator) -> ArrangedPiece:
    """Compose a band, a song without drums, a tune or an exercise, or else a sound that has no pulse."""
    texture = rng.choice(["band", "song", "tune", "exercise", "free"], p=[0.42, 0.2, 0.16, 0.12, 0.1])
    if texture == "free":
        return _without_pulse(duration_s, rng)
    metres = [(4, False)] * (14 if texture == "band" else 6) + [(3, False)] * 2 + [(2, True), (4, True)]
    beats_per_bar, compound = pick(rng, metres + [(3, False), (2, True)] * (texture != "band"))
    slowest, fastest = (45, 120) if compound else (80, 190) if beats_per_bar == 3 else (62, 180)
    if texture == "exercise" and not compound:
        slowest, fastest = 66, 150
    beat_s = 60 / np.exp(rng.triangular(np.log(slowest), np.log(slowest * fastest) / 2, np.log(fastest)))
    lead_s = rng.uniform(0.02, 1.0)
    length_s = duration_s * (rng.uniform(0.25, 1) if texture == "exercise" else 1) - lead_s - _TAIL_S
    count = max(int(length_s / beat_s) // beats_per_bar, 1) * beats_per_bar
    rubato = pick(rng, (0.0, 0.0, 0.01) if texture == "band" else (0.0, 0.0, 0.02, 0.05))
    drift = np.interp(np.arange(count) / 4, np.arange(count), rng.normal(0, rubato, count))
    plan = Plan.on_beats(np.cumsum([lead_s, *(beat_s * (1 + drift))]), beats_per_bar, rng)
    if not compound and texture != "exercise" and rng.random() < 0.15:
        plan = replace(plan, swing_beats=rng.uniform(0.08, 0.17))
    grid, piece = (
        Grid.draw(plan, compound, rng),
        ArrangedPiece(plan.duration_s + _TAIL_S, plan.counted_beats()),
    )
    piece.is_compound = compound
    if texture in ("tune", "exercise"):
        plain = replace(grid, syncopation=grid.syncopation / 3)
        piece.parts = [
            MidiPart(pick(rng, _LEADS + _PIANOS), patterns.tune(plain, rng, texture == "exercise"))
        ]
    else:
        piece.parts = _band(grid, rng)
        piece.drums = patterns.drums(grid, rng) if texture == "band" else []
    return piece


def _band(grid: Grid, rng: np.random.Generator) -> list[MidiPart]:
    """Compose a bass, one or two accompanying parts and a tune. The bass and the tune may be missing."""
    parts = [MidiPart(pick(rng, _BASSES), patterns.bass(grid, rng), -1)] if rng.random() < 0.85 else []
    for _ in range(pick(rng, (1, 1, 2))):
        if (choice := rng.random()) < 0.2:
            program, notes = pick(rng, _OVERDRIVEN), patterns.accompaniment(grid, rng, power_chords=True)
        elif choice < 0.45 and grid.division != 3:
            style = pick(rng, ("strumming", "strumming", "comping", "fingerpicking"))
            program, notes = pick(rng, _GUITARS), compose(style, grid.plan, (40, 84), rng)
        else:
            program, notes = pick(rng, _KEYS + _GUITARS + _PADS), patterns.accompaniment(grid, rng)
        parts.append(MidiPart(program, notes, rng.uniform(-6, 2)))
    if rng.random() < 0.75:
        # A singer leans on the beat more loosely than the band does.
        line = patterns.tune(replace(grid, syncopation=min(grid.syncopation + 0.4, 1)), rng)
        late_s = rng.normal(0, rng.uniform(0, 0.035), len(line))
        line = Notes(replace(note, onset_s=note.onset_s + by) for note, by in zip(line, late_s, strict=True))
        parts.append(MidiPart(pick(rng, _LEADS + _VOICES), line, rng.uniform(-3, 4)))
    return parts


def _without_pulse(duration_s: float, rng: np.random.Generator) -> ArrangedPiece:
    """Compose held notes and chords, or syllables, at random times."""
    usual_s, pitch, onset_s, notes = pick(rng, (0.2, 3.0, 8.0, 30.0)), rng.integers(45, 75), rng.random(), []
    while onset_s < duration_s:
        length_s = usual_s * rng.lognormal(0, 0.6)
        chord = pick(rng, ((0,), (0,), (0, 4, 7), (-12, 0, 3))) if usual_s > 1 else (rng.integers(-2, 3),)
        notes += [Note(onset_s, onset_s + 0.9 * length_s, float(pitch + step), 90) for step in chord]
        onset_s += length_s + (rng.exponential(0.6) if rng.random() < 0.15 else 0)
        pitch += rng.integers(-3, 4) * (usual_s > 1)
    part = MidiPart(pick(rng, _LEADS + _PADS if usual_s > 1 else _VOICES), Notes(notes))
    return ArrangedPiece(duration_s, NO_BEATS, [part])


def _drums_along(beats: Beats, notes: Notes, rng: np.random.Generator) -> list[Hit]:
    """Compose drums for a song's usual bar. A longer bar restarts the pattern, and a shorter one cuts it."""
    beats_per_bar = int(np.clip(np.median(np.diff(np.flatnonzero(beats.place == 1))), 2, 4))
    bar = np.cumsum((beats.place - 1) % beats_per_bar == 0)
    own = bar * beats_per_bar + (beats.place - 1) % beats_per_bar
    # The plan counts in beats, which the song's own beats then turn into seconds.
    beat_s = float(np.median(np.diff(beats.time_s)))
    plan = Plan.on_beats(beat_s * np.arange(own[-1] + 2), beats_per_bar, rng)
    played = np.interp(notes.onset_s, beats.time_s, np.arange(len(beats)))
    grid = Grid.draw(replace(plan, swing_beats=_swing(played)), False, rng)
    hits = [hit for hit in patterns.drums(grid, rng) if int(hit[0] / beat_s + 0.1) in own]
    return [(float(np.interp(time_s / beat_s, own, beats.time_s)), key, level) for time_s, key, level in hits]


def _swing(onset_beats: np.ndarray) -> float:
    """Return the swing, in beats, that fits the onsets: none, or about a triplet's."""
    straight, swung = (np.count_nonzero(abs(onset_beats % 1 - at) < 0.06) for at in (0.5, 0.65))
    return 0.15 if swung > straight else 0.0


def _is_low(note: Note) -> bool:
    return note.pitch_midi < 48


def passage_of(piece: ArrangedPiece, duration_s: float | None, rng: np.random.Generator) -> ArrangedPiece:
    """Cut a passage that starts, after a short silence, at the opening or at a bar line with notes."""
    if duration_s is None:
        return piece
    beats, bars_s = piece.beats, piece.beats.downbeats_s
    onsets_s = np.sort(np.concatenate([part.notes.onset_s for part in piece.parts]))
    goes_on = np.searchsorted(onsets_s, bars_s + 2) > np.searchsorted(onsets_s, bars_s)
    bars_s = bars_s[goes_on & (bars_s < onsets_s[-1] - duration_s)]
    first_s = (rng.choice(bars_s) if len(bars_s) and rng.random() < 0.9 else onsets_s[0]) - 0.06
    start_s = first_s - rng.uniform(0, 0.8)
    end_s = min(start_s + duration_s, piece.duration_s)

    def cut(notes: Notes) -> Notes:
        first, last = np.searchsorted(notes.onset_s, [first_s, end_s])
        return Notes(
            replace(note, onset_s=note.onset_s - start_s, offset_s=note.offset_s - start_s)
            for note in notes[first:last]
        )

    inside = (beats.time_s >= first_s) & (beats.time_s < end_s)
    return ArrangedPiece(
        end_s - start_s,
        Beats(beats.time_s[inside] - start_s, beats.place[inside]),
        [part._replace(notes=notes) for part in piece.parts if len(notes := cut(part.notes))],
        [(time_s - start_s, key, level) for time_s, key, level in piece.drums if first_s <= time_s < end_s],
        piece.is_compound,
    )


@lru_cache(maxsize=1)
def _performance(midi: Path, labels: Path) -> tuple[Notes, Beats]:
    notes, beats = read_midi_notes(midi), read_beats(labels, strict=False)
    if not len(notes) or not len(beats):
        raise NotewrightError(f"{midi}: needs notes, and beats in {labels.name}")
    return notes, beats


def _is_compound(labels: Path, beats: Beats) -> bool:
    """Tell from the time signatures in ASAP's labels whether most beats are dotted."""
    marks = re.findall(r"^(\S+)\t.*,(\d+)/\d+", read_text(labels), re.MULTILINE)
    starts = np.searchsorted(beats.time_s, [float(time_s) - 1e-3 for time_s, _ in marks])
    dotted = [int(count) in (6, 9, 12, 24) for _, count in marks]
    return bool(np.diff(starts, append=len(beats)) @ dotted > len(beats) / 2)


@lru_cache(maxsize=1)
def _song(midi: Path, labels: Path) -> tuple[list[Notes], Beats]:
    """Read a POP909 song's melody, second line and piano, and its beats."""
    file, rows = open_midi(midi), read_numbers(labels, 3)
    names = [track.name for track in file.tracks]
    if "PIANO" not in names or np.count_nonzero(rows[:, 2]) < 2:
        raise NotewrightError(f"{midi}: needs a track named PIANO, and downbeats in {labels.name}")
    tracks = [
        midi_notes(file, name == "PIANO", names.index(name)) if name in names else Notes()
        for name in ("MELODY", "BRIDGE", "PIANO")
    ]
    return tracks, Beats(rows[:, 0], counted_from(rows[:, 2] > 0))
