"""The loaders of which no sample is at hand, each on one made-up track in its format."""

import inspect
import json
import re

import mido
import pytest

from datamodules.corpora.mirdata.indexed import mirdata_module

TABBED_BEATS, COMMA_BEATS = "0.5\t1\n1.0\t2\n", "0.5,1\n1.0,2\n"
RWC_BEATS = "50\t50\t384\n100\t100\t48\n"
TABBED_F0, COMMA_F0, CHORDS = "0.5\t0\n1.0\t220\n", "0.5,0\n1.0,220\n", "0.5\t1.0\tN\n1.0\t2.0\tA:min\n"
TAALA = '<sv><data><model sampleRate="100"/>'
TAALA += '<dataset><point frame="50"/><point frame="100"/></dataset></data></sv>'
TRIO = "n,beat,piano,bass,drums,metre\n0,0.5,0.51,,0.5,1.0\n1,1.0,,1.0,1.0,2.0\n"
# Each loader's kind of label, a track's id, and the text under each key of the index.
TRACKS = {
    "billboard": ("chords", "3", {"lab_full": CHORDS}),
    "brid": ("beats", "a", {"beats": TABBED_BEATS}),
    "candombe": ("beats", "a", {"beats": "0.5,1.1\n1.0,1.2\n"}),
    "cante100": ("f0", "008", {"f0": "0.5,-110\n1.0,220\n", "notes": "0.5,0.5,57,0\n"}),
    "compmusic_carnatic_rhythm": ("beats", "10003", {"beats": COMMA_BEATS}),
    "compmusic_carnatic_varnam": ("beats", "a_abhogi", {"taala": TAALA}),
    "compmusic_hindustani_rhythm": ("beats", "20001", {"beats": COMMA_BEATS}),
    "compmusic_iamms": ("f0", "a", {"pitch": TABBED_F0}),
    "compmusic_raga": ("f0", "a", {"pitch": TABBED_F0}),
    "cuidado": ("beats", "a", {"beats": "0.5\n1.0\n"}),
    "gtzan_genre": ("beats", "pop.00000", {"beats": TABBED_BEATS}),
    "hainsworth": ("beats", "a", {"beats": TABBED_BEATS}),
    "jtd": ("beats", "a_piano", {"beats": TRIO}),
    "queen": ("chords", "0", {"chords": CHORDS, "sections": ""}),
    "rwc_classical": ("beats", "RM-C003", {"beats": RWC_BEATS}),
    "rwc_jazz": ("beats", "RM-J004", {"beats": RWC_BEATS}),
    "saraga_carnatic": ("f0", "a", {"pitch": TABBED_F0, "sama": "0.5\n"}),
    "saraga_hindustani": ("f0", "a", {"pitch": TABBED_F0}),
    "simac": ("beats", "a", {"beats": "0.5\n1.0\n"}),
}


@pytest.fixture
def only_track(put, parts):
    """Write an index of one track, with audio and with `texts`, and return the split and its recording."""

    def read(name, track, texts):
        loader = mirdata_module(name)
        keys = re.findall(r'get_path\("(.+?)"\)', inspect.getsource(loader.Track))
        entry = {key: [None, None] for key in keys} | {key: [key, None] for key in texts}
        entry["audio-mix" if "audio-mix" in keys else "audio"] = ["a.mp3", None]
        put(f"{name}/a.flac")
        for key, text in texts.items():
            if text is not None:
                put(f"{name}/{key}", text)
        index = loader.INDEXES.get(loader.INDEXES["default"], loader.INDEXES.get("sample"))
        put(f"{name}/{index.filename}", json.dumps({"version": "1", "tracks": {track: entry}}))
        [found] = [
            (split, each) for split, part in parts(f"mirdata:{name}").items() for each in part.values()
        ]
        return found

    return read


@pytest.mark.parametrize("name", TRACKS)
def test_a_track_gives_its_labels(only_track, name):
    kind, track, texts = TRACKS[name]
    _, recording = only_track(name, track, texts)
    labels = getattr(recording.labels(), kind)
    assert recording.audio().measured_duration_s() == pytest.approx(0.1)
    assert ([chord.onset_s for chord in labels] if kind == "chords" else labels.time_s.tolist()) == [0.5, 1]
    assert kind != "f0" or (labels.frequency_hz.tolist() == [0, 220] and recording.labels().beats is None)


def test_groove_keeps_its_split_and_takes_its_beats_from_the_midi(only_track, put, tmp_path):
    heading = (
        "drummer,session,id,style,bpm,beat_type,time_signature,midi_filename,audio_filename,duration,split"
    )
    put(
        "groove_midi/info.csv",
        f"{heading}\ndrummer1,s,drummer1/s/1,rock,120,beat,4-4,midi,a.wav,2,validation\n",
    )
    track = [
        mido.MetaMessage("time_signature"),
        mido.Message("note_on", channel=9, note=36),
        mido.Message("note_off", channel=9, note=36, time=1920),
    ]
    mido.MidiFile(tracks=[track]).save(tmp_path / "groove_midi/midi")
    split, recording = only_track("groove_midi", "drummer1/s/1", {"midi": None})
    assert (split, recording.name, recording.group) == ("val", "drummer1-s-1", "drummer1")
    assert recording.labels().beats.place.tolist() == [1, 2, 3, 4]


def test_egfxset_takes_its_note_from_the_metadata(only_track, put):
    columns = "Effect ,Model,Effect Type,Knob Names,Knob Type,Setting "
    put("egfxset/egfxset_metadata.csv", f"{columns}\nchorus,CE-3,modulation,['rate'],['rate'],[0.5]\n")
    _, recording = only_track("egfxset", "Chorus_Bridge/2-3", {})
    assert recording.group == "2-3" and recording.labels().notes.pitch_midi == [62]


def test_scms_keeps_its_test_singers(only_track, put):
    put("scms/SCMS/metadata.json", json.dumps({"test": {"Singer": {"tonic": 220, "gender": "female"}}}))
    put("scms/SCMS/artists_to_track_mapping.json", json.dumps({"Singer": ["Song_1"]}))
    split, recording = only_track("scms", "Song_1", {"pitch": COMMA_F0})
    assert (split, recording.group, recording.labels().f0.frequency_hz.tolist()) == (
        "test",
        "Singer",
        [0, 220],
    )
