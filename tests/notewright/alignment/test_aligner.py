import numpy as np
import pytest
import soxr

import notewright
from notewright import NotewrightError
from notewright.metrics.notes import note_scores


@pytest.fixture(scope="module")
def nmp():
    return notewright.load_transcriber("nmp", threads=1)


@pytest.fixture
def piece(music):
    return music.compose(0, 10)


@pytest.fixture
def align(music, piece, nmp, tmp_path):
    def aligned(samples, rows=piece, tempo_bpm=80, model=nmp, **options):
        score = music.write_score(tmp_path / "score.mid", rows, tempo_bpm)
        return notewright.align(samples, score, music.rate, model, **options)

    return aligned


def assert_as_played(found, played):
    assert len(found.notes) == len(played.notes)
    assert note_scores(played.notes, found.notes)["onset_pitch"] > 0.97
    assert found.beats.time_s == pytest.approx(played.beats_s, abs=0.05)
    assert found.beats.place.tolist() == [1, 2, 3, 4] * (len(played.beats_s) // 4)


@pytest.mark.parametrize(("tempo_bpm", "semitones"), [(140, 0), (40, 3), (400, -12), (80, -17)])
def test_a_score_at_any_tempo_and_in_any_key_moves_to_the_playing(music, piece, align, tempo_bpm, semitones):
    played = music.perform(piece, range(10))
    found = align(played.samples, piece - [0, 0, semitones], tempo_bpm)
    assert_as_played(found, played)
    assert (found.semitones, found.misfits) == (semitones, [])
    assert found.fit > 0.9
    assert note_scores(played.notes, found.notes)["onset_pitch_offset"] > 0.85


@pytest.mark.parametrize(
    "bars",
    [[*range(5), *range(10)], [*range(10), *range(5, 10)], [0, 1, 2, 3, 7, 8, 9], [3, 4, 5, 6]],
    ids=["first half twice", "second half twice", "a cut", "an excerpt"],
)
def test_repeats_and_cuts_are_followed(music, piece, align, bars):
    played = music.perform(piece, bars)
    assert_as_played(align(played.samples), played)


def test_a_written_out_repeat_may_be_left_out(music, piece, align):
    written = np.concatenate([piece[piece[:, 0] < 20], piece + np.array([20, 0, 0])])
    played = music.perform(piece, range(10))
    assert_as_played(align(played.samples, written), played)


def test_silence_and_other_sound_at_the_ends_get_no_notes_and_are_reported(music, piece, align):
    other = music.perform(music.compose(5, 4), range(4), semitones=1).samples
    played = music.perform(piece, range(10), start_s=15)
    samples = np.concatenate([played.samples, other])
    samples[: len(other)] += other
    found = align(samples)
    assert_as_played(found, played)
    assert [(round(start), kind) for start, _, kind in found.misfits] == [
        (0, "not in the score"),
        (round(len(played.samples) / music.rate + 0.5), "not in the score"),
    ]


def test_a_long_pause_keeps_every_note(music, piece, align):
    halves = music.perform(piece, range(5)), music.perform(piece, range(5, 10), start_s=12)
    found = align(np.concatenate([half.samples for half in halves]))
    second_s = halves[1].notes.onset_s + len(halves[0].samples) / music.rate
    assert found.notes.onset_s == pytest.approx([*halves[0].notes.onset_s, *second_s], abs=0.05)


def test_bars_that_are_played_otherwise_are_marked(music, piece, align):
    changed = np.isin(piece[:, 0] // 4, (4, 5))
    played = music.perform(piece + changed[:, None] * np.array([0, 0, 1]), range(10))
    found = align(played.samples)
    assert 0.6 < found.fit < 0.9
    [(start_s, end_s, kind)] = found.misfits
    assert kind == "not as written"
    first_s, last_s = played.beats_s[[16, 24]]
    assert first_s - 0.5 < start_s < end_s < last_s + 0.5
    assert end_s - start_s > (last_s - first_s) / 2


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_score_of_another_piece_is_refused(music, align, seed):
    with pytest.raises(NotewrightError, match=r"score\.mid does not fit"):
        align(music.perform(music.compose(seed, 10), range(10)).samples)


def test_force_keeps_what_would_be_refused_and_gives_its_poor_fit(music, align):
    assert align(music.perform(music.compose(1, 10), range(10)).samples, force=True).fit < 0.7


@pytest.mark.parametrize("samples", [0, 100, 40000])
def test_silence_is_refused(align, samples):
    with pytest.raises(NotewrightError, match=r"no notes are heard|empty"):
        align(np.zeros(samples, np.float32))


def test_a_single_note_is_aligned(music, align):
    rows = np.array([[0, 4, 60.0]])
    found = align(music.perform(rows, [0]).samples, rows, force=True)
    assert (found.notes.pitch_midi.tolist(), found.notes.onset_s) == ([60], pytest.approx([0.5], abs=0.05))


def test_the_notes_carry_the_recording_s_tuning(music, piece, align):
    found = align(soxr.resample(music.perform(piece, range(10)).samples, 430, 440))
    assert found.semitones == 0
    assert found.notes.tuning_hz == pytest.approx(430, abs=2)


def test_a_model_without_maps_aligns_by_its_notes(music, piece, align):
    tune = piece[piece[:, 1] < 2] - [0, 0, 12]
    played = music.perform(tune, range(10), beat_s=0.6)
    assert note_scores(played.notes, align(played.samples, tune, model="voice").notes)["onset_pitch"] > 0.9


def test_a_model_that_finds_no_notes_is_refused(align):
    with pytest.raises(NotewrightError, match="needs a model that finds notes"):
        align(np.ones(100, np.float32), model="beats")


def test_maps_that_never_reach_zero_align_as_well(music, piece, align, nmp):
    """Label smoothing, as in Basic Pitch, leaves such a floor."""

    def smoothed(step, **inputs):
        maps = nmp.predict(step, **inputs)
        return maps | {name: 0.16 + 0.7 * maps[name] for name in ("onset", "note")}

    model = type(nmp)(smoothed, nmp.layout, nmp.decoder)
    with pytest.raises(NotewrightError, match="does not fit"):
        align(music.perform(music.compose(1, 10), range(10)).samples, model=model)
    played = music.perform(piece, range(10))
    assert_as_played(align(played.samples, model=model), played)
