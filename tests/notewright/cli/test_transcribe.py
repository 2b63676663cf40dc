"""The command's handling of files and flags, with a model simple enough to know its answers."""

import os
import re
import signal
from dataclasses import dataclass, make_dataclass
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from notewright import api
from notewright.audio import Audio
from notewright.cli import messages, transcribe
from notewright.cli.batch import find_jobs
from notewright.engines.model_classes import transcriber_class
from notewright.formats import sonification
from notewright.formats.labels import read_notes
from notewright.models.nmp.settings import NmpDecoderSettings
from notewright.transcriber import Capabilities, Transcriber
from notewright.types import Note, Notes, PitchTrack, Transcription


class LengthModel(Transcriber):
    """Hears one note as long as the audio."""

    paper, sample_rate, decoder = "nmp", 8000, NmpDecoderSettings(frame_threshold=0.4)
    capabilities = Capabilities({"notes"})

    def __init__(self):
        self.decoders = []

    def activations(self, audio, meter=None, progress=None):
        time_s = np.arange(len(audio.samples(100))) / 100
        if progress:
            progress(len(time_s) / 100)
        return {"time_s": time_s}

    def decode(self, activations, decoder):
        self.decoders.append(decoder)
        time_s = activations["time_s"]
        f0 = PitchTrack(time_s, np.full(len(time_s), 220.0)) if self.paper == "melody" else None
        return Transcription(Notes([Note(0, len(time_s) / 100, 57)]), f0)


@pytest.fixture(autouse=True)
def model(monkeypatch):
    model = LengthModel()
    monkeypatch.setattr(transcribe, "load_transcriber", lambda *_: model)
    return model


def record(name, duration_s=1):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(os.fsencode(name), np.zeros(8000 * duration_s), 8000, format="WAV")
    return name


def files(folder="."):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def heard_s(path):
    return round(read_notes(Path(path)).offset_s[0])


def test_midi_goes_to_the_current_folder_by_default(command):
    outcome = command("transcribe", record("music/take.wav"))
    assert (outcome.status, outcome.out, outcome.errors) == (0, "music/take.wav: 1 note -> take.mid\n", [])
    assert files() == ["music/take.wav", "take.mid"]


def test_folders_are_searched_and_mirrored(command):
    for name in "A.WAV", "live/我的 歌.v2.flac", "._A.WAV", "cover.jpg", "A.sonified.wav":
        record(f"music/{name}")
    assert command("transcribe", "music", "-o", "new/out", "music/A.WAV", "--quiet").out == ""
    assert files("new/out") == ["A.mid", "live/我的 歌.v2.mid"]


def test_a_folder_run_takes_every_format_and_counts_the_rest(command):
    for name in "a.m4r", "b.weba", "c.mp2", "d.ts", "e.spx", "f.BWF", "g", "a.sonified.wav":
        record(f"music/{name}")
    for name in "player.ts", "README", "front.jpg", "back.JPG", ".hidden":
        Path("music", name).write_text("let volume = 1;")
    outcome = command("transcribe", "music", "-o", "out")
    assert (outcome.status, files("out")) == (0, [f"{stem}.mid" for stem in "abcdefg"])
    assert outcome.out.endswith(
        "passed over 5 other files: 2 .jpg, 1 .sonified.wav, 1 .ts, 1 with no extension\n"
    )


def test_a_file_that_is_also_named_is_not_passed_over(command):
    record("music/a.wav")
    assert "passed over" not in command("transcribe", "music", record("music/b.bak")).out


@pytest.mark.parametrize(("paper", "endings"), [("nmp", ["notes"]), ("melody", ["f0", "notes"])])
def test_mirex_files_are_known_before_the_model_runs(command, model, paper, endings):
    model.paper, model.capabilities = paper, transcriber_class(paper).capabilities
    words = "transcribe", record("take.wav"), "-o", "out", "--format", "mirex"
    assert command(*words).status == 0
    assert files("out") == [f"take.{ending}.txt" for ending in endings]
    Path("out/take.notes.txt").unlink()
    assert command(*words).status == (paper == "melody")


@pytest.mark.parametrize(("paper", "endings"), [("nmp", ["notes"]), ("melody", ["f0", "notes"])])
def test_a_model_that_declares_nothing_gets_its_files(command, model, paper, endings):
    model.paper, model.capabilities = paper, Transcriber.capabilities
    words = "transcribe", record("take.wav"), "-o", "out", "--format", "csv", "--skip-existing"
    assert command(*words).status == 0
    assert files("out") == [f"take.{ending}.csv" for ending in endings]
    assert command(*words).out == "take.wav: already done\n"


def test_a_bad_file_is_reported_and_the_others_are_done(command, bad_take):
    path, cause = bad_take
    outcome = command("transcribe", path, record("good.wav"), "-o", "out")
    assert outcome.status == 1
    (line,) = outcome.errors
    assert re.match(f"notewright: {re.escape(str(path))}: .*{cause}", line)
    assert files("out") == ["good.mid"]


def test_an_unforeseen_fault_in_one_file_does_not_stop_the_batch(command, monkeypatch):
    monkeypatch.setattr(
        LengthModel, "activations", lambda _, audio, *__: {"time_s": [1 // (audio.name > "b")]}
    )
    outcome = command("transcribe", record("a.wav"), record("b.wav"), "-o", "out")
    assert outcome.status == 1
    assert outcome.errors[0].startswith("notewright: a.wav: unexpected ZeroDivisionError")
    assert files("out") == ["b.mid"]


def test_a_folder_without_audio_is_a_failure(command):
    Path("empty").mkdir()
    outcome = command("transcribe", "empty", record("take.wav"))
    assert (outcome.status, outcome.errors) == (1, ["notewright: empty: no audio files in this folder"])
    assert heard_s("take.mid") == 1


def test_odd_names_stay_on_one_line(command):
    outcome = command("transcribe", "--", record("-a\nb\udce9.wav"), "gone\x1b[2J.wav")
    assert outcome.out.startswith("-a\\nb\\udce9.wav: 1 note")
    assert outcome.errors[0].startswith("notewright: gone\\x1b[2J.wav: ")
    assert heard_s("-a\nb\udce9.mid") == 1


@pytest.mark.parametrize(
    "outputs",
    [
        {"take.wav": "take.wav.mid", "take.flac": "take.flac.mid", "other.wav": "other.mid"},
        {"a/x/take.wav": "a/x/take.mid", "b/x/take.wav": "b/x/take.mid", "take.wav": "take.mid"},
        {"a/take.wav": "a/take.wav.mid", "a/take.mp3": "a/take.mp3.mid", "b/Take.wav": "b/Take.mid"},
    ],
)
def test_inputs_with_one_stem_keep_apart_in_any_order(command, outputs):
    inputs = [record(name, duration_s) for duration_s, name in enumerate(outputs, 1)]
    for folder, order in ("forwards", inputs), ("backwards", inputs[::-1]):
        assert command("transcribe", *order, "-o", folder).status == 0
        assert [heard_s(f"{folder}/{name}") for name in outputs.values()] == [1, 2, 3]


def test_any_set_of_inputs_gets_distinct_names_inside_the_output_folder():
    rng = np.random.default_rng(0)
    names = ["t.wav", "T.wav", "t.WAV", "t.mp3", "t.wav.mp3", "t.wav-1.wav", "t", "\xe9.wav", "e\u0301.wav"]
    paths = [Path(folder, name) for folder in ("/no", "/no/a", "/no/A", "/none/a", "..") for name in names]
    for _ in range(50):
        chosen = [paths[index] for index in rng.choice(len(paths), 12, replace=False)]
        stems = [job.stem for job in find_jobs(chosen)[0]]
        assert len({str(stem).lower().replace("e\u0301", "\xe9") for stem in stems}) == 12
        assert not any(stem.is_absolute() or ".." in stem.parts for stem in stems)


def test_nothing_is_overwritten_unasked(command):
    Path("take.notes.csv").write_text("mine")
    words = "transcribe", record("take.wav"), "--format", "midi,csv"
    outcome = command(*words)
    assert outcome.status == 1
    assert "take.notes.csv exists; give --overwrite" in outcome.errors[0]
    assert files() == ["take.notes.csv", "take.wav"]

    assert command(*words, "--skip-existing").out == "take.wav: 1 note -> take.mid\n"
    assert Path("take.notes.csv").read_text() == "mine"
    assert command(*words, "--overwrite").status == 0
    assert heard_s("take.notes.csv") == 1


def test_a_rerun_skips_finished_files_without_running_the_model(command, model):
    command("transcribe", record("a.wav"))
    outcome = command("transcribe", "a.wav", record("b.wav"), "--skip-existing")
    assert (outcome.status, outcome.out) == (0, "a.wav: already done\nb.wav: 1 note -> b.mid\n")
    assert len(model.decoders) == 2


def test_an_input_is_never_overwritten(command):
    inputs = record("take.wav"), record("take.sonified.wav", 2)
    before = [Path(name).read_bytes() for name in inputs]
    outcome = command("transcribe", *inputs, "--format", "wav", "--overwrite")
    assert outcome.status == 1
    assert "is one of the inputs" in outcome.errors[0]
    assert [Path(name).read_bytes() for name in inputs] == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_half_file(command, monkeypatch, number):
    def interrupted(*_):
        yield np.zeros(1000, np.float32)
        signal.raise_signal(number)

    monkeypatch.setattr(sonification, "sonify", interrupted)
    Path("take.sonified.wav").write_text("earlier")
    # A test run in the background starts with Ctrl-C ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    outcome = command("transcribe", record("take.wav"), record("next.wav"), "--format", "wav", "--overwrite")
    signal.signal(signal.SIGINT, previous)
    assert (outcome.status, outcome.errors) == (130, ["notewright: interrupted"])
    assert files() == ["next.wav", "take.sonified.wav", "take.wav"]
    assert Path("take.sonified.wav").read_text() == "earlier"


@pytest.mark.parametrize(
    ("paper", "endings"),
    [("melody", ["f0.csv", "mid", "notes.csv", "png", "sonified.wav"]), ("attention", ["mid", "musicxml"])],
)
def test_the_default_formats_suit_the_model(command, model, paper, endings):
    model.paper, model.capabilities = paper, transcriber_class(paper).capabilities
    assert command("transcribe", record("take.wav"), "-o", "out", "--tempo", 90).status == 0
    assert files("out") == [f"take.{ending}" for ending in endings]


def test_decoding_flags_change_only_what_they_name(command, model):
    flags = "--onset-threshold 0.7 --minimum-note-length 50 --minimum-frequency 80 --maximum-frequency 900"
    command("transcribe", record("take.wav"), *flags.split(), "--no-melodia")
    command("transcribe", "take.wav", "--overwrite")
    assert model.decoders == [
        NmpDecoderSettings(0.7, 0.4, 50, 80, 900, melodia_trick=False),
        LengthModel.decoder,
    ]


def test_melodia_can_be_switched_on(command, model):
    model.decoder = NmpDecoderSettings(melodia_trick=False)
    command("transcribe", record("take.wav"), "--melodia")
    assert model.decoders[0].melodia_trick


@pytest.mark.parametrize(
    ("found_hz", "flags", "said"), [(432, [], True), (442, [], False), (None, ["--tuning", 432], False)]
)
def test_a_tuning_is_named_if_it_was_estimated_and_is_far_off(command, model, found_hz, flags, said):
    model.decoder = make_dataclass("Tuned", [("tuning_hz", float | None, None)], frozen=True)()
    model.decode = lambda _, decoder: Transcription(Notes(), tuning_hz=decoder.tuning_hz or found_hz)
    outcome = command("transcribe", record("take.wav"), *flags)
    assert outcome.status == 0
    assert ("take.wav: tuned to A = 432 Hz (-32 cents)" in outcome.out) == said


@pytest.mark.parametrize(("program", "number"), [("33", 33), ("Electric Bass (finger)", 33), ("piano", 0)])
def test_the_midi_file_has_the_program_asked_for(command, program, number):
    command("transcribe", record("take.wav"), "--program", program)
    assert [each.program for each in mido.MidiFile("take.mid") if each.type == "program_change"] == [number]


@pytest.mark.parametrize("flag", ["--melodia", "--no-melodia"])
def test_a_flag_that_the_model_lacks_is_an_error(command, model, flag):
    model.decoder = dataclass(frozen=True)(type("Bare", (), {}))()
    outcome = command("transcribe", record("take.wav"), "--model", "voice", flag)
    assert outcome.errors == [f"notewright: {flag} does not apply to the model voice"]


@pytest.mark.parametrize(("more", "bpm"), [("", 100), ("--midi-tempo 60", 60)])
def test_output_flags_reach_the_files(command, more, bpm):
    flags = (
        f"--format midi --format wav --tempo 100 --time-signature 3/4 --sonification-samplerate 8000 {more}"
    )
    command("transcribe", record("take.wav"), *flags.split())
    tempo, signature = mido.MidiFile("take.mid").tracks[0][:2]
    assert (mido.tempo2bpm(tempo.tempo), signature.numerator) == (bpm, 3)
    assert soundfile.info("take.sonified.wav").samplerate == 8000


@pytest.mark.parametrize("flags", [["--separate"], ["--separator-weights", "demucs.pt"]])
def test_the_model_hears_the_separated_voice(command, monkeypatch, flags):
    monkeypatch.setattr(api, "voice_of", lambda *_: Audio.from_array(np.zeros(16000), 8000))
    command("transcribe", record("take.wav"), *flags)
    assert heard_s("take.mid") == 2


def test_a_long_recording_shows_progress(command, monkeypatch):
    monkeypatch.setattr(messages, "BAR_FROM_S_IN_LOG", 2)
    assert command("transcribe", record("short.wav")).errors == []
    assert re.match(r"long.wav: 100%.* 3/3", command("transcribe", record("long.wav", 3)).errors[-1])
    assert command("transcribe", "long.wav", "--overwrite", "--quiet").errors == []


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "name a command"),
        ("transcibe a.wav", "did you mean 'transcribe'"),
        ("transcribe", "FILE_OR_FOLDER"),
        ("transcribe a.wav --onset-treshold 0.5", "did you mean '--onset-threshold'"),
        ("transcribe a.wav b.wav --format mid", "did you mean 'midi'"),
        ("transcribe a.wav b.wav --tempo fast", "auto, half, double"),
        ("transcribe a.wav b.wav --beats a.txt", "one file of beats for 2 recordings"),
        ("transcribe a.wav --beats a.txt", "a.txt"),
        ("transcribe a.wav --beats a.txt --tempo 90", "not both"),
        ("transcribe a.wav b.wav --format multipitch", "needs a model with pitch contours"),
        ("transcribe a.wav b.wav --first-downbeat nan", "cannot be at nan"),
        ("transcribe a.wav b.wav --time-signature 4/3", "not 4/3"),
        ("transcribe a.wav b.wav --tempo 0", "from 10 to 1000 BPM"),
        ("transcribe a.wav b.wav --midi-tempo nan", "from 10 to 1000 BPM"),
        ("transcribe a.wav b.wav --tempo 90 --time-signature waltz", "the form 3/4"),
        ("transcribe a.wav b.wav --program 128", "from 0 to 127"),
        ("transcribe a.wav b.wav --program chello", "did you mean 'cello'"),
        ("transcribe a.wav b.wav --onset-threshold 50", "at most 1"),
        ("transcribe a.wav b.wav --sonification-samplerate 44", "sample rate must be"),
        ("transcribe a.wav b.wav -o a.wav/out", "needs a folder"),
        ("transcribe a.wav b.wav -o b.mid", "needs a folder"),
        ("transcribe a.wav b.wav --overwrite --skip-existing", "not allowed with"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(command, words, cause):
    record("a.wav"), record("b.wav")
    outcome = command(*words.split())
    assert outcome.status in (1, 2)
    (line,) = outcome.errors
    assert cause in line
    assert files() == ["a.wav", "b.wav"]


@pytest.mark.parametrize(
    ("words", "shown"), [("--version", "notewright "), ("transcribe --help", "--no-melodia")]
)
def test_help_and_version(command, capfd, words, shown):
    with pytest.raises(SystemExit) as stop:
        command(*words.split())
    assert stop.value.code == 0
    assert shown in capfd.readouterr().out
