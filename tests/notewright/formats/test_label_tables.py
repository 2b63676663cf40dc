import numpy as np
import pytest

from notewright.errors import NotewrightError
from notewright.formats import limits
from notewright.formats.labels import read_f0, read_labels, read_notes

NOTES = [(0.5, 1.25, 60), (1.25, 2.0, 66), (2.5, 3.0, 58)]
ROWS = "0.5,1.25,60\n1.25,2.0,66\n2.5,3.0,58\n"
CLEAN = "onset,offset,pitch\n" + ROWS


@pytest.fixture
def saved(tmp_path):
    def save(content, name="take.notes.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def as_rows(notes):
    return np.column_stack([notes.onset_s, notes.offset_s, notes.pitch_midi])


SAME_NOTES = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "legacy code page": ("Étude\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "onset (s)  offset (s)  pitch\n" + ROWS.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'onset,offset,pitch\n"0,5","1,25",60\n"1,25",2,66\n"2,5",3,58\n',
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "case and order": " PITCH ,Offset,Onset\n60,1.25,0.5\n66,2,1.25\n58,3,2.5\n",
    "title and empty rows": "Take 3 of 12,,\n,,\n\n" + CLEAN.replace("\n", "\n\n") + ",,\n",
    "remarks": "# onset,offset,note\n" + ROWS.replace(",", "\t") + "# the end\n",
    "row numbers": ",onset,offset,pitch\n0,0.5,1.25,60\n1,1.25,2,66\n2,2.5,3,58\n",
    "comment over two lines": 'onset,offset,pitch,why\n0.5,1.25,60,"a,\nb"\n1.25,2,66\n2.5,3,58,x\n',
    "unsorted": "onset,offset,pitch\n2.5,3,58\n0.5,1.25,60\n1.25,2,66\n",
    "note names": "onset,offset,pitch\n0.5,1.25,c4\n1.25,2,F\u266f4\n2.5,3,Bb3\n",
    "durations and Hz": "Start Time,Duration,Pitch (Hz)\n.5,.75,261.626\n1.25,.75,369.994\n2.5,.5,233.082\n",
    "milliseconds": "onset_ms,offset_ms,midi\n500,1250,60\n1250,2000,66\n2500,3000,58\n",
    "units row": "onset,offset,pitch\nms,ms,-\n500,1250,60\n1250,2000,66\n2500,3000,58\n",
    "clock times": "onset,offset,pitch\n0:00.5,0:01.25,60\n00:00:01.25,0:02,66\n0:02.5,0:03,58\n",
    "no heading": ROWS,
    "no heading, empty columns": ",0.5,,1.25,60\n,1.25,,2,66\n,2.5,,3,58\n",
    "tony": "0.5,261.626,0.75,0.8,\n1.25,369.994,0.75,0.7,\n2.5,233.082,0.5,0.6,\n",
    "pyin": "0.5,0.75,261.626\n1.25,0.75,369.994\n2.5,0.5,233.082\n",
    "sonic visualiser": "TIME,VALUE,DURATION,LEVEL,LABEL\n.5,60,.75,.8,\n1.25,66,.75,.8,New\n2.5,58,.5,.8,\n",
    "audacity": "0.500000\t1.250000\tC4\n\\\t100.0\t900.0\n1.250000\t2.000000\tF#4\n2.500000\t3.000000\tA#3",
    "basic pitch": "start_time_s,end_time_s,pitch_midi,velocity,pitch_bend\n"
    "0.5,1.25,60,80,1,1,0\n1.25,2,66,80,1\n2.5,3,58,80,0,0\n",
}


@pytest.mark.parametrize("content", SAME_NOTES.values(), ids=SAME_NOTES)
def test_however_notes_are_saved_they_read_the_same(saved, content):
    np.testing.assert_allclose(as_rows(read_notes(saved(content))), NOTES, atol=1e-3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "onset,offset,pitch\n0.5,1,440\n",
            "line 2: 440 is not a MIDI number; for Hz, name the column frequency",
        ),
        ("0,1,60\n1,2,620\n2,3,64\n", "line 2: 620 is not a MIDI number"),
        ("time,value,duration\n0.5,82.4,1\n", "pitch for MIDI numbers or frequency for Hz"),
        ("0.5,1,60\n0.75,1.5,62\n", "cannot tell what the columns are; add the heading onset,offset,pitch"),
        ("onset,offset,pitch\n0.5,1,60\n2,0.5,62\n", "line 3: .* name it duration"),
        ("onset,offset,pitch\n500,1250,60\n", "onset_ms,offset_ms"),
        ("onset (beats),offset (beats),pitch\n1,2,60\n", "must be in seconds"),
        ("FRAME,VALUE,DURATION\n22050,60,11025\n", "must be in seconds"),
        ("onset,offset,pitch\n0,5,1,25,60\n", "line 2: more values than the heading.*semicolons"),
        ("onset,pitch\n0.5,60\n", "no column for the offset"),
        ("onset,offset,pitch,pitch\n0.5,1,60,62\n", "two columns give the pitch"),
        ("a,b,c\n" + ROWS, "line 1: unknown column names"),
        ("\t1.250000\tC4\n1.250000\t2.000000\tF#4\n", "line 1: a damaged row"),
        (CLEAN + "4,5\n", "line 5: the pitch is missing"),
        (CLEAN + "#N/A,5,60\n", "line 5: the onset '#N/A' is not a number"),
        (CLEAN + "4,inf,60\n", "line 5: the offset 'inf' is not a number"),
        (CLEAN + "-1,5,60\n", "line 5: the onset is negative"),
        (CLEAN + "4,5,0\n", "leave rests out"),
        ('onset,offset,pitch,why\n0.5,1,60,"a\n1,2,62,b\n', "line 2: an unclosed quotation mark"),
        ("", "no labels in it"),
        (b"PK\x03\x04....", "save it as CSV"),
        (b"RIFF\x00\x01\x02\x03WAVEfmt ", "not a text file"),
        ('<?xml version="1.0"?><sv/>', "export it as CSV"),
    ],
)
def test_doubtful_notes_are_refused_with_the_way_out(saved, content, message):
    with pytest.raises(NotewrightError, match=f"take.notes.csv: .*{message}"):
        read_notes(saved(content))


def test_a_heading_alone_is_empty(saved):
    labels = read_labels([saved("onset,offset,pitch,velocity\n"), saved("time,frequency\n", "take.f0.csv")])
    assert len(labels.notes) == len(labels.f0.time_s) == 0


def test_velocities_are_read_only_on_the_midi_scale(saved):
    assert read_notes(saved("onset,offset,pitch,velocity\n0,1,60,37\n"))[0].velocity == 37
    assert read_notes(saved("onset,offset,pitch,velocity\n0,1,60,1.0\n1,2,60,0.4\n"))[0].velocity == 100


SAME_F0 = {
    "clean": "time,frequency,confidence\n0,0,0.1\n0.01,220,1\n0.02,440,1\n0.03,0,0\n",
    "no heading": "0\t0\n0.01\t220\n0.02\t440\n0.03\t0\n",
    "negative guesses": "time;f0\n0;-200\n0,01;220\n0,02;440\n0,03;-440\n",
    "midi": "time,midi\n0,0\n0.01,57\n0.02,69\n0.03,\n",
    "praat": "Time_s   F0_Hz\n0   --undefined--\n0.01   220\n0.02   440\n0.03   --undefined--\n",
    "nan": "TIME,VALUE,LABEL\n0,nan,\n0.01,220,\n0.02,440,\n0.03,NaN,\n",
}


@pytest.mark.parametrize("content", SAME_F0.values(), ids=SAME_F0)
def test_however_f0_is_saved_it_reads_the_same(saved, content):
    f0 = read_f0(saved(content, "take.f0.csv"))
    np.testing.assert_allclose([f0.time_s, f0.frequency_hz], [[0, 0.01, 0.02, 0.03], [0, 220, 440, 0]])


def test_an_estimate_can_keep_its_negative_guesses(saved):
    path = saved(SAME_F0["negative guesses"], "take.f0.csv")
    assert read_labels([path], signed_f0=True).f0.frequency_hz.tolist() == [-200, 220, 440, -440]


@pytest.mark.parametrize("heading", ["", "TIME,VALUE\n", "time,pitch\n"])
def test_a_low_voice_is_in_hz(saved, heading):
    f0 = read_f0(saved(heading + "0,110\n0.01,111.5\n0.02,98\n", "take.f0.csv"))
    assert f0.frequency_hz.tolist() == [110, 111.5, 98]


def test_a_low_voice_from_tony_needs_no_heading(saved):
    assert read_f0(saved("0,87.3\n0.01,98\n", "take.f0.csv")).frequency_hz.tolist() == [87.3, 98]
    notes = read_notes(saved("0.5,97.999,0.75,0.8,\n1.25,110,0.75,0.7,\n"))
    np.testing.assert_allclose(notes.pitch_midi, [43, 45], atol=1e-3)


@pytest.mark.parametrize(
    ("heading", "low", "high"),
    [
        ("time,frequency,confidence\n", "0.071234", "0.912345"),
        ("time,f0,periodicity\n", "0.4", "0.6"),
        ("time,f0,confidence\n", "0.4", ""),
        ("time,f0,voiced\n", "False", "True"),
        ("", "0.1", "0.9"),
    ],
)
def test_a_tracker_that_gives_a_pitch_in_every_frame_is_voiced_by_its_confidence(saved, heading, low, high):
    path = saved(f"{heading}0.000,1900,{low}\n0.010,220,{high}\n0.020,230,{low}\n", "take.f0.csv")
    assert read_f0(path).frequency_hz.tolist() == [0, 220, 0]
    assert read_labels([path], signed_f0=True).f0.frequency_hz.tolist() == [-1900, 220, -230]


@pytest.mark.parametrize(
    "rows",
    [
        "0,0,0\n0.01,220,0.2\n0.02,220,0.9\n0.03,220,0.9\n",
        "0,220,0.2\n0.01,220,0.9\n0.5,220,0.9\n",
        "0.000000,220,0.2000\n0.010000,220,0.9000\n0.020000,220,0.9000\n",
    ],
    ids=["by zeros", "by gaps", "by notewright"],
)
def test_voicing_that_is_already_decided_is_kept(saved, rows):
    f0 = read_f0(saved("time,frequency,confidence\n" + rows, "take.f0.csv"))
    assert np.count_nonzero(f0.frequency_hz) == 3


def praat(kind, body):
    return f'File type = "ooTextFile"\nObject class = "{kind}"\n\n{body}'


PRAAT_POINTS = [(0.01, 65), (0.02, 66.5), (0.03, 67), (0.05, 68)]
PRAAT_FILES = {
    "short": praat("PitchTier", "0\n1\n4\n" + "".join(f"{t}\n{hz}\n" for t, hz in PRAAT_POINTS)),
    "long": praat(
        "PitchTier",
        "xmin = 0 \nxmax = 1 ! take 2\npoints: size = 4 \n"
        + "".join(f"points [1]:\n    number = {t:e} \n    value = {hz} \n" for t, hz in PRAAT_POINTS),
    ).encode("utf-16"),
    "spreadsheet": '"ooTextFile"\n"PitchTier"\n0 1 4\n' + "".join(f"{t}\t{hz}\n" for t, hz in PRAAT_POINTS),
    "pitch object": praat(
        "Pitch 1",
        "0 1 6 0.01 x1 = 0.01 600 2\n"
        "1 2 65 .9 0 0\n1 1 66.5 .9\n1 1 67 .9\n1 2 900 .5 70 .4\n1 1 68 .9\n0 1 0 0",
    ),
}


@pytest.mark.parametrize("name", ["take.f0.txt", "take.PitchTier"])
@pytest.mark.parametrize("content", PRAAT_FILES.values(), ids=PRAAT_FILES)
def test_praat_files_are_f0(saved, content, name):
    f0 = read_labels([saved(content, name)]).f0
    np.testing.assert_allclose(
        [f0.time_s, f0.frequency_hz], [np.arange(1, 7) / 100, [65, 66.5, 67, 0, 68, 0]]
    )


def test_frames_that_tony_leaves_out_are_unvoiced(saved):
    voiced = [4, 5, 6, 10, 11]
    f0 = read_f0(saved("".join(f"{frame / 100},220,\n" for frame in voiced), "take.f0.csv"))
    np.testing.assert_allclose(f0.time_s, np.arange(13) / 100, atol=1e-9)
    assert np.flatnonzero(f0.frequency_hz).tolist() == voiced


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,pitch\n0,60.5\n0.01,61\n", "Hz or MIDI numbers; name the columns time,frequency"),
        ("time,frequency\n0,220\n10,220\n20,220\n", "time_ms"),
        ("time,frequency\n0,220\n0,330\n", "two pitches at 0 s"),
        ("time;frequency\n0;220,5\n0,01;1.100\n", "'1.100' can be read in two ways"),
        ("time,frequency\n0,220\n0.001,220\n0.002,220\n1e9,220\n", "limit of 5,000,000 frames"),
        ("0,60.5\n0.01,61\n", "Hz or MIDI numbers"),
        ("time,pitch\n0,96.5\n0.01,97\n", "Hz or MIDI numbers"),
        (praat("PitchTier", "0 1 3 0.1 220"), "damaged or cut-off Praat"),
        (praat("Pitch 1", "0 1 2 0.01 0.01 600 2 1 1 220 0.9"), "damaged or cut-off Praat"),
        (praat("TextGrid", "0 1"), "TextGrid, where f0 needs a PitchTier"),
        (b"ooBinaryFile\x09PitchTier\0\0", "save it as a text file"),
        (CLEAN, "not a table of times and frequencies"),
        (ROWS, "cannot tell what the columns are"),
    ],
)
def test_doubtful_f0_is_refused_with_the_way_out(saved, content, message):
    with pytest.raises(NotewrightError, match=f"take.f0.csv: .*{message}"):
        read_f0(saved(content, "take.f0.csv"))


def test_limits_on_rows_and_bytes(saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_NOTES", 3)
    assert len(read_notes(saved(CLEAN))) == 3
    for extra in 1, 300, 1000:
        with pytest.raises(NotewrightError, match="more than the limit of 3 rows"):
            read_notes(saved(CLEAN + "4,5,60\n" * extra))
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 10)
    with pytest.raises(NotewrightError, match="larger than the limit"):
        read_notes(saved(CLEAN))


@pytest.mark.parametrize("seed", range(4))
def test_any_notes_in_any_dialect_read_back(saved, seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        onsets = np.cumsum(rng.uniform(0.01, 3, rng.integers(0, 12)))
        lengths, pitches = rng.uniform(0.02, 4, len(onsets)), rng.uniform(21, 108, len(onsets))
        columns = [
            [("onset", onsets), ("Start (ms)", 1000 * onsets)][rng.integers(2)],
            [("OFFSET", onsets + lengths), ("duration", lengths)][rng.integers(2)],
            [("pitch", pitches), ("Frequency", 440 * 2 ** ((pitches - 69) / 12))][rng.integers(2)],
            ("confidence", rng.random(len(onsets))),
        ]
        names, values = zip(*(columns[index] for index in rng.permutation(4)), strict=True)
        separator = rng.choice([",", ";", "\t", ", ", " "])
        mark = "." if "," in separator else rng.choice([".", ","])
        lines = [
            separator.join(f"{x:.5f}".replace(".", mark) for x in row) for row in zip(*values, strict=True)
        ]
        lines = [rng.choice(["", "歌 1, take 2"]), separator.join(names), *lines]
        text = rng.choice(["\n", "\r\n", "\r", "\n\n"]).join(lines)
        notes = read_notes(saved(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp932"]))))
        np.testing.assert_allclose(
            as_rows(notes).T, [onsets, onsets + lengths, pitches], atol=1e-4, err_msg=text
        )


@pytest.mark.parametrize(("read", "samples"), [(read_notes, SAME_NOTES), (read_f0, SAME_F0)])
def test_damage_gives_valid_labels_or_one_line(saved, read, samples):
    rng = np.random.default_rng(0)
    contents = [each if isinstance(each, bytes) else each.encode() for each in samples.values()]
    for _ in range(600):
        data = bytearray(contents[rng.integers(len(contents))])
        for _ in range(rng.integers(1, 5)):
            at = rng.integers(len(data) + 1)
            data[at : at + rng.integers(0, 9)] = rng.choice(
                list(b'09e.,;-"#\t\n \xff:C'), rng.integers(3)
            ).tolist()
        try:
            result = read(saved(bytes(data)))
        except NotewrightError as error:
            assert "take.notes.csv" in str(error) and "\n" not in str(error)
            continue
        if read is read_notes:
            assert np.isfinite(as_rows(result)).all() and (result.offset_s > result.onset_s).all()
        else:
            assert (np.diff(result.time_s) > 0).all() and (result.frequency_hz >= 0).all()
