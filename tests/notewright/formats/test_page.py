import base64
import json
import re
from dataclasses import replace

import numpy as np
import pytest

from notewright.audio import Audio
from notewright.formats import page
from notewright.types import Beats, Labels, Meter, Note, Notes, PitchTrack, Transcription

RATE = 32000
NOTES = Notes(
    [Note(0.5, 1.0, 69, 120), Note(1.5, 2.0, 60, 40, (1.0, 1.0)), Note(18, 19, 64), Note(30, 31, 72)]
)
LABELS = Notes([Note(0.52, 1.0, 69), Note(1.7, 2.0, 60), Note(5, 6, 65), Note(30, 31, 72)])
RENDER = """async ([share, span]) => {
  const context = new OfflineAudioContext(1, 3 * 32000, 32000);
  const playback = new Playback(context, player.recording, player.notes, {when: 0, ...span});
  playback.fade(share);
  playback.scheduleUntil(3);
  const bytes = new Uint8Array((await context.startRendering()).getChannelData(0).buffer);
  return btoa(Array.from(bytes, byte => String.fromCharCode(byte)).join(""));
}"""
POINT = """([time, pitch]) => {
  const box = byId("roll").getBoundingClientRect();
  const y = RULER + (content.pitches[1] - pitch) * roll.rowHeight;
  return [box.left + (time - roll.start) * roll.perSecond, box.top + y];
}"""
COLOUR = """([x, y]) => {
  const box = byId("roll").getBoundingClientRect(), copy = new OffscreenCanvas(1, 1).getContext("2d");
  copy.drawImage(byId("roll"), Math.round(box.left - x), Math.round(box.top - y));
  return [...copy.getImageData(0, 0, 1, 1).data.slice(0, 3)];
}"""


def beeps(duration_s, level=0.5):
    """A4 from 0.5 to 1 s, and A5, which is no note, from 2.2 to 2.7 s."""
    time_s = np.arange(round(duration_s * RATE)) / RATE
    hz = 440 * ((time_s >= 0.5) & (time_s < 1)) + 880 * ((time_s >= 2.2) & (time_s < 2.7))
    return Audio.from_array(level * np.sin(2 * np.pi * hz * time_s), RATE)


@pytest.fixture
def write(tmp_path):
    def written(result=None, audio=None, title="take", **options):
        path = tmp_path / "take.html"
        page.write_page(path, result or Transcription(NOTES), audio or beeps(3), title, b"MThd", **options)
        return path

    return written


@pytest.fixture
def ready(open_page):
    def opened(path, **settings):
        tab = open_page(path, **settings)
        tab.evaluate("ready")
        assert tab.is_enabled("#play")
        return tab

    return opened


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "take.html"
    page.write_page(path, Transcription(NOTES), beeps(32), "take", b"", Meter(100), Labels(LABELS))
    return path


def content(path):
    return json.loads(re.search(r'"application/json">(.*?)</script>', path.read_text("utf-8"))[1])


def heard(tab, share, start=0, end=3, again=None):
    samples = tab.evaluate(RENDER, [share, {"from": start, "end": end, "again": again}])
    return np.frombuffer(base64.b64decode(samples), np.float32)


def onsets_s(samples):
    loud = np.flatnonzero(np.abs(samples) > 0.1 * np.abs(samples).max())
    return (loud[np.diff(loud, prepend=-RATE) > RATE / 20] / RATE).tolist()


def loudest_hz(samples, start_s, end_s):
    return np.argmax(np.abs(np.fft.rfft(samples[round(start_s * RATE) : round(end_s * RATE)], RATE)))


def colour(tab, time_s, pitch):
    return tab.evaluate(COLOUR, tab.evaluate(POINT, [time_s, pitch]))


@pytest.mark.parametrize("header", ["read", "ignored"])
def test_recording_and_notes_sound_together_whatever_a_decoder_drops(write, ready, monkeypatch, header):
    if header == "ignored":
        whole = page.media.marked_mp3
        monkeypatch.setattr(
            page.media, "marked_mp3", lambda samples: whole(samples).replace(b"Info", b"\0" * 4, 1)
        )
    tab = ready(write(audio=beeps(3, level=1e-4)))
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


def test_a_loop_brings_both_round_and_a_seek_enters_a_held_note(write, ready):
    tab = ready(write())
    for share in 0, 1:
        looped = heard(tab, share, start=0.8, end=1.2, again=0.3)
        assert onsets_s(looped) == pytest.approx([0, 0.6, 1.5, 2.4], abs=0.004)


def test_the_f0_is_drawn_scored_and_can_be_played(write, ready):
    time_s = np.arange(300) / 100
    f0 = PitchTrack(time_s, np.where((time_s >= 1) & (time_s < 2), 330.0, 0))
    tab = ready(write(Transcription(NOTES, f0), reference=Labels(f0=f0)))
    assert "f0 overall accuracy 100.0%" in " ".join(tab.inner_text("dl").split())
    assert min(colour(tab, 1.2, 64.02)) < 150 < min(colour(tab, 2.1, 64.02))
    tab.select_option("#layer", "f0")
    line = heard(tab, 1)
    assert (loudest_hz(line, 1, 2), *onsets_s(line)) == pytest.approx((330, 1), abs=0.004)


def test_beats_alone_are_played_as_clicks_and_scored(write, ready):
    beats = Beats(np.array([0.5, 1.25, 2.0]), np.array([1, 2, 1]))
    tab = ready(write(Transcription(Notes(), beats=beats), reference=Labels(beats=beats)))
    assert " ".join(tab.inner_text("dl").split()) == "beats 3 beat F1 100.0% downbeat F1 100.0%"
    clicks = heard(tab, 1)
    assert onsets_s(clicks) == pytest.approx(beats.time_s, abs=0.004)
    assert loudest_hz(clicks, 0, 1) > loudest_hz(clicks, 1, 1.5)


@pytest.mark.parametrize(("scheme", "paper"), [("light", 255), ("dark", 0)])
def test_sound_notes_and_bars_are_drawn_in_their_places(compared, ready, scheme, paper):
    tab = ready(compared, color_scheme=scheme)
    away = {
        "sound": (2.5, 81),
        "before it": (2.0, 81),
        "below it": (2.5, 78),
        "bar line": (4.8, 77),
        "beat": (4.2, 77),
    }
    away = {name: abs(colour(tab, *point)[0] - paper) for name, point in away.items()}
    assert away["sound"] > 120 and away["before it"] < 10 and away["below it"] < 10
    assert away["bar line"] > 80 > away["beat"] > 15
    assert np.argmax(colour(tab, 0.75, 69.25)) == 1
    tab.keyboard.press("0")
    assert np.argmax(colour(tab, 18.5, 64)) == 0


def test_errors_are_counted_named_and_stepped_through(compared, ready):
    tab = ready(compared)
    assert tab.locator("dd").all_inner_texts() == ["4", "50.0%", "50.0%", "50.0%"]
    assert tab.locator("li").all_inner_texts()[:4] == ["2 right", "1 mistimed", "1 false", "1 missed"]
    tab.mouse.move(*tab.evaluate(POINT, [5.5, 65]))
    assert tab.inner_text("#pointed") == "F4 · 0:05.00 to 0:06.00 · reference · missed"
    for key, time_s in zip("nnnnp", [1.5, 5, 18, 18, 5], strict=True):
        tab.keyboard.press(key)
        assert tab.evaluate("[player.position, roll.shows(player.position)]") == [time_s, True]


def test_the_pointer_seeks_loops_scrolls_and_zooms(compared, ready):
    tab = ready(compared)
    tab.mouse.click(*tab.evaluate(POINT, [4, 70]))
    assert tab.inner_text("#clock") == "0:04.0 / 0:32.0"
    tab.mouse.down()
    tab.mouse.move(*tab.evaluate(POINT, [2, 70]))
    tab.mouse.up()
    assert tab.evaluate("player.loop") == pytest.approx([2, 4], abs=0.02) and tab.is_visible("#region")
    tab.click("#loop")
    assert tab.evaluate("player.loop") is None
    before = tab.evaluate(POINT, [2, 70]), tab.evaluate("roll.span")
    tab.click("#in")
    assert tab.evaluate(POINT, [2, 70]) == pytest.approx(before[0], abs=1.5)
    assert tab.evaluate("roll.span") < before[1]
    tab.hover("#scroller")
    tab.mouse.wheel(0, 1000)
    tab.wait_for_function("() => roll.start > 5")


def test_the_keys_play_fade_and_move_and_the_view_follows_the_cursor(compared, ready):
    tab = ready(compared)
    for key in *["ArrowRight"] * 7, "ArrowLeft", "ArrowUp", "Home":
        tab.keyboard.press(key)
    assert tab.evaluate("[player.position, player.share]") == [0, 0.6]
    tab.evaluate("seek(0.99 * roll.span)")
    tab.keyboard.press("Space")
    tab.wait_for_function("() => roll.start > 10")
    tab.keyboard.press("Space")
    assert tab.inner_text("#play") == "Play"
    x, _ = tab.evaluate(POINT, [tab.evaluate("player.position"), 70])
    assert tab.locator("#cursor").bounding_box()["x"] == pytest.approx(x, abs=1)
    tab.evaluate("seek(31.9)")
    tab.click("#play")
    tab.wait_for_function("() => !player.playback && byId('play').textContent === 'Play'")
    assert tab.inner_text("#clock") == "0:32.0 / 0:32.0"


@pytest.mark.parametrize("duration_s", [0, 0.002, 2])
def test_an_empty_result_with_an_awkward_name_fits_a_narrow_window(write, ready, duration_s):
    name = '</title></script><img src=x onerror=alert(1)> "$title" &amp; 歌 ' + "long" * 30
    silence = Audio.from_array(np.zeros(round(duration_s * RATE)), RATE)
    tab = ready(write(Transcription(Notes()), silence, name), width=340)
    assert (tab.title(), tab.inner_text("h1")) == (name, name)
    assert tab.get_attribute("#save", "download") == f"{name}.mid"
    assert tab.inner_text("#legend") == "no notes were found"
    assert tab.evaluate("document.documentElement.scrollWidth") == 340
    for key in "Space", "l", "+", "n", "End", "0":
        tab.keyboard.press(key)


def test_the_midi_is_saved(write, ready):
    tab = ready(write())
    with tab.expect_download() as saving:
        tab.click("#save")
    assert (saving.value.suggested_filename, saving.value.path().read_bytes()) == ("take.mid", b"MThd")


def test_bars_come_from_the_beats_or_else_from_the_tempo(write):
    result, waltz = Transcription(NOTES), Meter(60, (3, 8), first_downbeat_s=0.7)
    assert content(write(result))["beats"] == []
    assert content(write(result, meter=waltz))["beats"] == [
        [0.2, 3],
        [0.7, 1],
        [1.2, 2],
        [1.7, 3],
        [2.2, 1],
        [2.7, 2],
    ]
    tracked = replace(result, beats=Beats(np.array([0.4, 1.1]), np.array([4, 1])))
    assert content(write(tracked, meter=waltz))["beats"] == [[0.4, 4], [1.1, 1]]


def test_a_recording_over_the_limit_gives_its_opening_and_says_so(write, monkeypatch):
    monkeypatch.setattr(page, "LONGEST_S", 3)
    assert "Only the first" not in write().read_text("utf-8")
    path = write(audio=beeps(20))
    assert "Only the first" in path.read_text("utf-8")
    assert (content(path)["duration"], len(content(path)["layers"]["notes"])) == (3, 2)


def test_dense_sound_and_notes_take_under_6_mb_for_five_minutes(write):
    rng, duration_s = np.random.default_rng(0), 10
    bends = tuple(rng.normal(0, 0.2, 40))
    notes = Notes(
        Note(t, t + 0.5, rng.integers(21, 109), 90, bends) for t in np.arange(0, duration_s, 0.1).tolist()
    )
    noise = Audio.from_array(rng.normal(size=duration_s * RATE), RATE)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page.media, "_FEWEST_COLUMNS", 1)  # As coarse as a long song's.
        found = content(write(Transcription(notes), noise, reference=Labels(notes)))
    assert len(json.dumps(found, separators=(",", ":"))) * 300 / duration_s < 6e6


def test_scrolling_back_while_it_plays_is_not_undone(compared, ready):
    tab = ready(compared)
    tab.evaluate("seek(20)")
    tab.keyboard.press("Space")
    tab.evaluate("player.context.suspend()")
    tab.evaluate("roll.start = player.position - 0.99 * roll.span")
    tab.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert tab.evaluate("roll.start") < 10
