import json
from pathlib import Path

import pytest

from notewright import Note, Notes, write_midi

NOTES = "onset,offset,pitch\n0,1,60\n1,2,62\n2,3,64\n3,4,65\n"
# One right, one that ends early, one at the wrong pitch and one late.
FLAWED = "onset,offset,pitch\n0,1,60\n1,1.5,62\n2,3,65\n3.2,4,65\n"


def f0(*frequencies):
    return "time,frequency\n" + "".join(f"{index / 100},{hz}\n" for index, hz in enumerate(frequencies))


def save(**folders):
    for folder, contents in folders.items():
        for name, text in contents.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(text)


def test_notes_are_averaged_over_recordings_and_a_missing_one_scores_zero(command):
    references = dict.fromkeys(["a.notes.csv", "deep/a.notes.csv", "c.notes.csv"], NOTES)
    save(ref=references, est={"a.notes.csv": NOTES, "deep/a.notes.csv": FLAWED, "extra.notes.csv": NOTES})
    outcome = command("evaluate", "ref", "est", "--json")
    expected = {"recordings": 3, "missing": 1, "onset": 58.3, "onset_pitch": 50.0, "onset_pitch_offset": 41.7}
    assert outcome.status == 0 and list(json.loads(outcome.out).items())[:5] == list(expected.items())
    assert outcome.errors == ["notewright: 1 of 3 recordings have no estimate and score 0, such as c"]

    table = [line.split() for line in command("evaluate", "ref", "est").out.splitlines()]
    assert ["deep/a", "75.0", "50.0", "25.0"] in table
    assert table[-1][-3:] == ["58.3", "50.0", "41.7"]


def test_f0_is_scored_and_notes_that_no_estimate_has_are_left_out(command):
    save(
        ref={"a.f0.csv": f0(0, 220, 220, 220, 220), "a.notes.csv": NOTES},
        est={"a.f0.csv": f0(0, 220, 220, 440, 0)},
    )
    assert json.loads(command("evaluate", "ref", "est", "--json").out) == {
        "recordings": 1,
        "missing": 0,
        "voicing_recall": 75.0,
        "voicing_false_alarm": 0.0,
        "raw_pitch_accuracy": 50.0,
        "raw_chroma_accuracy": 75.0,
        "overall_accuracy": 60.0,
    }


def test_midi_estimates_may_lie_inside_the_reference_folder(command):
    save(ref={"a.notes.csv": NOTES})
    write_midi("ref/out/a.mid", Notes(Note(t, t + 1, pitch) for t, pitch in enumerate([60, 62, 64, 65])))
    scores = json.loads(command("evaluate", "ref", "ref/out", "--json").out)
    assert (scores["recordings"], scores["onset_pitch_offset"]) == (1, 100)


def beats(times_s, first_place=None):
    places = ("" if first_place is None else (first_place - 1 + at) % 4 + 1 for at in range(len(times_s)))
    return "time,beat\n" + "".join(
        f"{time_s},{place}\n" for time_s, place in zip(times_s, places, strict=True)
    )


def test_beats_are_scored_after_five_seconds_and_downbeats_where_the_reference_has_bars(command):
    true, late = range(1, 13), [time_s + 0.06 for time_s in range(5, 13)]
    references = {
        "right": beats(true, 1),
        "shifted": beats(true, 1),
        "half": beats(true),
        "lost": beats(true),
    }
    save(
        ref={f"{name}.beats.csv": text for name, text in references.items()},
        est={
            "right.beats.txt": beats(late, 1),
            "shifted.beats": beats(true, 3),
            "half.beats.csv": beats(late[::2], 1),
        },
    )
    expected = {"recordings": 4, "missing": 1, "beat": 66.7, "downbeat": 50.0}
    assert json.loads(command("evaluate", "ref", "est", "--json").out) == expected


def test_a_tracker_without_bars_gets_no_downbeat_score(command):
    save(**{".": {"truth.beats.csv": beats(range(12), 1), "guess.txt": beats(range(12))}})
    scores = json.loads(command("evaluate", "truth.beats.csv", "guess.txt", "--json").out)
    assert scores == {"recordings": 1, "missing": 0, "beat": 100.0}


TONY = "0.5,220,0.4\n1.0,330,0.4\n1.5,440,0.4\n"


@pytest.mark.parametrize(
    ("files", "key", "score"),
    [
        ({"truth.notes.csv": NOTES, "guess.notes.csv": FLAWED}, "onset_pitch", 50),
        ({"truth.csv": NOTES, "guess.lab": FLAWED}, "onset_pitch", 50),
        ({"truth.csv": TONY, "guess.notes.csv": TONY}, "onset_pitch", 100),
        ({"truth.txt": f0(220, 220), "guess.csv": f0(220, -220)}, "raw_pitch_accuracy", 100),
        ({"truth.f0.csv": f0(220, 220), "guess.csv": f0(220, 440)}, "raw_pitch_accuracy", 50),
    ],
)
def test_two_files_are_compared_whatever_their_names(command, files, key, score):
    save(**{".": files})
    scores = json.loads(command("evaluate", *files, "--json").out)
    assert (scores["recordings"], scores[key]) == (1, score)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (
            "a.notes.csv a.f0.csv",
            "a.f0.csv: has no labels of the kind (notes, f0, beats or chords) that a.notes.csv has",
        ),
        ("a.notes.csv .", "two files or two folders"),
        ("a.notes.csv gone.mid", "gone.mid: not a folder or a file"),
        ("tony.csv tony.csv", "tony.csv: could be notes or f0"),
        ("a.notes.csv words.txt", "words.txt: no labels in it"),
        ("words.txt words.txt", "words.txt: no labels in it"),
    ],
)
def test_two_files_that_cannot_be_compared(command, words, cause):
    save(**{".": {"a.notes.csv": NOTES, "a.f0.csv": f0(220), "tony.csv": TONY, "words.txt": "la"}})
    outcome = command("evaluate", *words.split())
    assert (outcome.status, outcome.out, len(outcome.errors)) == (1, "", 1)
    assert cause in outcome.errors[0]


@pytest.mark.parametrize(
    ("estimates", "cause"),
    [
        ({}, "est: not a folder"),
        ({"a.wav": ""}, "est: no .notes.csv"),
        ({"b.notes.csv": NOTES}, "no file has the name"),
        ({"a.mid": "text"}, "est/a.mid: "),
    ],
)
def test_faults_get_one_line(command, estimates, cause):
    save(ref={"a.notes.csv": NOTES}, est=estimates)
    outcome = command("evaluate", "ref", "est")
    assert (outcome.status, outcome.out, len(outcome.errors)) == (1, "", 1)
    assert cause in outcome.errors[0]


def test_precision_recall_frame_f1_and_velocity_are_in_the_json_and_in_the_table_with_all(command):
    played = "onset,offset,pitch,velocity\n0,1,60,20\n1,2,62,60\n2,3,64,100\n3,4,65,80\n"
    heard = "onset,offset,pitch,velocity\n0,1,60,50\n1,2,62,70\n2,2.5,64,90\n"
    save(ref={"a.notes.csv": played}, est={"a.notes.csv": heard})
    scores = json.loads(command("evaluate", "ref", "est", "--json").out)
    expected = {
        "onset_pitch_precision": 100.0,
        "onset_pitch_recall": 75.0,
        "frame_recall": 62.5,
        "frame_f1": 76.9,
        "onset_pitch_velocity": 85.7,
        "onset_pitch_offset_velocity": 57.1,
    }
    assert expected.items() <= scores.items()
    assert command("evaluate", "ref", "est").out.split()[:5] == [
        "recording",
        "onset",
        "+pitch",
        "+offset",
        "a",
    ]
    heading, row, _ = command("evaluate", "ref", "est", "--all").out.splitlines()
    assert row[: heading.index("+pitch R") + len("+pitch R")].endswith(" 75.0")


def test_a_missing_estimate_scores_zero_only_in_what_its_labels_allow(command):
    dynamic = "onset,offset,pitch,velocity\n0,1,60,20\n1,2,62,60\n"
    save(ref={"a.notes.csv": dynamic, "b.notes.csv": NOTES}, est={"a.notes.csv": dynamic})
    scores = json.loads(command("evaluate", "ref", "est", "--json").out)
    assert (scores["onset_pitch"], scores["onset_pitch_velocity"]) == (50, 100)
    save(ref={"c.notes.csv": dynamic})
    assert json.loads(command("evaluate", "ref", "est", "--json").out)["onset_pitch_velocity"] == 50
