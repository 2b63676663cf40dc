import json

import mido
import numpy as np
import pytest

from datamodules.corpora.registry import open_corpus
from datamodules.generated.metrical import arranging, beat_corpora
from datamodules.generated.rendered import soundfonts
from notewright.errors import NotewrightError

GROOVE_HEADING = "id,style,bpm,beat_type,time_signature,midi_filename\n"


@pytest.fixture
def font(tmp_path):
    try:
        soundfonts.fluidsynth()
        fonts = soundfonts.fonts_of(tmp_path / "none", "val") or soundfonts.fonts_of(
            tmp_path / "none", "train"
        )
    except NotewrightError:
        pytest.skip("needs FluidSynth and a SoundFont")
    (tmp_path / "soundfont").mkdir()
    (tmp_path / "soundfont" / fonts[0].name).symlink_to(fonts[0])


@pytest.fixture
def any_font(monkeypatch):
    monkeypatch.setattr(beat_corpora, "fonts_of", lambda folder, split: [])


def waltz(path, track="PIANO", keys=(43, 64, 67)):
    """Ten bars of three short notes, half a second apart from 0 s."""
    file = mido.MidiFile(ticks_per_beat=100)
    messages = file.add_track(track)
    for beat, key in enumerate(keys * 10):
        messages.append(mido.Message("note_on", note=key, velocity=90, time=70 if beat else 0))
        messages.append(mido.Message("note_off", note=key, time=30))
    file.save(path)


def put_asap(put, piece):
    waltz(put(f"asap/{piece}/Player01.mid", ""))
    rows = [f"{at / 2}\t{at / 2}\t{'b' if at % 3 else 'db'}\n" for at in range(30)]
    put(f"asap/{piece}/Player01_annotations.txt", "".join(rows))


def test_a_piece_with_and_without_its_repeats_is_in_one_part(put, parts, any_font):
    for number in range(10):
        put_asap(put, f"Sonata/{number}-1")
        put_asap(put, f"Sonata/{number}-1_no_repeat")
    found = parts("asap", passages=2)
    assert [len(part) for part in found.values()] == [32, 4, 4]
    assert [len({name[:8] for name in part}) for part in found.values()] == [8, 1, 1]


def test_a_passage_starts_on_a_bar_line_and_its_beats_are_heard(put, parts, font):
    put_asap(put, "Waltz")
    [recording] = parts("asap", duration_s=6)["train"].values()
    beats, samples = recording.labels().beats, recording.audio().samples(16_000)
    assert len(samples) == 96_000 and beats.place[:4].tolist() == [1, 2, 3, 1]
    power = np.square(samples).reshape(-1, 160).mean(axis=1)
    frames = np.rint(beats.time_s[1:-1] * 100).astype(int)[:, None]
    after, before = (power[frames + shift].mean() for shift in (np.arange(1, 8), np.arange(-8, -1)))
    assert after > 2 * before


def test_pop_songs_and_grooves_keep_their_notes_and_drums_on_the_beats(put, parts, any_font):
    waltz(put("pop909/001/001.mid", ""))
    put("pop909/001/beat_midi.txt", "".join(f"{at / 2} 0.0 {float(at % 3 == 0)}\n" for at in range(30)))
    waltz(put("groove/a.mid", ""), keys=(36, 38, 38))
    put("groove/info.csv", f"{GROOVE_HEADING}a,jazz,120,beat,3-4,a.mid\nb,jazz,120,fill,3-4,a.mid\n")
    for name in "pop909", "groove":
        pieces = [
            beat_corpora.piece_of(each) for each in parts(name, passages=8, duration_s=8)["train"].values()
        ]
        assert len(pieces) == 8 and any(piece.drums for piece in pieces)
        for piece in pieces:
            assert piece.beats.place[:6].tolist() == [1, 2, 3] * 2
            kicks_s = np.array([time_s for time_s, key, _ in piece.drums if key == 36])
            downbeats_s = piece.beats.downbeats_s
            assert not piece.drums or (abs(kicks_s[:, None] - downbeats_s).min(axis=0) < 0.04).mean() >= 0.4


def test_generated_music_has_every_metre_and_leans_on_its_downbeats():
    pieces = [arranging.generated(10, np.random.default_rng(seed)) for seed in range(60)]
    assert {piece.beats.place.max(initial=0) for piece in pieces} == {0, 2, 3, 4}
    struck = {place: [] for place in (1, 2)}
    for piece in pieces:
        for place, found in struck.items():
            times_s = piece.beats.time_s[piece.beats.place == place]
            found += [abs(piece.parts[0].notes.onset_s - time_s).min() < 0.04 for time_s in times_s]
    assert np.mean(struck[1]) > 0.8 > np.mean(struck[2]) > 0.3


def test_a_band_sounds_the_same_each_time(parts, font):
    recording = parts("bands", count=1, duration_s=4)["train"]["bands-train-0"]
    first, second = (recording.audio().samples(16_000) for _ in range(2))
    assert np.abs(first).max() == pytest.approx(0.9) and np.corrcoef(first, second)[0, 1] > 0.99


def test_a_missing_or_foreign_corpus_is_named(put, tmp_path):
    with pytest.raises(NotewrightError, match="asap: no pieces found there; get them from https"):
        open_corpus("asap", tmp_path).recordings("train")
    put("groove/info.csv", "name,tempo\na,120\n")
    with pytest.raises(NotewrightError, match=r"info\.csv: not the table that was published"):
        open_corpus("groove", tmp_path).recordings("train")


def test_leaving_a_piece_out_moves_no_other_to_another_split(put, tmp_path, any_font):
    for number in range(10):
        put_asap(put, f"Sonata/{number}")

    def groups(split, **options):
        return [each.group for each in open_corpus("asap", tmp_path, options).recordings(split)]

    first, *others = groups("train")
    assert groups("train", leave_out=[first]) == others
    assert groups("test", leave_out=[first]) == groups("test")
    with pytest.raises(NotewrightError, match="no piece 'Sonata/x' to leave out"):
        groups("train", leave_out=["Sonata/x"])


@pytest.mark.parametrize(("table", "beats_per_bar"), [("songs/a.beats.csv", 3), ("songs/beats/P/a.csv", 6)])
def test_midi_is_read_with_its_table_and_six_eighths_make_two_beats(
    put, tmp_path, any_font, table, beats_per_bar
):
    waltz(put("songs/a.mid", ""))
    put(table, "t;beat\n" + "".join(f"{at / 2};{at % beats_per_bar + 1}\n" for at in range(30)))
    corpus = open_corpus("midi-with-beats", tmp_path, {"midi_folder": "songs", "duration_s": None})
    [piece] = map(beat_corpora.piece_of, corpus.recordings("train"))
    assert len(piece.parts[0].notes) == 30
    assert (piece.is_compound, piece.beats.place.max()) == ((True, 2) if beats_per_bar == 6 else (False, 3))


def test_midi_may_give_its_own_bars_and_is_left_out_without_a_signature(put, tmp_path, any_font):
    notes = [
        mido.Message(kind, note=60, time=at)
        for _ in range(24)
        for kind, at in (("note_on", 0), ("note_off", 240))
    ]
    marks = [mido.MetaMessage("time_signature", numerator=6, denominator=8)]
    mido.MidiFile(tracks=[mido.MidiTrack(marks + notes)]).save(put("songs/jig.mid", ""))
    mido.MidiFile(tracks=[mido.MidiTrack(notes)]).save(put("songs/free.mid", ""))
    corpus = open_corpus(
        "midi-with-beats", tmp_path, {"midi_folder": "songs", "duration_s": None, "own_bars": True}
    )
    [piece] = map(beat_corpora.piece_of, corpus.recordings("train"))
    assert piece.is_compound and piece.beats.place.tolist() == [1, 2] * 4
    assert piece.beats.time_s == pytest.approx(0.75 * np.arange(8))


@pytest.mark.parametrize("ending", ["strings.csv", "jams"])
def test_a_guitar_take_has_the_click_of_its_name_and_one_note_a_string(put, tmp_path, any_font, ending):
    rows = [(0.0, 40, 6), (0.01, 47, 5), (0.6, 43, 6), (3.0, 45, 5)]
    strings = [
        {
            "namespace": "note_midi",
            "data": [{"time": t, "value": p + 0.1} for t, p, own in rows if own == string],
        }
        for string in (6, 5)
    ]
    table = "onset,pitch,string\n" + "".join("{},{},{}\n".format(*row) for row in rows)
    put(
        f"guitar-takes/01_Rock2-100-F#_comp.{ending}",
        json.dumps({"annotations": strings}) if ending == "jams" else table,
    )
    [piece] = map(
        beat_corpora.piece_of, open_corpus("guitar-takes", tmp_path, {"duration_s": None}).recordings("train")
    )
    assert piece.beats.time_s == pytest.approx(0.6 * np.arange(6)) and piece.beats.place[4] == 1
    assert piece.parts[0].notes.pitch_midi.tolist() == [40, 47, 43, 45]
    assert piece.parts[0].notes.offset_s[:2] == pytest.approx([0.58, 1.49])


@pytest.mark.parametrize(
    ("ending", "text"), [("jams", "[1]"), ("strings.csv", "onset,pitch,string\n1,x,2\n")]
)
def test_a_bad_guitar_take_is_named(put, tmp_path, any_font, ending, text):
    put(f"guitar-takes/01_Rock2-100-F_solo.{ending}", text)
    with pytest.raises(NotewrightError, match="01_Rock2-100-F_solo"):
        open_corpus("guitar-takes", tmp_path, {}).recordings("train")[0].labels()


def test_a_chorale_keeps_its_pickup_and_draws_out_its_fermatas(tmp_path, any_font):
    corpus = open_corpus("chorales", tmp_path, {"duration_s": None})
    [recording] = [
        each for s in ("train", "val", "test") for each in corpus.recordings(s) if each.group == "bwv66.6"
    ]
    piece = beat_corpora.piece_of(recording)
    assert piece.beats.place.tolist() == [4, 1, 2, 3] * 9
    assert np.isin(piece.beats.time_s, piece.parts[0].notes.onset_s).sum() >= 35
    assert {3, 7, 11} <= set(np.argsort(np.diff(piece.beats.time_s))[-5:].tolist())
