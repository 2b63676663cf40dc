import numpy as np
import pytest

from notewright.models.nmp.decoding.notes import decode_notes
from notewright.models.nmp.decoding.offset_spans import find_spans
from notewright.models.nmp.decoding.sections import decode_in_sections
from notewright.models.nmp.settings import CLOCK, CONTOUR_BINS, IN_TUNE_BIN, NmpDecoderSettings

DECODER = NmpDecoderSettings(
    0.4, 0.3, 35, melodia_trick=False, infer_onsets=False, gap_frames=4, onset_spacing_frames=3
)


def maps_of(spans, frames=300, sharp_bins=0):
    maps = {name: np.zeros((frames, 88), np.float32) for name in ("onset", "note", "offset", "level_db")}
    maps |= {
        "contour": np.zeros((frames, CONTOUR_BINS), np.float32),
        "time_s": CLOCK.time_s(np.arange(frames)),
    }
    for start, end, key in spans:
        maps["onset"][start, key] = maps["offset"][end - 1, key] = maps["note"][start:end, key] = 0.9
        maps["contour"][start:end, 3 * key + IN_TUNE_BIN + sharp_bins] = 0.9
    return maps


def test_neighbouring_keys_and_repeats_are_kept():
    spans = [(10, 50, 40), (50, 56, 40), (56, 90, 40), (10, 50, 41)]
    assert find_spans(maps_of(spans), DECODER) == spans


def test_a_pitch_between_two_keys_is_one_note():
    maps = maps_of([(10, 50, 40), (10, 50, 41)])
    maps["onset"][10, 40:42], maps["note"][10:50, 40:42] = (0.36, 0.3), (0.55, 0.45)
    assert find_spans(maps, DECODER) == [(10, 50, 40)]


def test_a_broad_onset_starts_its_note_at_its_centre():
    maps = maps_of([(10, 50, 40)])
    maps["onset"][10:15, 40] = 0.7, 0.69, 0.68, 0.67, 0.66
    assert find_spans(maps, DECODER) == [(12, 50, 40)]


def test_an_offset_ends_a_note_that_rings_on():
    maps = maps_of([(10, 50, 40)])
    maps["note"][50:70, 40] = 0.45
    assert find_spans(maps, DECODER) == [(10, 50, 40)]


@pytest.mark.parametrize(("height", "melodia", "count"), [(0.9, False, 1), (0.4, False, 0), (0.4, True, 1)])
def test_sound_without_an_onset_must_be_plain_unless_the_trick_is_on(height, melodia, count):
    maps = maps_of([(10, 100, 40)])
    maps["onset"][:], maps["note"][10:100, 40] = 0, height
    assert find_spans(maps, NmpDecoderSettings(melodia_trick=melodia)) == [(10, 100, 40)] * count


def test_sections_give_the_notes_and_velocities_of_the_whole():
    rng = np.random.default_rng(0)
    starts = rng.integers(0, 11_000, 400)
    maps = maps_of(
        zip(starts, starts + rng.integers(5, 600, 400), rng.integers(0, 88, 400), strict=True), 12_000
    )
    maps["level_db"][:] = rng.uniform(-60, -20, maps["level_db"].shape)
    pieces = ({name: each[at : at + 872] for name, each in maps.items()} for at in range(0, 12_000, 872))
    whole = decode_notes(maps, DECODER).notes
    assert (
        decode_in_sections(pieces, DECODER).notes == whole
        and len(whole) > 350
        and np.ptp(whole.velocity) > 60
    )


@pytest.mark.parametrize(("drop_db", "ends", "count"), [(5, True, 2), (1, True, 1), (5, False, 1)])
def test_a_faint_onset_is_a_soft_repeat_if_the_note_ends_there_and_goes_on_softer(drop_db, ends, count):
    maps = maps_of([(10, 80, 40)])
    maps["onset"][45, 40], maps["offset"][43, 40], maps["level_db"][45, 40] = 0.25, 0.7 * ends, -drop_db
    assert [start for start, *_ in find_spans(maps, DECODER)] == [10, 45][:count]
