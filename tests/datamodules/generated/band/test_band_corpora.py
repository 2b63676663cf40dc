import mido
import numpy as np
import pytest
from mir_eval import chord as harte

from datamodules.corpora.registry import open_corpus
from datamodules.generated.band.arrangements import arranged, read_arrangement
from datamodules.generated.band.composing import composed
from datamodules.generated.rendered import soundfonts
from notewright.errors import NotewrightError


def write_midi(path, *tracks):
    """Each track is a name, a channel, a program and a key, which it plays twice a second for 8 s."""
    file = mido.MidiFile(ticks_per_beat=100)
    for name, channel, program, key in tracks:
        track = file.add_track(name)
        track.append(mido.Message("program_change", channel=channel, program=program))
        for beat in range(16):
            track.append(
                mido.Message("note_on", channel=channel, note=key, velocity=90, time=50 * bool(beat))
            )
            track.append(mido.Message("note_off", channel=channel, note=key, time=50))
    path.parent.mkdir(parents=True, exist_ok=True)
    file.save(path)
    return path


BAND = ("BASS", 1, 33, 40), ("MELODY", 3, 73, 72), ("PIANO", 0, 0, 64), ("DRUMS", 9, 0, 36)


def test_drums_on_other_channels_and_choirs_are_not_pitched_tracks(tmp_path):
    path = write_midi(
        tmp_path / "a.mid", *BAND, ("BD&SD", 11, 0, 38), ("CHORUS", 4, 54, 67), ("?", 11, 25, 42)
    )
    tracks, drums = read_arrangement(path)
    assert [(track.program, track.is_lead) for track in tracks] == [(33, False), (73, True), (0, False)]
    assert {key for _, key, _ in drums} == {36, 38}


def test_a_passages_chords_move_with_its_notes(tmp_path):
    midi = write_midi(tmp_path / "a.mid", *BAND)
    (labels := tmp_path / "a.csv").write_text("t_start;t_end;chord\n0;4;E:min\n4;8;C:maj/3\n")
    changes = 0
    for seed in range(20):
        passage = arranged(midi, labels, 5, np.random.default_rng(seed))
        for chord in (passage.chords or ())[1:]:
            assert chord.label == "C:maj/3"
            assert np.abs(passage.tracks[0].notes.onset_s - chord.onset_s).min() < 1e-6
            changes += 1
    assert changes > 5


def test_a_composed_accompaniment_plays_the_labelled_chords(tmp_path):
    groove = write_midi(tmp_path / "groove.mid", BAND[-1])
    inside = []
    for seed in range(25):
        passage = composed([groove], 6, np.random.default_rng(seed))
        assert all(0 <= time_s < 6 for time_s, _, _ in passage.drums)
        for note in (note for track in passage.tracks[:2] if passage.chords for note in track.notes):
            label = [each.label for each in passage.chords if each.onset_s <= note.onset_s + 0.05][-1]
            root, tones, _ = harte.encode(label, reduce_extended_chords=True)
            inside.append(tones[(round(note.pitch_midi) - root) % 12])
    assert np.mean(inside) > 0.85


def test_a_lone_guitar_often_leaves_out_the_third_but_keeps_to_the_chords(tmp_path):
    groove, inside, has_third = write_midi(tmp_path / "groove.mid", BAND[-1]), [], []
    for seed in range(30):
        passage = composed([groove], 8, np.random.default_rng(seed), line_up="guitar")
        [(_, notes, _)] = passage.tracks
        assert not passage.drums and notes.pitch_midi.min() >= 40
        for chord in passage.chords:
            root, tones, _ = harte.encode(chord.label, reduce_extended_chords=True)
            under = (notes.onset_s > chord.onset_s - 0.05) & (notes.onset_s < chord.offset_s - 0.05)
            steps = (notes.pitch_midi[under].astype(int) - root) % 12
            inside += tones[steps].tolist()
            has_third.append(bool({3, 4} & set(steps.tolist())))
    assert 0.8 < np.mean(inside) < 0.98
    assert 0.5 < np.mean(has_third) < 0.9


def test_an_avl_kit_is_not_taken_for_a_general_midi_font(tmp_path):
    for name in "Black_Pearl_4_LV2.sf2", "General.sf2":
        (tmp_path / name).touch()
    assert [path.name for path in soundfonts.fonts_of(tmp_path, "train")] == ["General.sf2"]


def test_a_rendered_band_repeats_and_its_hits_are_heard(tmp_path):
    try:
        soundfonts.fluidsynth()
        [font] = soundfonts.fonts_of(tmp_path / "none", "val")
    except (NotewrightError, ValueError):
        pytest.skip("needs FluidSynth and two SoundFonts")
    for number in range(3):
        write_midi(tmp_path / "songs" / f"{number}.mid", *BAND)
    options = {"midi_folder": "songs", "passages": 3, "duration_s": 3}
    first, again = (open_corpus("band-arrangements", tmp_path, options).recordings("val") for _ in range(2))
    assert first[0].sounds.fonts == (font,)
    assert np.abs(first[0].audio().samples(22_050) - again[0].audio().samples(22_050)).max() < 0.01
    band = next(each for each in first if {"bass", "drums"} <= set(each.labels().notes.part))
    notes, samples = band.labels().notes, band.audio().samples(22_050)
    starts = np.rint(notes.onset_s[(notes.part == "drums") & (notes.onset_s > 0.1)] * 22_050).astype(int)
    assert all(samples[at : at + 1100].std() > 1.5 * samples[at - 1500 : at - 400].std() for at in starts)
