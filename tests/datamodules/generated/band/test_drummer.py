import numpy as np
import pytest
import soundfile

from datamodules.generated.band import kits
from datamodules.generated.band.drum_parts import rearranged
from datamodules.generated.band.drummer import Drummer
from notewright.errors import NotewrightError

RATE = 22_050
DRUMS = {
    "Kick 22": ("kick", 60),
    "Snare": ("snare", 200),
    "Tom Floor": ("low tom", 100),
    "Tom 1": ("high tom", 150),
    "Hat Open": ("open hat", 5000),
    "Hat Pedal": ("pedal hat", 5000),
    "Hat Closed": ("closed hat", 6000),
    "Stick": ("stick", 900),
    "Crash": ("crash", 3000),
    "Ride (Custom)": ("ride", 4000),
    "Cowbell": ("percussion", 800),
    "Tambourine Pedal": ("jingles", 7000),
}


@pytest.fixture
def kit(tmp_path):
    """A Hydrogen kit whose drums are tones, each after a silence."""
    time_s, described = np.arange(8820) / RATE, ""
    for index, (name, (_, hz)) in enumerate(DRUMS.items()):
        stroke = np.sin(2 * np.pi * hz * time_s) * np.exp(-time_s / 0.08)
        soundfile.write(tmp_path / f"{index}.wav", np.append(np.zeros(2000), stroke), RATE)
        described += (
            f"<instrument><name>{name}</name><layer><filename>{index}.wav</filename></layer></instrument>"
        )
    (path := tmp_path / "drumkit.xml").write_text(f"<drumkit_info>{described}</drumkit_info>")
    [found] = kits.recorded_kits((path,), (), ())
    return found


def test_each_drum_takes_the_role_that_its_name_says(kit):
    assert {role: len(drums) for role, drums in kit.items()} == {role: 1 for role, _ in DRUMS.values()}


def test_a_hit_is_played_on_time_by_its_own_drum(kit):
    track = Drummer([kit], []).play([(0.5, 36, 100), (1.0, 42, 100)], 33_075, np.random.default_rng(0))
    assert np.argmax(np.abs(track) > 0.1 * np.abs(track[:15_000]).max()) / RATE == pytest.approx(
        0.5, abs=0.01
    )
    kick, hat = (np.abs(np.fft.rfft(track[at : at + 2205])).argmax() * 10 for at in (11_025, 22_050))
    assert kick < 100 and hat > 4000


def test_a_hit_from_before_the_start_rings_on(kit):
    early, late = (
        Drummer([kit], []).play([(at, 49, 100)], RATE, np.random.default_rng(1)) for at in (-0.1, 0)
    )
    assert early.any() and np.allclose(early[:-2205], late[2205:])


def test_the_same_seed_gives_the_same_drums_whatever_was_played_before(kit):
    used, hits, band = Drummer([kit], []), [(0.1, 38, 90), (0.4, 46, 70)], np.zeros(RATE, np.float32)
    used.join(band, hits, np.random.default_rng(5))
    first, second = (each.join(band, hits, np.random.default_rng(2)) for each in (used, Drummer([kit], [])))
    assert first.any() and np.array_equal(first, second)


def test_a_missing_drum_is_named(kit):
    del kit["ride"]
    with pytest.raises(NotewrightError, match="has a ride"):
        Drummer([kit], []).play([(0, 51, 100)], RATE, np.random.default_rng(0))


def test_a_rearranged_beat_keeps_its_rhythm_on_other_drums():
    beat = [(eighth / 4, 42, 70) for eighth in range(16)]
    beat += [(quarter / 2, (36, 38)[quarter % 2], 100) for quarter in range(8)]
    versions = [rearranged(beat, np.random.default_rng(seed)) for seed in range(200)]
    off_beats = [{key for time_s, key, _ in hits if time_s == 0.25} for hits in versions]
    assert all(each in off_beats for each in ({42}, {46}, {51}, {49}, {43}, {54}, set()))
    for time_s, _, velocity in (hit for hits in versions for hit in hits):
        assert (time_s + 0.03) % 0.25 < 0.11 and 1 <= velocity <= 127
