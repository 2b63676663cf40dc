import mido
import pytest

from notewright.errors import NotewrightError
from notewright.formats.musicxml import write_musicxml
from notewright.formats.score_reading import read_score
from notewright.types import Meter, Score, ScoreEvent

SCORE = Score((ScoreEvent(None, 2), ScoreEvent(60, 13), ScoreEvent(63, 4)), Meter(90, (3, 4)))


def write_midi(path, *extra):
    messages = [
        mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(90)),
        mido.MetaMessage("time_signature", numerator=3, denominator=4),
        mido.Message("note_on", note=60, time=240),
        mido.Message("note_off", note=60, time=1482),  # Notation programs release a note early.
        *extra,
        mido.Message("note_on", note=63, time=78),
        mido.Message("note_off", note=63, time=456),
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(messages)], ticks_per_beat=480).save(path)
    return path


def write_bars(path, *bars, tempo='<sound tempo="60"/>'):
    time = "<time><beats>2</beats><beat-type>4</beat-type></time>"
    head = f"<attributes><divisions>1</divisions>{time}</attributes>{tempo}"
    body = "".join(f'<measure number="{n}">{head * (n == 0)}{bar}</measure>' for n, bar in enumerate(bars))
    parts = '<part-list><score-part id="P"><part-name/></score-part></part-list>'
    path.write_text(f'<score-partwise>{parts}<part id="P">{body}</part></score-partwise>')
    return path


def note(step, quarters):
    return f"<note><pitch><step>{step}</step><octave>4</octave></pitch><duration>{quarters}</duration></note>"


def test_midi(tmp_path):
    assert read_score(write_midi(tmp_path / "a.MID")) == SCORE


def test_musicxml_with_ties(tmp_path):
    write_musicxml(tmp_path / "a.musicxml", SCORE)
    assert read_score(tmp_path / "a.musicxml") == SCORE


def test_an_upbeat_starts_with_the_audio(tmp_path):
    score = read_score(write_bars(tmp_path / "a.xml", note("G", 1), note("C", 2)))
    assert score.events == (ScoreEvent(None, 4), ScoreEvent(67, 4), ScoreEvent(60, 8))
    assert score.notes().onset_s.tolist() == [0, 1]


def test_repeats_are_sung_twice(tmp_path):
    repeat = '<barline location="right"><repeat direction="backward"/></barline>'
    score = read_score(write_bars(tmp_path / "a.xml", note("G", 2), note("C", 2) + repeat))
    assert [event.pitch_midi for event in score.events] == [67, 60, 67, 60]


OPEN = '<barline location="left"><repeat direction="forward"/></barline>'
CLOSE = '<barline location="right"><repeat direction="backward"/></barline>'


def words(text):
    return f"<direction><direction-type><words>{text}</words></direction-type></direction>"


@pytest.mark.parametrize(
    ("bars", "sung"),
    [
        (["{C}", OPEN + "{E}"], "CE"),
        ([OPEN + "{C}" + CLOSE, OPEN + "{E}"], "CCE"),
        ([OPEN + "{C}", OPEN + "{E}" + CLOSE], "CEE"),
        (["{C}" + words("Fine"), "{E}" + words("D.C. al Fine")], "CEC"),
        (["{C}", "{E}" + words("Fine")], "CE"),
    ],
)
def test_a_repeat_that_is_never_closed_is_sung_once_and_jumps_are_followed(tmp_path, bars, sung):
    path = write_bars(tmp_path / "a.xml", *(bar.format(C=note("C", 2), E=note("E", 2)) for bar in bars))
    assert [event.pitch_midi for event in read_score(path).events] == [{"C": 60, "E": 64}[s] for s in sung]


def test_notes_too_short_for_the_grid_are_reported(tmp_path, caplog):
    read_score(write_bars(tmp_path / "a.xml", note("C", 0.25) + note("D", 1.75)))
    assert not caplog.messages
    grace = "<note><grace/><pitch><step>B</step><octave>4</octave></pitch><type>eighth</type></note>"
    run = "".join(note(step, 0.125) for step in "CDEFGABC")
    score = read_score(write_bars(tmp_path / "a.xml", note("C", 2), run + grace + note("D", 1)))
    (message,) = caplog.messages
    assert f"a.xml: {11 - len(score.notes())} of 11 notes" in message and "near 2.0 s" in message


def test_faults_name_the_file_and_the_cause(tmp_path):
    (tmp_path / "c.musicxml").write_text("<score-partwise")
    faults = {
        write_midi(tmp_path / "a.mid", mido.MetaMessage("set_tempo", tempo=400000)): "the tempo changes",
        write_bars(tmp_path / "b.xml", note("C", 2), tempo=""): "has no tempo mark",
        tmp_path / "c.musicxml": "missing, damaged or not MusicXML",
        write_bars(tmp_path / "e.xml", note("C", 2), note("E", 2) + words("D.S. al Coda")): "its repeats",
        tmp_path / "d.pdf": "a score must be",
    }
    for path, cause in faults.items():
        with pytest.raises(NotewrightError, match=f"{path.name}: {cause}"):
            read_score(path)
