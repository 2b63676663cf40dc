import json
import subprocess
import sys

import mido
import numpy as np
import pytest

from notewright.errors import NotewrightError
from notewright.formats.data_writing import write_f0_csv, write_jams, write_notes_csv
from notewright.formats.labels import label_stem, read_f0, read_labels, read_notes
from notewright.types import Note, Notes, PitchTrack, Transcription


def on(note, time, channel=0):
    return mido.Message("note_on", note=note, velocity=80, time=time, channel=channel)


def off(note, time, channel=0):
    return mido.Message("note_on", note=note, velocity=0, time=time, channel=channel)


def pedal(value, time, channel=0):
    return mido.Message("control_change", control=64, value=value, time=time, channel=channel)


@pytest.fixture
def midi(tmp_path):
    def save(*tracks, ticks_per_beat=50, type=1):
        """A tick is 10 ms until the tempo is set."""
        file = mido.MidiFile(
            type=type, ticks_per_beat=ticks_per_beat, tracks=list(map(mido.MidiTrack, tracks))
        )
        file.save(tmp_path / "take.MID")
        return tmp_path / "take.MID"

    return save


def spans(notes):
    return [(round(note.onset_s, 6), round(note.offset_s, 6), note.pitch_midi) for note in notes]


def test_tempo_changes_apply_to_every_track_and_drums_are_left_out(midi):
    tempo = [mido.MetaMessage("set_tempo", tempo=1_000_000, time=100)]
    path = midi(tempo, [on(60, 50), off(60, 100)], [on(36, 0, channel=9), off(36, 10, channel=9)])
    assert spans(read_notes(path)) == [(0.5, 2.0, 60)]


def test_the_pedal_holds_its_own_channel_until_lifted_or_struck_again(midi):
    piano = [
        on(60, 0),
        pedal(127, 5),
        off(60, 5),
        on(60, 40),
        off(60, 10),
        pedal(0, 40),
        on(62, 0),
        off(62, 10),
    ]
    path = midi(piano, [on(40, 0, channel=1), off(40, 20, channel=1)])
    assert spans(read_notes(path)) == [(0, 0.2, 40), (0, 0.5, 60), (0.5, 1, 60), (1, 1.1, 62)]
    assert spans(read_notes(path, sustain_pedal=False))[1:3] == [(0, 0.1, 60), (0.5, 0.6, 60)]


def test_a_key_struck_before_its_release_and_one_never_released(midi):
    path = midi([on(60, 0), on(60, 50), off(60, 0), on(64, 10), off(60, 40)])
    assert spans(read_notes(path)) == [(0, 0.5, 60), (0.5, 1, 60), (0.6, 1, 64)]


def test_smpte_ticks_a_riff_wrapper_and_an_impossible_key(midi):
    path = midi([mido.MetaMessage("key_signature"), on(60, 500), off(60, 500)], ticks_per_beat=-25 * 256 + 40)
    data = path.read_bytes().replace(b"\xff\x59\x02\x00\x00", b"\xff\x59\x02\x10\xff")
    path.write_bytes(b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + data)
    assert spans(read_notes(path)) == [(0.5, 1, 60)]


def chunk(name, content):
    return name + len(content).to_bytes(4) + content


HEAD, END = chunk(b"MThd", bytes.fromhex("0001 0001 0032")), "00ff2f00"
C4, E4 = "00903c5a 323c00", "405a 324000"


def track(events):
    return chunk(b"MTrk", bytes.fromhex(events))


ODD_MIDI = {
    "unknown chunks": HEAD + chunk(b"XFIH", b"MTrk") + track(f"{C4} 00{E4} {END}") + chunk(b"XFKM", b"a")[:6],
    "long header": chunk(b"MThd", HEAD[8:] + bytes(2)) + track(f"{C4} 00{E4} {END}"),
    "zeros after the end": HEAD + track(f"{C4} 00{E4} {END} 0000"),
    "no end": HEAD + track(f"{C4} 00{E4}"),
    **{
        name: HEAD + track(f"{C4} {event} 00{E4} {END}")
        for name, event in {
            "running status after sysex": "00f0057e7f0901f7",
            "sysex in two parts": "00f0024310 00f7024cf7",
            "escaped clock": "00f701f8",
            "song position": "00f20000",
            "empty key signature": "00ff5900",
            "impossible smpte offset": "00ff5405ffffffffff",
            "short time signature": "00ff58020402",
        }.items()
    },
}


@pytest.mark.parametrize("content", ODD_MIDI.values(), ids=ODD_MIDI)
def test_what_says_nothing_of_the_notes_is_passed_over(tmp_path, content):
    (tmp_path / "take.mid").write_bytes(content)
    assert spans(read_notes(tmp_path / "take.mid")) == [(0, 0.5, 60), (0.5, 1, 64)]


def test_events_that_are_passed_over_keep_their_time(midi):
    path = midi([mido.Message("sysex", data=[1], time=200), on(60, 0), off(60, 50)])
    assert spans(read_notes(path)) == [(2, 2.5, 60)]


def test_damaged_midi_gives_notes_or_one_line(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "take.mid"
    for content in 30 * list(ODD_MIDI.values()):
        data = bytearray(content)
        data[rng.integers(len(data))] = rng.integers(256)
        path.write_bytes(data)
        try:
            notes = read_notes(path)
        except NotewrightError as error:
            assert str(error).startswith(f"{path}: ")
        else:
            assert (notes.offset_s > notes.onset_s).all()


def test_midi_that_cannot_be_labels(midi, tmp_path):
    with pytest.raises(NotewrightError, match="several separate songs"):
        read_notes(midi([on(60, 0)], [on(62, 0)], type=2))
    with pytest.raises(NotewrightError, match=r"absent\.mid: cannot be read"):
        read_notes(tmp_path / "absent.mid")
    path = midi([on(60, 0), off(60, 50)])
    whole = path.read_bytes()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(NotewrightError, match=r"take\.MID: (not a MIDI file|a damaged or cut-off)"):
            read_notes(path)


def test_any_midi_has_the_times_that_mido_plays(midi):
    rng = np.random.default_rng(0)
    for _ in range(20):
        tempi = [mido.MetaMessage("set_tempo", tempo=int(rng.integers(2e5, 2e6)), time=70) for _ in range(6)]
        ticks = rng.integers(1, 60, (10, 2)).tolist()
        path = midi(tempi, [each for gap, length in ticks for each in (on(60, gap), off(60, length))])
        played = list(mido.MidiFile(path))
        times = np.cumsum([each.time for each in played])[[each.type == "note_on" for each in played]]
        np.testing.assert_allclose(np.array(spans(read_notes(path)))[:, :2].ravel(), times, atol=1e-6)


@pytest.fixture
def jams(tmp_path):
    def save(*annotations, duration=1):
        parts = [
            {
                "namespace": namespace,
                "annotation_metadata": {"data_source": source},
                "data": [{"time": time, "duration": duration, "value": value} for time, value in observed],
            }
            for namespace, source, observed in annotations
        ]
        (tmp_path / "take.jams").write_text(json.dumps({"annotations": parts}), "utf-16")
        return tmp_path / "take.jams"

    return save


def test_jams_strings_are_put_together(jams):
    contours = [
        ("pitch_contour", string, [(0.5, {"frequency": 110 * string, "voiced": True})]) for string in (1, 2)
    ]
    labels = read_labels([jams(("note_hz", 1, [(0, 110)]), ("note_hz", 2, [(0.5, 220)]), *contours)])
    assert spans(labels.notes) == [(0, 1, 45), (0.5, 1.5, 57)]
    assert labels.f0 is None and labels.multipitch.frequency_hz.tolist() == [110, 220]


@pytest.mark.parametrize(("namespace", "low", "high"), [("pitch_hz", 110, 220), ("pitch_midi", 45, 57)])
def test_jams_pitches_are_notes_if_they_last_longer_than_frames(jams, namespace, low, high):
    def labels(step_s, duration):
        observed = [(0, low), (step_s, 0), (2 * step_s, high)]
        return read_labels([jams((namespace, "", observed), duration=duration)])

    assert spans(labels(0.5, 0.4).notes) == [(0, 0.4, 45), (1, 1.4, 57)]
    for notes in labels(0.5, 0.4), labels(0.125, 0.125), labels(0.5, 0.08):
        assert (len(notes.notes), notes.f0) == (2, None)
    for frames in labels(0.01, 0), labels(0.01, None), labels(0.01, 0.046), labels(0.1, 0.1):
        assert (frames.notes, frames.f0.frequency_hz.tolist()) == (None, [110, 0, 220])


@pytest.mark.parametrize(
    ("annotations", "message"),
    [
        ([("note_midi", "", [(0, 60)]), ("note_midi", "", [(0, 61)])], "2 rival note_midi annotations"),
        ([("chord", "", [(0, "C:maj")])], "no annotation of notes or pitches"),
        ([("note_midi", "", [(0, "high")])], "mistyped fields"),
        ([("note_midi", "", [(0, 440)])], "note 1 is impossible"),
        ([("note_hz", "", [(None, 440)])], "note 1 is impossible"),
    ],
)
def test_doubtful_jams_are_refused(jams, annotations, message):
    with pytest.raises(NotewrightError, match=f"take.jams: .*{message}"):
        read_labels([jams(*annotations)])


def test_our_own_files_read_back(tmp_path):
    notes = Notes([Note(0.25, 0.5, 60.25), Note(0.25, 2.0, 127.0)])
    f0 = PitchTrack(np.arange(4) / 100, np.array([0, 82.5, 83, 0]), np.full(4, 0.5))
    write_notes_csv(tmp_path / "a.notes.csv", notes)
    write_f0_csv(tmp_path / "a.f0.csv", f0)
    write_jams(tmp_path / "a.jams", Transcription(notes, f0), "a", 2.0)
    assert read_notes(tmp_path / "a.notes.csv") == read_notes(tmp_path / "a.jams") == notes
    for name in "a.f0.csv", "a.jams":
        assert read_f0(tmp_path / name).frequency_hz.tolist() == f0.frequency_hz.tolist()


def test_a_table_is_preferred_to_midi_even_if_empty(midi, tmp_path):
    (tmp_path / "take.Notes.CSV").write_text("onset,offset,pitch\n")
    paths = [midi([on(60, 0), off(60, 50)]), tmp_path / "take.Notes.CSV"]
    assert [label_stem(path) for path in (*paths, tmp_path / "take.csv")] == ["take", "take", None]
    assert len(read_labels(paths).notes) == 0 and read_labels(paths).f0 is None


def test_reading_labels_does_not_import_torch():
    check = "import sys, notewright.formats.labels; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
