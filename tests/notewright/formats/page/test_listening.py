"""What the page shows and plays, and how one moves about in it."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from notewright.audio import Audio
from notewright.cli import main
from notewright.formats import page
from notewright.formats.labels import read_notes
from notewright.types import Beats, Chord, Labels, Meter, Note, Notes, PitchTrack, Transcription
from tests.notewright.formats.page.tabs import (
    PHONE,
    RATE,
    beeps,
    colour,
    content,
    drag,
    figures,
    heard,
    legend,
    loudest_hz,
    on_beats,
    onsets_s,
    point,
    press,
    settle,
)

NOTES = Notes(
    [Note(0.5, 1.0, 69, 120), Note(1.5, 2.0, 60, 40, (1.0, 1.0)), Note(18, 19, 64), Note(30, 31, 72)]
)
LABELS = Notes([Note(0.52, 1.0, 69), Note(1.7, 2.0, 60), Note(5, 6, 65), Note(30, 31, 72)])
RESULT = Transcription(NOTES)


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    """A page of 32 s with a reference, whose bars last 2.4 s."""
    path = tmp_path_factory.mktemp("page") / "take.html"
    page.write_page(path, RESULT, beeps(32), "take", b"", Meter(100), Labels(LABELS))
    return path


@pytest.mark.parametrize("header", ["read", "ignored"])
def test_recording_and_notes_sound_together_whatever_a_decoder_drops(write, ready, monkeypatch, header):
    if header == "ignored":
        whole = page.media.marked_mp3
        monkeypatch.setattr(
            page.media, "marked_mp3", lambda samples: whole(samples).replace(b"Info", b"\0" * 4, 1)
        )
    tab = ready(write(RESULT, beeps(3, level=1e-4)))
    assert (tab.evaluate("player.recording.start") == 0.45) == (header == "read")
    recording, notes = heard(tab, 0), heard(tab, 1)
    assert onsets_s(recording) == pytest.approx([0.5, 2.2], abs=0.002)
    assert onsets_s(notes) == pytest.approx([0.5, 1.5], abs=0.004)
    assert 0.5 < recording.std() / notes.std() < 2
    assert np.allclose(heard(tab, 0.5), (recording + notes) / np.sqrt(2), atol=1e-4)


def test_notes_sound_with_their_tuning_bends_and_velocities(write, ready):
    notes = heard(ready(write(Transcription(NOTES, tuning_hz=430))), 1)
    assert loudest_hz(notes, 0.5, 1) == 430
    assert loudest_hz(notes, 1.5, 2) == round(430 * 2 ** (-8 / 12))
    assert notes[:RATE].std() / notes[RATE : 2 * RATE].std() == pytest.approx(3, rel=0.05)


def test_a_loop_brings_both_round_and_a_seek_enters_a_held_note(song, ready):
    tab = ready(song)
    for share in 0, 1:
        looped = heard(tab, share, start=0.8, end=1.2, again=0.3)
        assert onsets_s(looped) == pytest.approx([0, 0.6, 1.5, 2.4], abs=0.004)


def test_slow_playback_keeps_the_pitch_the_level_and_the_two_in_step(song, ready):
    tab = ready(song)
    for speed in 0.25, 0.5, 0.75:
        start_s, end_s = 0.2 / speed, 0.7 / speed
        for share, tolerance_s in (0, 0.04 / speed), (1, 0.004):
            slow = heard(tab, share, start=0.3, end=1.2, speed=speed)
            assert onsets_s(slow) == pytest.approx([start_s], abs=tolerance_s)
            assert loudest_hz(slow, start_s, end_s) == 440
        held = heard(tab, 0, start=0.6, speed=speed)[RATE // 20 : round(0.3 / speed * RATE) // 800 * 800]
        assert np.ptp(held.reshape(-1, 800).std(axis=1)) < 0.05 * held.std(), "the grains cancel each other"
        assert np.abs(np.diff(held)).max() < 0.1 * np.abs(held).max(), "the slices click"
    assert onsets_s(heard(tab, 0, 0.8, 1.2, again=0.3, speed=0.5)[: 2 * RATE]) == pytest.approx(
        [0, 1.2], abs=0.05
    )
    press(tab, "s s Space")
    assert (tab.input_value("#speed"), tab.evaluate("player.playback.speed")) == ("0.5", 0.5)


def test_the_f0_is_drawn_scored_and_can_be_played(write, ready):
    time_s = np.arange(300) / 100
    f0 = PitchTrack(time_s, np.where((time_s >= 1) & (time_s < 2), 330.0, 0))
    tab = ready(write(Transcription(NOTES, f0), reference=Labels(f0=f0)))
    assert figures(tab)["f0 overall accuracy"] == "100.0%"
    assert min(colour(tab, 1.2, 64.02)) < 150 < min(colour(tab, 2.1, 64.02))
    tab.select_option("#layer", "f0")
    line = heard(tab, 1)
    assert (loudest_hz(line, 1, 2), *onsets_s(line)) == pytest.approx((330, 1), abs=0.004)


def test_beats_alone_are_played_as_clicks_and_scored(write, ready):
    beats = Beats(np.array([0.5, 1.25, 2.0]), np.array([1, 2, 1]))
    tab = ready(write(Transcription(Notes(), beats=beats), reference=Labels(beats=beats)))
    assert figures(tab).items() >= {"beats": "3", "beat F1": "100.0%", "downbeat F1": "100.0%"}.items()
    clicks = heard(tab, 1)
    assert onsets_s(clicks) == pytest.approx(beats.time_s, abs=0.004)
    assert loudest_hz(clicks, 0, 1) > loudest_hz(clicks, 1, 1.5)


def test_parts_have_colours_and_can_be_muted_and_drums_sound_as_drums(write, ready):
    name = "</script><b>horn"
    notes = [Note(0.2, 0.6, 45, part="bass"), Note(0.9, 1.3, 69, part=name)]
    notes += [Note(1.6, 1.7, 36, part="drums"), Note(2.4, 2.5, 42, part="drums")]
    chords = Chord(0, 1, "A:min7"), Chord(1, 2, "Bb:maj/3"), Chord(2, 3, "N")
    tab = ready(write(Transcription(Notes(notes), chords=chords)))
    assert tab.locator("#parts button").all_inner_texts() == [name, "bass", "drums"]
    assert len({tuple(colour(tab, note.onset_s + 0.03, note.pitch_midi)) for note in notes[:3]}) == 3
    assert [name for *_, name in tab.evaluate("content.chords")] == ["Am7", "B♭/D", "N.C."]
    sound = heard(tab, 1)
    assert onsets_s(sound) == pytest.approx([0.2, 0.9, 1.6, 2.4], abs=0.004)
    assert loudest_hz(sound, 1.6, 2) < 100 and loudest_hz(sound, 2.4, 2.6) > 5000
    tab.click("#parts >> text=bass")
    assert onsets_s(heard(tab, 1)) == pytest.approx([0.9, 1.6, 2.4], abs=0.004)
    assert min(colour(tab, 0.3, 45)) > 200


@pytest.mark.parametrize(("scheme", "paper"), [("light", 255), ("dark", 0)])
def test_sound_notes_and_bars_are_drawn_in_their_places(song, ready, scheme, paper):
    tab = ready(song, color_scheme=scheme)
    away = {
        "sound": (2.5, 81),
        "before it": (2.0, 81),
        "below it": (2.5, 78),
        "bar line": (4.8, 77),
        "beat": (4.2, 77),
    }
    away = {name: abs(colour(tab, *place)[0] - paper) for name, place in away.items()}
    assert away["sound"] > 120 and away["before it"] < 10 and away["below it"] < 10
    assert away["bar line"] > 80 > away["beat"] > 15
    assert np.argmax(colour(tab, 0.75, 69.25)) == 1
    press(tab, "0")
    assert np.argmax(colour(tab, 18.5, 64)) == 0


def test_the_pointer_seeks_loops_scrolls_and_zooms(song, ready):
    tab = ready(song)
    tab.mouse.click(*point(tab, 4, 70))
    assert tab.inner_text("#clock") == "0:04.0 / 0:32.0"
    drag(tab, (4.75, 70), (2, 70))
    assert tab.evaluate("player.loop") == [pytest.approx(2, abs=0.02), 4.8] and tab.is_visible("#region")
    tab.click("#loop")
    assert tab.evaluate("player.loop") is None
    before = point(tab, 2, 70), tab.evaluate("roll.span")
    tab.click("#in")
    assert point(tab, 2, 70) == pytest.approx(before[0], abs=1.5)
    assert tab.evaluate("roll.span") < before[1]
    tab.hover("#scroller")
    tab.mouse.wheel(0, 1000)
    tab.wait_for_function("() => roll.start > 5")


def test_four_bars_are_looped_by_keyboard(song, ready):
    tab = ready(song)
    press(tab, "ArrowRight ArrowRight ArrowRight l")
    assert tab.evaluate("player.loop") == pytest.approx([4.8, 14.4])
    assert tab.inner_text("#status") == "Loop from 0:04.80 to 0:14.40: bars 3 to 6."
    press(tab, "l Home ArrowRight i ArrowRight ArrowRight ArrowRight ArrowRight ArrowRight o")
    assert tab.evaluate("player.loop") == pytest.approx([2.4, 12])
    press(tab, "Shift+ArrowRight Shift+ArrowRight o")
    assert tab.evaluate("player.loop") == pytest.approx([2.4, 7.2])


def test_four_bars_are_looped_by_touch(song, ready):
    tab = ready(song, **PHONE)
    tab.tap("#all")
    for time_s, button in (7.6, "#loop-start"), (16.4, "#loop-end"):
        tab.touchscreen.tap(*point(tab, time_s, 70))
        tab.tap(button)
    assert tab.evaluate("player.loop") == pytest.approx([7.2, 16.8])
    tab.tap("#snap-loop")
    tab.touchscreen.tap(*point(tab, 15.5, 70))
    tab.tap("#loop-end")
    assert tab.evaluate("player.loop") == pytest.approx([7.2, 15.5], abs=0.1)


def test_the_keys_play_fade_and_move_and_the_view_follows_the_cursor(song, ready):
    tab = ready(song)
    press(tab, "ArrowRight " * 7 + "ArrowLeft ArrowUp Home")
    assert tab.evaluate("[player.position, player.share]") == [0, 0.6]
    tab.evaluate("moveCursor(0.99 * roll.span)")
    press(tab, "Space")
    tab.wait_for_function("() => roll.start > 10")
    press(tab, "Space")
    assert tab.inner_text("#play") == "Play"
    x, _ = point(tab, tab.evaluate("player.position"), 70)
    assert tab.locator("#cursor").bounding_box()["x"] == pytest.approx(x, abs=1)
    tab.evaluate("seek(31.9)")
    tab.click("#play")
    tab.wait_for_function("() => !player.playback && byId('play').textContent === 'Play'")
    assert tab.inner_text("#clock") == "0:32.0 / 0:32.0"


def test_the_arrow_keys_still_seek_after_the_fader_was_used(song, ready):
    tab = ready(song)
    tab.click("#fader")
    press(tab, "ArrowRight")
    assert tab.evaluate("[player.position, player.share]") == [2, 0.5]
    tab.focus("#fader")
    press(tab, "ArrowRight ArrowUp")
    assert tab.evaluate("[player.position, player.share]") == [4, 0.55]


def test_scrolling_back_while_it_plays_is_not_undone(song, ready):
    tab = ready(song)
    tab.evaluate("seek(20)")
    press(tab, "Space")
    tab.evaluate("player.context.suspend()")
    tab.evaluate("roll.start = player.position - 0.99 * roll.span")
    settle(tab)
    assert tab.evaluate("roll.start") < 10


def test_every_control_is_large_enough_for_a_finger(song, ready):
    tab = ready(song, **PHONE)
    for mode in "123":
        press(tab, mode)
        boxes = [each.bounding_box() for each in tab.locator("button, select, input, a").all()]
        assert min(min(box["width"], box["height"]) for box in boxes if box) >= 44
        assert tab.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_it_opens_where_the_music_starts(write, ready):
    notes = Notes([Note(0.5, 0.6, 60), *(Note(onset, onset + 0.5, 64) for onset in (14, 15, 16))])
    tab = ready(write(Transcription(notes), beeps(18)), width=400)
    assert tab.evaluate("[roll.shows(14), roll.shows(player.position), player.position]") == [
        True,
        True,
        13.5,
    ]


def test_the_model_the_tempo_the_metre_and_the_bar_numbers_are_shown(tmp_path, ready):
    soundfile.write(take := tmp_path / "take.wav", np.concatenate([*beeps(5).blocks(RATE)]), RATE)
    flags = "--format html,csv --tempo 90 --time-signature 6/8 --first-downbeat 0.5 -q"
    assert main(["transcribe", str(take), "-o", str(tmp_path), *flags.split()]) == 0
    tab = ready(tmp_path / "take.html")
    wanted = {"model": "nmp", "tempo": "60 dotted quarters a minute", "metre": "6/8"}
    assert figures(tab).items() >= wanted.items()
    assert tab.evaluate("barLabels(0, 5)") == [[0.5, "1"], [2.5, "2"], [4.5, "3"]]
    flags = ["--notes", str(tmp_path / "take.notes.csv"), "--format", "html", "--overwrite", "-q"]
    assert main(["transcribe", str(take), "-o", str(tmp_path), *flags]) == 0
    assert content(tmp_path / "take.html")["figures"] == {"from": "take.notes.csv"}


@pytest.mark.parametrize("first_s", [0.02, 0.3])
def test_a_quantised_page_plays_and_scores_the_times_of_its_midi(write, ready, first_s):
    beats_s = first_s + 0.5 * np.arange(6)
    starts_s = beats_s[1:5] + np.array([0.06, -0.06, 0.055, -0.055])
    result = on_beats([Note(start, start + 0.2, 69) for start in starts_s.tolist()], beats_s)
    path = write(result, formats=["midi"], quantise=True)
    in_midi = read_notes(path.with_suffix(".mid"))
    assert np.abs(in_midi.onset_s - starts_s).min() > 0.02
    tab = ready(write(result, quantise=True, reference=Labels(in_midi)))
    assert onsets_s(heard(tab, 1)) == pytest.approx(in_midi.onset_s, abs=0.004)
    assert figures(tab)["+ offset"] == "100.0%" and "quantised" in tab.inner_text("#remark")


@pytest.mark.parametrize("duration_s", [0, 0.002, 2])
def test_an_empty_result_with_an_awkward_name_fits_a_narrow_window(tmp_path, ready, duration_s):
    name = '</title></script><img src=x onerror=alert(1)> "$title" &amp; 歌 ' + "long" * 30
    silence = Audio.from_array(np.zeros(round(duration_s * RATE)), RATE)
    page.write_page(path := tmp_path / "take.html", Transcription(Notes()), silence, name, b"")
    tab = ready(path, width=340)
    assert (tab.title(), tab.inner_text("h1")) == (name, name)
    assert legend(tab) == ["no notes were found"]
    assert tab.evaluate("document.documentElement.scrollWidth") == 340
    press(tab, "Space l + n End 0 i o 2 k Delete ArrowUp a 3 j d b Delete a t Control+z Control+s")
    assert tab.is_visible("#command")


def test_bars_come_from_the_beats_or_else_from_the_tempo(write):
    waltz = replace(RESULT, meter=Meter(60, (3, 8), first_downbeat_s=0.7))
    assert content(write(RESULT))["beats"] == []
    assert content(write(waltz))["beats"] == [[0.2, 3], [0.7, 1], [1.2, 2], [1.7, 3], [2.2, 1], [2.7, 2]]
    tracked = replace(waltz, beats=Beats(np.array([0.4, 1.1]), np.array([4, 1])))
    assert content(write(tracked))["beats"] == [[0.4, 4], [1.1, 1]]


def test_dense_sound_and_notes_take_under_7_mb_for_five_minutes(write, monkeypatch):
    rng, duration_s = np.random.default_rng(0), 10
    bends = tuple(rng.normal(0, 0.2, 40).round(2))
    notes = Notes(
        Note(t, t + 0.5, rng.integers(21, 109), 90, bends) for t in np.arange(0, duration_s, 0.1).tolist()
    )
    noise = Audio.from_array(rng.normal(size=duration_s * RATE), RATE)
    monkeypatch.setattr(page.media, "_FEWEST_COLUMNS", 1)  # As coarse as a long song's.
    found = content(write(Transcription(notes), noise, reference=Labels(notes)))
    assert len(json.dumps(found, separators=(",", ":"))) * 300 / duration_s < 7e6
