import numpy as np
import pytest

from datamodules.band.targets import Heard, make_targets
from notewright.errors import NotewrightError
from notewright.models.band.decoding import decode_band
from notewright.models.band.decoding.attribution import note_table
from notewright.models.band.settings import BASS_PITCHES, COLUMN_CLOCK, BandDecoderSettings
from notewright.parts import PARTS
from notewright.types import Note, Notes

DECODER = BandDecoderSettings()


def line(part, keys, step_s=0.25, held=1.0, velocity=100):
    starts = (0.3 + step_s * np.arange(len(keys))).tolist()
    return [
        Note(at, at + held * step_s, key, velocity, part=part) for at, key in zip(starts, keys, strict=True)
    ]


def ideal(notes, seconds=6, sung=(), played=()):
    """The activations of networks that give their training targets, with notes from `melody` and `nmp`."""
    notes, columns = Notes(notes), round(seconds / COLUMN_CLOCK.frame_s)
    rows = np.column_stack([notes.onset_s, notes.offset_s, notes.pitch_midi, notes.velocity])
    targets = make_targets(Heard(rows, notes.part), PARTS, columns * COLUMN_CLOCK.hop)
    targets["bass"] = np.eye(BASS_PITCHES + 1)[targets["bass"]]
    found = {
        name: x.reshape(columns, -1, *x.shape[1:]) for name, x in targets.items() if "weight" not in name
    }
    found |= {"time_s": np.arange(columns) * COLUMN_CLOCK.frame_s, "tuning_hz": np.full(columns, 432.0)}
    return found | {"sung": note_table(Notes(sung), found), "played": note_table(Notes(played), found)}


def test_the_drums_targets_decode_to_their_hits():
    hits = Notes(line("drums", [36, 38, 42, 46, 43, 47, 49, 51] * 2, velocity=77) + line("drums", [36], 0.5))[
        1:
    ]
    found = decode_band(ideal([*hits, *line("drums", [56, 56], 0.3)]), DECODER)
    assert [(n.pitch_midi, n.part) for n in found] == [(n.pitch_midi, "drums") for n in hits]
    assert found.onset_s == pytest.approx(hits.onset_s, abs=0.004)
    assert set(found.velocity[1:]) == {77}


def test_the_basss_targets_decode_to_its_notes_also_where_a_pitch_repeats():
    bass = Notes(line("bass", [28, 28, 28, 40, 33, 33, 45, 43] * 2))
    found = decode_band(ideal(bass), DECODER)
    assert found.pitch_midi.tolist() == bass.pitch_midi.tolist() and set(found.tuning_hz) == {432}
    assert found.onset_s == pytest.approx(bass.onset_s, abs=0.012)
    assert found.offset_s == pytest.approx(bass.offset_s, abs=0.025)


def test_the_voice_and_the_bass_are_taken_out_of_nmps_notes():
    bass, voice, guitar = line("bass", [40] * 16), line("voice", [72, 74] * 8), line("guitar", [55, 59] * 8)
    solo = line("other", [80], 1.0)
    activations = ideal(bass + voice + guitar + solo, sung=voice + solo, played=bass + voice + guitar)
    found = decode_band(activations, DECODER)
    assert sorted({(n.part, n.pitch_midi) for n in found}) == [
        ("bass", 40),
        ("guitar", 55),
        ("guitar", 59),
        ("voice", 72),
        ("voice", 74),
    ]
    assert set(decode_band(activations, BandDecoderSettings(parts=("guitar", "drums"))).part) == {"guitar"}


def test_a_solo_keeps_every_note_in_one_part_despite_a_few_doubts():
    piano = line("keys", [40, 60, 64, 67] * 30)
    doubts = [*line("guitar", [60, 64]), *line("bass", [40]), *line("drums", [38])]
    found = decode_band(ideal(piano[3:] + doubts, seconds=31, played=piano), DECODER)
    assert len(found) == len(piano) and set(found.part) == {"keys"}


@pytest.mark.parametrize(
    ("parts", "message"), [(("drum",), "did you mean 'drums'"), ((), "at least one part")]
)
def test_unknown_parts_are_refused(parts, message):
    with pytest.raises(NotewrightError, match=message):
        BandDecoderSettings(parts=parts)


@pytest.mark.parametrize(("hat", "keys"), [(0.6, {51}), (0.95, {42, 51})])
def test_a_hi_hat_beside_a_likelier_cymbal_must_be_sure(hat, keys):
    activations = ideal(line("drums", [42] * 16) + line("drums", [51] * 16))
    activations["hit"][..., 2] *= hat
    assert set(decode_band(activations, DECODER).pitch_midi) == keys
