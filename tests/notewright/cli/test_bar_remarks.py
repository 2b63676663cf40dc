import numpy as np
import pytest

from notewright import Beats, Note, Notes, write_midi
from notewright.cli.bar_remarks import describe_bars
from notewright.sheets.bars import barred


def line(bars, tempi_bpm, first_note_s=10.0):
    """Describe bars of these lengths and tempi, which start at 10 s."""
    steps_s = np.repeat(60 / np.broadcast_to(tempi_bpm, len(bars)), bars)
    places = np.concatenate([np.arange(1, length + 1) for length in bars])
    _, meter = barred(Beats(10 + np.append(0, steps_s.cumsum()[:-1]), places))
    return describe_bars(meter, Notes([Note(first_note_s, 11, 60)]))


@pytest.mark.parametrize(
    ("bars", "tempi_bpm", "start", "changes"),
    [
        ([4] * 8, 120, "120 BPM in 4/4", ""),
        ([4] * 12, [100] * 5 + [132] * 7, "100 BPM in 4/4", "; 132 BPM from bar 6"),
        ([4] * 12, [100] * 2 + [132] * 10, "100 BPM in 4/4", "; 132 BPM from bar 3"),
        ([4] * 6 + [3] * 8, 120, "120 BPM in 4/4", "; 3/4 from bar 7"),
        ([3, 3, 4, 3, 3, 2, 3, 3, 3, 4, 3, 3], 90, "90 BPM mostly in 3/4", "; 6 changes of metre"),
        ([4] * 16, 120 + np.linspace(-1, 1, 16), "120 BPM in 4/4", ""),
        ([4] * 17, [*[62, 70, 80, 70] * 4, 55], "about 70 BPM, changing, in 4/4", ""),
    ],
)
def test_the_line_says_what_was_written(bars, tempi_bpm, start, changes):
    assert line(bars, tempi_bpm) == f"{start}, first downbeat at 10.00 s{changes}"


@pytest.mark.parametrize(("first_note_s", "number"), [(9.0, 7), (8.0, 8)])
def test_a_pickup_has_no_number_but_a_whole_bar_has(first_note_s, number):
    assert line([4] * 6 + [3] * 3 + [4] * 2, 120, first_note_s).endswith(
        f"3/4 from bar {number}, 4/4 from bar {number + 3}"
    )


def test_doubtful_bars_say_so_and_clear_ones_do_not(command):
    chords = [(48, 60, 64, 67), (45, 60, 64, 69), (41, 60, 65, 69), (43, 59, 62, 67)] * 2
    clear = [Note(2 * bar, 2 * bar + 1.9, pitch) for bar, chord in enumerate(chords) for pitch in chord]
    clear += [Note(n / 4, n / 4 + 0.2, chords[n // 8][0] - 12, 80 if n % 2 else 100) for n in range(64)]
    write_midi("clear.mid", Notes(clear))
    pitches = np.random.default_rng(0).integers(55, 75, 40).tolist()
    write_midi("even.mid", Notes(Note(n / 2, n / 2 + 0.4, pitch) for n, pitch in enumerate(pitches)))
    said = command("convert", "clear.mid", "--tempo", "auto", "--format", "beats").out
    assert "120 BPM in 4/4" in said and "guess" not in said
    said = command("convert", "even.mid", "--tempo", "auto", "--format", "beats").out
    assert "these bars are a guess" in said and "--first-downbeat" in said
