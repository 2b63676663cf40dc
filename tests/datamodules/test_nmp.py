from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from datamodules.augmentation import Augmentation
from datamodules.excerpt import Excerpt
from datamodules.nmp import NmpData
from datamodules.nmp.targets import Crop, make_targets
from notewright.errors import NotewrightError
from notewright.models.nmp.settings import CLOCK
from notewright.types import Labels, MultiPitch, Note, Notes, PitchTrack

FRAME_S = CLOCK.frame_s
OFF = Augmentation(noise=0, equaliser=0, reverb=0)


def crop(start_s, frames, **options):
    recording = SimpleNamespace(sample_rate=CLOCK.sample_rate)
    return Crop(Excerpt(recording, round(start_s * CLOCK.sample_rate), frames * CLOCK.hop), frames, **options)


def marked(target):
    return [tuple(cell) for cell in np.argwhere(target).tolist()]


def test_a_note_covers_its_nearest_frames_and_its_in_tune_bin():
    notes = Notes([Note(1 + 2.4 * FRAME_S, 1 + 3.6 * FRAME_S, 60), Note(1, 2, 15), Note(0, 1, 21)])
    maps = make_targets(Labels(notes), crop(1.0, 10))
    assert marked(maps["onset"]) == [(2, 39)]
    assert marked(maps["note"]) == [(0, 0), (2, 39), (3, 39), (4, 39)]
    assert marked(maps["contour"]) == [(0, 1), (2, 118), (3, 118), (4, 118)]


def test_the_contour_comes_from_f0_where_there_is_one():
    f0 = PitchTrack(np.array([0, 3, 6]) * FRAME_S, np.array([0, 220.0, 0]))
    maps = make_targets(Labels(Notes([Note(0, 1, 60)]), f0), crop(0, 12))
    assert marked(maps["contour"]) == [(2, 109), (3, 109), (4, 109)]


def test_multipitch_leaves_its_gaps_empty():
    track = MultiPitch(np.array([0, 1, 1, 2, 9]) * FRAME_S, np.array([220, 220, 440, 220, 440.0]))
    maps = make_targets(Labels(multipitch=track), crop(0, 12))
    assert marked(maps["contour"]) == [(0, 109), (1, 109), (1, 145), (2, 109), (9, 145)]


def write_takes(folder, count=1, labels="notes"):
    folder.mkdir()
    time_s = np.arange(3 * 16_000) / 16_000
    for index in range(count):
        soundfile.write(
            folder / f"{index}.wav", 0.3 * np.sin(2 * np.pi * 440 * time_s) * (time_s >= 1.5), 16_000
        )
        if labels == "notes":
            (folder / f"{index}.notes.csv").write_text("onset,offset,pitch\n1.5,3,69\n")
        elif labels == "f0":
            rows = "".join(f"{t / 100},{440 * (t >= 150)}\n" for t in range(300))
            (folder / f"{index}.f0.csv").write_text("time,frequency\n" + rows)
    return str(folder)


def examples(data, count):
    data.setup("fit")
    return [data.example(data.mixtures["train"], np.random.default_rng(seed), True) for seed in range(count)]


def test_transposed_crops_keep_audio_and_targets_together(tmp_path):
    takes = [write_takes(tmp_path / "a", 2)]
    columns = set()
    for example in examples(NmpData(OFF, train=takes, val=takes, transpose_semitones=3), 12):
        [(frame, column)] = marked(example["onset"])
        audio = example["audio"]
        assert np.argmax(np.abs(audio) > 0.1) == pytest.approx(frame * 256, abs=140)
        peak_hz = np.abs(np.fft.rfft(audio)).argmax() * 22_050 / len(audio)
        assert peak_hz == pytest.approx(27.5 * 2 ** (column / 12), rel=0.01)
        columns.add(column)
    assert len(columns) > 1


def test_corpora_are_drawn_by_weight_and_missing_notes_are_masked(tmp_path):
    with_notes, f0_only = write_takes(tmp_path / "a"), write_takes(tmp_path / "b", labels="f0")
    val = [write_takes(tmp_path / "c")]
    drawn = examples(NmpData(OFF, train=[{"corpus": with_notes, "weight": 3}, f0_only], val=val), 200)
    assert np.mean([example["has_notes"] for example in drawn]) == pytest.approx(0.75, abs=0.08)
    assert all(example["contour"].any() for example in drawn)


def test_a_folder_that_is_trained_on_and_scored_is_divided(tmp_path):
    takes = [write_takes(tmp_path / "a", 7)]
    data = NmpData(train=takes, val=takes, test=takes)
    data.setup("fit")
    data.setup("test")
    parts = [[cached.recording.name for _, cached in mixture.items()] for mixture in data.mixtures.values()]
    assert [len(part) for part in parts] == [5, 1, 1] and len({name for part in parts for name in part}) == 7


def test_unlabelled_audio_stops_the_run_at_its_start(tmp_path):
    takes = [write_takes(tmp_path / "a", 2, labels=None)]
    with pytest.raises(NotewrightError, match="labels"):
        NmpData(train=takes, val=takes).setup("fit")


def test_changed_labels_are_read_again(tmp_path):
    takes = [write_takes(tmp_path / "a")]
    for pitch in 69, 70.25:
        (tmp_path / "a" / "0.notes.csv").write_text(f"onset,offset,pitch\n1.5,3,{pitch}\n")
        data = NmpData(val=takes)
        data.setup("validate")
        [take] = data.val_dataloader()[0]
        assert take.labels.notes[0].pitch_midi == pitch


def test_a_note_that_sounds_across_a_cut_starts_there_but_has_no_known_level():
    notes = Notes([Note(0, 1, 60, 127), Note(0, 21 * FRAME_S, 62), Note(30 * FRAME_S, 35 * FRAME_S, 64, 127)])
    maps = make_targets(Labels(notes), crop(0, 60, audible=(20, 50)), full_level_db=-10)
    assert marked(maps["onset"]) == [(20, 39), (30, 43)]
    assert marked(maps["offset"]) == [(35, 43), (50, 39)]
    assert marked(maps["has_level"]) == [(30, 43)] and maps["level_db"][30, 43] == -10


def test_a_cut_example_is_silent_until_its_first_note(tmp_path):
    takes = [write_takes(tmp_path / "a", 2)]
    for example in examples(NmpData(OFF, train=takes, val=takes, cuts=1.0), 8):
        [(frame, _)] = marked(example["onset"])
        assert np.argmax(np.abs(example["audio"]) > 0.1) == pytest.approx(frame * 256, abs=260)


def test_levels_follow_the_audio_whatever_its_gain(tmp_path):
    time_s = np.arange(3 * 16_000) / 16_000
    val = [write_takes(tmp_path / "c")]
    for name, gain in ("a", 0.8), ("b", 0.08):
        (tmp_path / name).mkdir()
        amplitude = gain * (0.25 * (np.abs(time_s - 1.2) < 0.1) + (np.abs(time_s - 1.7) < 0.1))
        soundfile.write(tmp_path / name / "0.wav", amplitude * np.sin(2 * np.pi * 440 * time_s), 16_000)
        (tmp_path / name / "0.notes.csv").write_text(
            "onset,offset,pitch,velocity\n1.1,1.3,69,60\n1.6,1.8,69,120\n"
        )
        [example] = examples(NmpData(OFF, train=[str(tmp_path / name)], val=val), 1)
        powers_db = 10 * np.log10(np.square([0.25 * gain, gain]) / 2)
        assert example["level_db"][example["has_level"] > 0] == pytest.approx(powers_db, abs=1)


def test_drums_are_heard_but_not_labelled(tmp_path):
    takes = [write_takes(tmp_path / "a", 2)]
    (tmp_path / "drums" / "takes").mkdir(parents=True)
    soundfile.write(
        tmp_path / "drums" / "takes" / "0.wav", np.random.default_rng(0).normal(0, 0.1, 64_000), 16_000
    )
    options = {"drums": ["drums"], "drums_share": 1.0, "drums_db": (0, 0), "root": str(tmp_path)}
    [plain], [mixed] = (examples(NmpData(OFF, train=takes, val=takes, **each), 1) for each in ({}, options))
    assert np.array_equal(plain["note"], mixed["note"])
    assert (mixed["audio"] - plain["audio"]).std() == pytest.approx(plain["audio"].std(), rel=0.01)
