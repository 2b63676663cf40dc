"""What the tests of the page share: a small recording, and ways to look at a tab and to act in it."""

import base64
import json
import re

import numpy as np

from notewright.audio import Audio
from notewright.barring import Barring, BeatFinder, with_stored_bars
from notewright.types import Beats, Notes, Transcription

RATE = 32000
PHONE = {"width": 390, "height": 800, "has_touch": True, "is_mobile": True}
_POINT = """([time, pitch]) => {
  const box = byId("scroller").getBoundingClientRect();
  const y = RULER + (roll.highestShown - pitch) * roll.rowHeight;
  return [box.left + (time - roll.start) * roll.perSecond, box.top + y];
}"""
_COLOUR = """([x, y]) => {
  const box = byId("roll").getBoundingClientRect(), copy = new OffscreenCanvas(1, 1).getContext("2d");
  copy.drawImage(byId("roll"), Math.round(box.left - x), Math.round(box.top - y));
  return [...copy.getImageData(0, 0, 1, 1).data.slice(0, 3)];
}"""
_RENDER = """async ([share, span]) => {
  const context = new OfflineAudioContext(1, 3 * 32000, 32000);
  const playback = new Playback(context, player.recording, player.notes, {when: 0, ...span});
  playback.fade(share);
  playback.scheduleUntil(3);
  const bytes = new Uint8Array((await context.startRendering()).getChannelData(0).buffer);
  return btoa(Array.from(bytes, byte => String.fromCharCode(byte)).join(""));
}"""


def beeps(duration_s, level=0.5):
    """Return A4 from 0.5 to 1 s, and A5 from 2.2 to 2.7 s."""
    time_s = np.arange(round(duration_s * RATE)) / RATE
    hz = 440 * ((time_s >= 0.5) & (time_s < 1)) + 880 * ((time_s >= 2.2) & (time_s < 2.7))
    return Audio.from_array(level * np.sin(2 * np.pi * hz * time_s), RATE)


def on_beats(notes, time_s, count=4, first_place=1, signature=None):
    """Return a result whose beats are counted in bars of `count`."""
    places = (np.arange(len(time_s)) + first_place - 1) % count + 1
    beats = Beats(np.asarray(time_s, float), places, signature)
    return with_stored_bars(Transcription(Notes(notes)), Barring(beats=beats), BeatFinder())


def content(path):
    return json.loads(re.search(r'"application/json">(.*?)</script>', path.read_text("utf-8"))[1])


def settle(tab):
    """Wait until the tab has scrolled and drawn."""
    tab.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def point(tab, time_s, pitch):
    return tab.evaluate(_POINT, [time_s, pitch])


def colour(tab, time_s, pitch):
    settle(tab)
    return tab.evaluate(_COLOUR, point(tab, time_s, pitch))


def figures(tab):
    return dict(zip(tab.locator("dt").all_inner_texts(), tab.locator("dd").all_inner_texts(), strict=True))


def legend(tab):
    return tab.locator("#legend li").all_inner_texts()


def notes_in(tab):
    """Return each note's onset, offset and pitch, to a hundredth."""
    rows = tab.evaluate("edits.now.notes.map(note => [note.onset, note.offset, note.pitch])")
    return [tuple(round(value, 2) for value in row) for row in rows]


def beats_in(tab):
    """Return the beats' times, to a hundredth, and their places."""
    beats = tab.evaluate("edits.now.beats")
    return [round(beat["time"], 2) for beat in beats], [beat["place"] for beat in beats]


def press(tab, keys):
    for key in keys.split():
        tab.keyboard.press(key)


def drag(tab, start, end):
    """Drag the mouse between two pairs of a time and a pitch."""
    tab.mouse.move(*point(tab, *start))
    tab.mouse.down()
    tab.mouse.move(*point(tab, *end), steps=3)
    tab.mouse.up()


def swipe(tab, start, end):
    """Drag a finger between two pairs of a time and a pitch."""
    first, *later = (
        {"x": x, "y": y} for x, y in np.linspace(point(tab, *start), point(tab, *end), 4).tolist()
    )
    session = tab.context.new_cdp_session(tab)
    for kind, points in ("touchStart", [first]), *(("touchMove", [each]) for each in later), ("touchEnd", []):
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    settle(tab)


def save_all(tab, folder):
    """Download every file that the page offers into `folder`, and return the command that it shows."""
    tab.click("#save")
    for button in tab.locator("#files button").all():
        with tab.expect_download() as saving:
            button.click()
        saving.value.save_as(folder / saving.value.suggested_filename)
    command = tab.inner_text("#command")
    tab.keyboard.press("Escape")
    return command


def heard(tab, share, start=0, end=3, again=None, speed=1):
    """Return 3 s of what the page plays. `share` is 0 for the recording and 1 for the notes."""
    samples = tab.evaluate(_RENDER, [share, {"from": start, "end": end, "again": again, "speed": speed}])
    return np.frombuffer(base64.b64decode(samples), np.float32)


def onsets_s(samples):
    loud = np.flatnonzero(np.abs(samples) > 0.1 * np.abs(samples).max())
    return (loud[np.diff(loud, prepend=-RATE) > RATE / 20] / RATE).tolist()


def loudest_hz(samples, start_s, end_s):
    return np.argmax(np.abs(np.fft.rfft(samples[round(start_s * RATE) : round(end_s * RATE)], RATE)))
