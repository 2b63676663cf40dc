import tracemalloc

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from notewright.models.nmp.decoding import sections
from notewright.models.nmp.decoding.notes import decode_notes
from notewright.models.nmp.decoding.sections import decode_in_sections
from notewright.models.nmp.settings import NmpDecoderSettings

LOCAL = {"melodia_trick": False, "infer_onsets": False}
BUNDLED = {"fine_pitch": True, "gap_frames": 4, "onset_spacing_frames": 3, "restrike_threshold": 0.6}


def random_maps(rng, frames):
    """Crowded, in a few neighbouring pitches, so that notes cut each other short."""
    onset, note = np.zeros((2, frames, 88), np.float32)
    onset[:, 30:38] = rng.random((frames, 8)) * (rng.random((frames, 8)) < 0.03)
    note[:, 30:38] = (0.4 + 2 * gaussian_filter1d(rng.normal(size=(frames, 8)), 12, axis=0)).clip(0, 1)
    contour = rng.random((frames, 264), np.float32)
    return {"onset": onset, "note": note, "contour": contour, "time_s": np.arange(frames) / 86}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("settings", [{}, LOCAL, LOCAL | BUNDLED, LOCAL | {"minimum_note_length_ms": 4000}])
def test_sections_give_the_notes_of_the_whole(seed, settings, monkeypatch):
    monkeypatch.setattr(sections, "_SECTION_FRAMES", 100 + 200 * seed)
    maps, decoder = random_maps(np.random.default_rng(seed), 3000), NmpDecoderSettings(**settings)
    maps["onset"][500, 60] = maps["note"][500:2400, 60] = 1  # A drone through several sections.
    pieces = ({name: x[start : start + 70] for name, x in maps.items()} for start in range(0, 3000, 70))
    whole = decode_notes(maps, decoder).notes
    assert 81 in np.rint(whole.pitch_midi)
    assert decode_in_sections(pieces, decoder).notes == whole


@pytest.mark.parametrize("seed", range(4))
def test_sections_also_give_the_whole_with_offsets_and_levels(seed, monkeypatch):
    monkeypatch.setattr(sections, "_SECTION_FRAMES", 100 + 200 * seed)
    rng, decoder = np.random.default_rng(seed), NmpDecoderSettings(**LOCAL | BUNDLED)
    maps = random_maps(rng, 3000)
    maps |= {"offset": rng.random((3000, 88), np.float32) ** 20, "level_db": rng.normal(-30, 5, (3000, 88))}
    maps["note"][500:2400, 60] = maps["note"][700:2600, 70] = maps["onset"][700, 70] = 1
    maps["offset"][1000, 70] = 1
    pieces = ({name: x[start : start + 70] for name, x in maps.items()} for start in range(0, 3000, 70))
    whole = decode_notes(maps, decoder).notes
    assert {81, 91} <= set(np.rint(whole.pitch_midi))
    assert decode_in_sections(pieces, decoder).notes == whole


def test_maps_that_are_done_with_are_not_kept():
    silence = {name: 0 * values for name, values in random_maps(np.random.default_rng(0), 700).items()}
    tracemalloc.start()
    decode_in_sections([silence] * 150, NmpDecoderSettings(**LOCAL))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 150 * sum(values.nbytes for values in silence.values()) / 3
