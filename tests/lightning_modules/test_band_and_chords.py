"""The band and the chord model learn from a folder of a lab's own labels, with no SoundFont."""

import numpy as np
import pytest
import soundfile

from datamodules.chords import UNKNOWN, frame_classes
from experiments.cli import Runner
from experiments.config import layered
from notewright.errors import NotewrightError
from notewright.formats.chord_tables import write_chords
from notewright.formats.data_writing import write_notes_csv
from notewright.types import Chord, Note, Notes, midi_to_hz

RATE = 22_050
CHORDS = {
    "C:maj": (36, 60, 64, 67),
    "A:min": (33, 60, 64, 69),
    "F:maj": (41, 60, 65, 69),
    "E:min": (40, 59, 64, 67),
}


@pytest.fixture
def folder(tmp_path):
    """Four seconds of a bass and keys, a chord a second, with a hi-hat between their notes."""
    notes, rng = [], np.random.default_rng(0)
    for beat in range(8):
        bass, *keys = list(CHORDS.values())[beat // 2]
        notes += [Note(beat / 2 + 0.05, beat / 2 + 0.45, bass, part="bass")]
        notes += [Note(beat / 2 + 0.05, beat / 2 + 0.45, key, part="keys") for key in keys]
        notes += [Note(beat / 2 + 0.3, beat / 2 + 0.4, 42, part="drums")]
    samples = np.zeros(4 * RATE)
    for note in notes:
        time_s = np.arange(round((note.offset_s - note.onset_s) * RATE)) / RATE
        tone = sum(np.sin(2 * np.pi * n * midi_to_hz(note.pitch_midi) * time_s) / n for n in (1, 2, 3))
        sound = rng.normal(size=len(time_s)) * np.exp(-60 * time_s) if note.part == "drums" else tone
        samples[round(note.onset_s * RATE) :][: len(sound)] += 0.1 * sound
    write_notes_csv(tmp_path / "songs" / "a.notes.csv", Notes(notes))
    write_chords(
        tmp_path / "songs" / "a.chords.csv", (Chord(at, at + 1, label) for at, label in enumerate(CHORDS))
    )
    soundfile.write(tmp_path / "songs" / "a.wav", samples, RATE)
    return tmp_path / "songs"


def runner_of(name, folder, *flags):
    corpus = f"[{{corpus: {folder}, split: all}}]"
    flags = [*flags, f"--data.train={corpus}", f"--data.val={corpus}", "--data.steps_per_epoch=50"]
    flags += [
        "--data.batch_size=2",
        "--data.crop_s=2",
        "--data.transpose_semitones=0",
        "--model.optimiser.lr=0.02",
    ]
    flags += ["--trainer.max_epochs=1", "--trainer.enable_checkpointing=false", "--run.wandb=false"]
    return Runner("fit", layered([f"{name}.yaml"]), [*flags, f"--trainer.default_root_dir={folder.parent}"])


@pytest.mark.parametrize(
    ("name", "network", "scores"),
    [
        ("chords", "{width: 16, blocks: 2}", ["chord_majmin"]),
        ("band", "{drum_width: 16, drum_blocks: 2, width: 8, blocks: 2}", ["drums", "bass", "accompaniment"]),
    ],
    ids=["chords", "band"],
)
def test_the_shipped_loss_learns_a_recording(name, network, scores, folder):
    runner = runner_of(name, folder, f"--model.network={network}")
    [before] = runner.trainer.validate(runner.model, runner.datamodule, verbose=False)
    runner.trainer.fit(runner.model, runner.datamodule)
    assert before[f"val/{scores[0]}"] < 0.3
    assert min(runner.trainer.callback_metrics[f"val/{score}"] for score in scores) > 0.6


def test_the_band_does_not_train_on_notes_without_parts(folder):
    write_notes_csv(folder / "a.notes.csv", Notes([Note(0, 1, 60)]))
    with pytest.raises(NotewrightError, match=r"a has notes without a part; .* data\.solos"):
        runner_of("band", folder).datamodule.setup("fit")


@pytest.mark.parametrize(
    ("label", "classes"),
    [
        ("A:min7/b3", (11 * 6 + 1, 1, 2)),
        ("C:maj/b7", (2 * 6, 0, 0)),
        ("Bb:9", (0, 1, 0)),
        ("G:sus4(b7)", (9 * 6 + 4, 1, 9)),
        ("C:maj(*3)", (UNKNOWN, UNKNOWN, 2)),
        ("N", (72, UNKNOWN, UNKNOWN)),
        ("X", (UNKNOWN,) * 3),
    ],
)
def test_a_label_becomes_a_triad_a_seventh_and_a_bass_when_raised_a_tone(label, classes):
    assert frame_classes([Chord(0, 1, label)], np.array([0.5, 1.5]), 2).tolist() == [
        [*classes],
        [UNKNOWN] * 3,
    ]


def test_drum_examples_lengthen_only_the_audio_and_the_drums_targets(folder):
    data = runner_of("band", folder, "--data.drum_examples=3").datamodule
    data.setup("fit")
    batch = data.batch(data.mixtures["train"], np.random.default_rng(0), augment=True)
    assert [len(batch[name]) for name in ("audio", "hit", "drumming_weight", "part", "bass")] == [
        5,
        5,
        5,
        2,
        2,
    ]
    assert batch["hit"][2:, :, 2].max() > 0.5
