import numpy as np
import pytest

from notewright.errors import NotewrightError
from notewright.formats.beat_tables import read_beats, write_beats
from notewright.types import Beats

TIMES = [0.25, 0.75, 1.25, 1.75, 2.25, 2.75, 3.25, 3.75]
PLACES = [3, 1, 2, 3, 1, 2, 3, 1]
BARS = [1, 2, 2, 2, 3, 3, 3, 4]


def rows(row, heading=""):
    cells = zip(TIMES, PLACES, BARS, strict=True)
    return heading + "".join(row(time, place, bar) + "\n" for time, place, bar in cells)


def read(tmp_path, text):
    (tmp_path / "beats.txt").write_text(text)
    return read_beats(tmp_path / "beats.txt")


WITH_PLACES = {
    "ours": rows(lambda t, p, b: f"{t},{p}", "time,beat\n"),
    "swapped, with bars": rows(lambda t, p, b: f"{b},{p},{t}", "Bar,Beat,Time (s)\n"),
    "milliseconds": rows(lambda t, p, b: f"{1000 * t:.0f},{p}", "beat_time_ms,beat\n"),
    "a German spreadsheet": rows(lambda t, p, b: f"{t};{p}".replace(".", ","), "Take 3\n\ntime;beat\n"),
    "madmom and Beat This": rows(lambda t, p, b: f"{t:.3f}\t{p}"),
    "numpy.savetxt": rows(lambda t, p, b: f"{t:.18e} {p:.18e}"),
    "place and bar": rows(lambda t, p, b: f"{t}\t{p}\t{b}"),
    "from zero": rows(lambda t, p, b: f"{t},{p - 1}"),
    "flags": rows(lambda t, p, b: f"{t},{int(p == 1)}", "time,downbeat\n"),
    "Sonic Visualiser's cycle": rows(lambda t, p, b: f'{t:.9f},"{p}"'),
    "Sonic Visualiser's two levels": rows(lambda t, p, b: f"{t:.9f},{b}.{p}", "TIME,LABEL\n"),
    "the same without a heading": rows(lambda t, p, b: f"{t:.9f},{b + 5}.{p}"),
    "Audacity": rows(lambda t, p, b: f"{t:.6f}\t{t:.6f}\t{p}"),
    "Audacity's regions": rows(lambda t, p, b: f"{t:.6f}\t{t + 0.5:.6f}\t{p}\n\\\t100.0\t2000.0"),
    "only the downbeats marked": rows(lambda t, p, b: f"{t}\t{t}\t{'1' * (p == 1)}"),
    "ASAP": rows(lambda t, p, b: f"{t}\t{t}\t{'db,3/4' if p == 1 else 'b'}"),
    "row numbers": rows(
        lambda t, p, b: f"{TIMES.index(t) + 1};{t};{p}".replace(".", ","), "Nr;Zeit;Schlag\n"
    ),
    "bars first": rows(lambda t, p, b: f"{b},{p},{t}", "Takt,Schlag,Zeit\n"),
    "pandas": rows(lambda t, p, b: f"{TIMES.index(t)},{t},{p}.0", ",0,1\n"),
    "out of order, and twice": "3.75,1\n" + rows(lambda t, p, b: f"{t},{p}"),
}
WITHOUT_PLACES = {
    "times": rows(lambda t, p, b: f"{t}"),
    "a heading": rows(lambda t, p, b: f"{t}", "time\n"),
    "decimal commas": rows(lambda t, p, b: f"{t}".replace(".", ","), "time\n"),
    "pandas's times": rows(lambda t, p, b: f"{TIMES.index(t)},{t}", ",0\n"),
    "New Point": rows(lambda t, p, b: f"{t},New Point"),
    "a running count": rows(lambda t, p, b: f"{t},{TIMES.index(t) + 1}"),
    "tempi": rows(lambda t, p, b: f"{t},120.19 bpm"),
    "Audacity's Beat Finder": rows(lambda t, p, b: f"{t:.6f}\t{t:.6f}\tB"),
    "Audacity, unnamed": rows(lambda t, p, b: f"{t:.6f}\t{t:.6f}\t"),
}


@pytest.mark.parametrize("kind", WITH_PLACES | WITHOUT_PLACES)
def test_tables_of_other_programs_are_read(tmp_path, kind):
    beats = read(tmp_path, (WITH_PLACES | WITHOUT_PLACES)[kind])
    assert beats.time_s.tolist() == TIMES
    assert beats.place.tolist() == (PLACES if kind in WITH_PLACES else [0] * 8)


@pytest.mark.parametrize("places", [PLACES, [0] * 8, [3, 1, 2, 0, 1, 2, 3, 4], [1], []])
def test_what_is_written_is_read_back(tmp_path, places):
    path, times = tmp_path / "take.beats.csv", TIMES[: len(places)]
    write_beats(path, Beats(np.array(times), np.array(places, int)))
    assert path.read_text().startswith("time,beat\n")
    assert (read_beats(path).time_s.tolist(), read_beats(path).place.tolist()) == (times, places)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no beats in it"),
        ("time,beat\n0.5,1\nsoon,2\n", "line 3: the time 'soon' is not a number"),
        ("time,beat\n0.5x,1\n1.0,2\n", "line 2: the time '0.5x' is not a number"),
        ("-0.5\n0.5\n", "line 1: the time is negative"),
        ("500\n1000\n1500\n", "time_ms"),
        ("0.01\n0.02\n0.03\n", "too close together"),
        ("onset,offset,pitch\n0.5,1.0,60\n", "a table of pitches"),
        ("frame,beat\n22,1\n44,2\n", "must be in seconds"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(NotewrightError, match=f"beats.txt: .*{cause}"):
        read(tmp_path, text)


@pytest.mark.parametrize("cell", ["NaN", "n/a", "#REF!", "about 0.5"])
def test_a_damaged_first_beat_is_no_title(tmp_path, cell):
    (path := tmp_path / "take.beats.csv").write_text(f"time,beat\n{cell},3\n1.0,1\n1.5,2\n")
    with pytest.raises(NotewrightError, match="line 2"):
        read_beats(path)


def test_whole_seconds_are_not_taken_for_row_numbers(tmp_path):
    beats = read(tmp_path, "".join(f"{n + 1},{n // 3 + 1}.{n % 3 + 1}\n" for n in range(9)))
    assert (beats.time_s.tolist(), beats.place.tolist()) == (list(range(1, 10)), [1, 2, 3] * 3)


@pytest.mark.parametrize(
    ("row", "slip", "cause"),
    [
        ("2.5,3", "2.5,33", "line 7: '33' is not a place"),
        ("2.5,3", "2.5,e", "line 7: 'e' is not a place"),
        ("2.5,3", "2.5,3.3", "line 7: '3.3' is not a place"),
        ("3.0,1", "3.0,11", "line 8: beat 11 follows beat 3"),
        ("2.0,2\n", "", "line 6: beat 3 follows beat 1"),
        ("2.5,3", "2.5,3\n2.52,", "line 8: only 20 ms after"),
        ("2.5,3", "25,3", "line 7: the time 25 is not between 2 and 3"),
    ],
)
def test_a_slip_is_refused_with_its_line_and_in_labels_is_a_warning(tmp_path, caplog, row, slip, cause):
    clean = "time,beat\n" + "".join(f"{n / 2},{n % 3 + 1}\n" for n in range(18))
    with pytest.raises(NotewrightError, match=cause):
        read(tmp_path, clean.replace(f"\n{row}", f"\n{slip}"))
    assert len(read_beats(tmp_path / "beats.txt", strict=False).downbeats_s) >= 5
    assert cause in caplog.text


@pytest.mark.parametrize("first", ["#DIV/0!\t0.5\t1", "oops\t0.5\t1", "#VALUE!", "O.5", "NaN"])
def test_a_damaged_first_row_is_no_title_without_a_heading_either(tmp_path, first):
    others = "1.0\t1.0\t2\n1.5\t1.5\t3\n" if "\t" in first else "1.0\n1.5\n"
    with pytest.raises(NotewrightError, match="line 1: the time"):
        read(tmp_path, f"{first}\n{others}")


@pytest.mark.parametrize(("cell", "cause"), [("15", "a beat lasts one of"), ("1", "all beats must last")])
def test_a_wrong_length_of_a_beat_is_refused(tmp_path, cell, cause):
    with pytest.raises(NotewrightError, match=f"line 3: {cause}"):
        read(tmp_path, f"time,beat,quarters\n0.5,1,1.5\n1.0,2,{cell}\n")
