"""Any notes, with any of a sheet's options together, make a sheet that is valid and says what they do."""

from collections import Counter

import numpy as np
import pytest

from notewright import Chord, Meter, Note, Notes, write_musicxml

VALUES = ["whole", "half", "quarter", "eighth", "16th", "32nd", "64th"]
STEPS = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))


def midi_of(element, prefix=""):
    step, alter, octave = (element.findtext(prefix + tag, "0") for tag in ("step", "alter", "octave"))
    return 12 * (int(octave) + 1) + STEPS[step] + int(alter)


@pytest.mark.filterwarnings("ignore::notewright.errors.Remark")
@pytest.mark.parametrize("seed", range(16))
def test_a_random_sheet_is_valid_its_voices_add_up_and_its_tab_sounds_its_notes(seed, tmp_path, valid_sheet):
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    parts, longest_s = one_of([""], [""], ["voice", "guitar", "bass", "drums"]), one_of(0.1, 0.5, 2)
    onsets_s = np.cumsum(rng.choice([0, 0.08, 0.125, 1 / 6, 0.25, 0.5, 1.5], 24))
    notes = Notes(
        Note(at, at + rng.uniform(0.05, longest_s), int(rng.integers(38, 76)), part=one_of(*parts))
        for at in onsets_s.tolist()
    )
    signature, shortest = one_of((4, 4), (3, 4), (6, 8), (7, 8), (2, 2)), one_of(None, 4, 8, 16, 32)
    options = one_of(
        {"tab": True},
        {"tab": True, "instrument": "guitar", "strings": "open-g", "capo": 3},
        {"instrument": one_of("horn", "cello", "piano", "baritone sax")},
    )
    options |= {
        "transpose": int(rng.integers(-6, 7)),
        "clef": one_of(None, None, "alto"),
        "shortest": shortest,
    }
    chords = [Chord(0, 2, "Gb:min7/b3"), Chord(2, 4, "N"), Chord(4, 9, "C#:7")]
    write_musicxml(tmp_path / "a.musicxml", notes, Meter(120, signature, 0.7), chords=chords, **options)
    root = valid_sheet(tmp_path / "a.musicxml")

    for part in root.iter("part"):
        tuning = [midi_of(string, "tuning-") for string in part.iter("staff-tuning")]
        for note in part.findall("measure/note/notations/technical/../.."):
            string, fret = (int(note.findtext(f".//{tag}")) for tag in ("string", "fret"))
            assert tuning[-string] + fret == midi_of(note.find("pitch"))
        for measure in part.iter("measure"):
            lengths = Counter()
            for note in (note for note in measure.iter("note") if note.find("chord") is None):
                lengths[note.findtext("staff"), note.findtext("voice")] += int(note.findtext("duration", "0"))
            assert len(set(lengths.values())) == 1
    if shortest:
        allowed = VALUES[: max(shortest, signature[1]).bit_length()]
        assert {each.text for each in root.findall(".//note/type")} <= set(allowed)
