import re
import sys

import numpy as np
import pytest
import soundfile

from benchmarks.accuracy import accuracy
from benchmarks.command import main
from benchmarks.conditions import under_conditions
from benchmarks.costs import Cost, comparison, in_turns, run
from benchmarks.material import known_notes, write_looped
from benchmarks.peers import BasicPitch
from benchmarks.systems import System
from benchmarks.transcribing import onset_errors_s
from notewright.errors import NotewrightError
from notewright.types import Note, Notes

PEER = """#!{python}
import pathlib, sys
for audio in sys.argv[2:-1]:
    stem = pathlib.Path(sys.argv[1], pathlib.Path(audio).stem + "_basic_pitch")
    stem.with_suffix(".mid").touch()
    stem.with_suffix(".csv").write_text(
        "start_time_s,end_time_s,pitch_midi,velocity,pitch_bend\\n0.1,0.5,60,80,1,1,1\\n1.0,1.5,65,80,1\\n"
    )
"""


@pytest.fixture
def peer(tmp_path):
    program = tmp_path / "basic-pitch"
    program.write_text(PEER.format(python=sys.executable))
    program.chmod(0o755)
    return BasicPitch(program)


def test_peak_memory_is_the_commands_own_and_not_the_callers():
    ballast = np.ones(150_000_000, np.uint8)
    small, output = run([sys.executable, "-S", "-c", "print('hello')"])
    large, _ = run([sys.executable, "-S", "-c", "data = b'x' * 100_000_000"])
    assert output.strip() == "hello"
    assert small.peak_mb < 50 < 100 < large.peak_mb < ballast.nbytes / 1e6


def test_a_failed_command_is_an_error_and_not_a_time():
    with pytest.raises(NotewrightError, match="failed: out of tune"):
        run([sys.executable, "-S", "-c", "raise SystemExit('out of tune')"])


def test_a_peer_that_exits_cleanly_without_midi_has_failed(peer, tmp_path):
    with pytest.raises(NotewrightError, match="Basic Pitch wrote no MIDI"):
        peer.cost(tmp_path / "take.wav")


def test_the_sides_take_turns_to_start():
    order = []
    rounds = in_turns([lambda side=side: order.append(side) or side.upper() for side in "abc"], 3)
    assert "".join(order) == "abcbcacab" and rounds == [("A", "B", "C")] * 3


def test_every_peer_is_set_against_each_of_our_models():
    text = comparison("title", "abXY", [[Cost(seconds, 1) for seconds in (1, 2, 6, 8)]], ours=2)
    ratios = re.findall(r"(. / .), time: (\d)", text)
    assert ratios == [("X / a", "6"), ("Y / a", "8"), ("X / b", "3"), ("Y / b", "4")]


def test_the_ratio_is_the_median_of_ratios_and_not_the_ratio_of_medians():
    pairs = [(Cost(ours, 100), Cost(theirs, 300)) for ours, theirs in [(1, 2), (2, 20), (4, 12)]]
    text = comparison("title", ("us", "them"), pairs)
    assert "time: 3.00x (2.00 to 10.00)" in text and "peak memory: 3.00x" in text


def test_the_looped_passage_ends_with_a_note_in_the_final_half_second(tmp_path):
    samples, notes = known_notes(2, 8000)
    written, _ = soundfile.read(write_looped(tmp_path / "a.wav", samples, 8000, 6, channels=2))
    assert written.shape == (48_000, 2) and notes.onset_s[-1] > 1.5
    assert np.abs(written[-4000:]).max() > 0.1 > np.abs(written[-6000:-4000]).max()


def test_onset_errors_are_signed_and_a_wrong_pitch_is_a_miss():
    wanted, found = Notes([Note(1, 2, 60), Note(3, 4, 62)]), Notes([Note(60.98, 62, 60.2), Note(63, 64, 63)])
    assert onset_errors_s(wanted, found, 60) == pytest.approx([-0.02, np.nan], nan_ok=True)


def test_accuracy_scores_recordings_of_the_same_name_apart(peer, tmp_path):
    for name, second_pitch in ("a", 65), ("b", 70):
        folder = tmp_path / "corpus" / name
        folder.mkdir(parents=True)
        soundfile.write(folder / "take.wav", np.zeros(800), 8000)
        (folder / "take.notes.csv").write_text(f"onset,offset,pitch\n0.1,0.5,60\n1.0,1.5,{second_pitch}\n")
    _, row = accuracy([peer], [tmp_path / "corpus"])
    assert row.split()[-6:] == ["-", "-", "100.0", "75.0", "75.0", "-"]


def test_conditions_move_the_labels_with_the_speed(peer, tmp_path):
    (corpus := tmp_path / "songs").mkdir()
    soundfile.write(corpus / "take.wav", np.sin(np.arange(16_000)), 8000)
    (corpus / "take.notes.csv").write_text("onset,offset,pitch\n0.1,0.5,60.3\n1.04,1.5,65\n")
    heading, row = under_conditions([peer], [corpus], [corpus / "take.wav"])
    scores = dict(zip(heading.split()[-6:], map(float, row.split()[-6:]), strict=True))
    # The stand-in always answers 1.0 s, which is too early once the recording is slower.
    assert scores == {"clean": 100, "A=432": 50, "A=450": 100, "drums": 100, "echo": 100, "overdrive": 100}


def test_accuracy_scores_f0_and_keeps_the_outputs(tmp_path):
    class Steady(System):
        name = "steady"

        def command(self, audio, folder, tables):
            (folder / "take.notes.csv").write_text("onset,offset,pitch\n")
            (folder / "take.f0.csv").write_text("time,frequency\n0,220\n0.01,220\n0.02,220\n0.03,220\n")
            return ["touch", folder / "take.mid"]

    (corpus := tmp_path / "songs").mkdir()
    soundfile.write(corpus / "take.wav", np.zeros(800), 8000)
    (corpus / "take.f0.csv").write_text("time,frequency\n0,220\n0.01,330\n0.02,0\n0.03,0\n")
    _, row = accuracy([Steady()], [corpus], keep=tmp_path / "kept")
    assert row.split()[-6:] == ["50.0", "25.0", "-", "-", "-", "-"]
    assert (tmp_path / "kept/songs/steady/take.f0.csv").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["trainig"], "did you mean 'training'"),
        (["accuracy"], "needs at least one folder"),
        (["transcribe", "--peer=swift-f0"], "did you mean 'swiftf0'"),
        (["hour", "--model=none"], "only for accuracy"),
        (["engines", ".", "--model=mine.ckpt"], "unknown bundled model"),
    ],
)
def test_mistakes_are_one_line(words, message, capsys):
    assert main(words) == 1
    assert message in capsys.readouterr().err
