import numpy as np
import soundfile

from benchmarks import instruments
from notewright.types import midi_to_hz


def test_a_hum_under_a_flute_costs_only_the_run_that_does_not_name_the_instrument(tmp_path, capsys):
    time_s, sound = np.arange(5 * 16000) / 16000, 0
    tune = [(0.5 + at, 1.3 + at, 72 + 2 * at) for at in range(4)]
    for onset_s, offset_s, pitch in [*tune, (1, 2, 40)]:
        partials = sum(np.sin(2 * np.pi * n * midi_to_hz(pitch) * time_s) / n**2 for n in range(1, 6))
        sound += 0.2 * partials * (time_s > onset_s) * (time_s < offset_s)
    soundfile.write(tmp_path / "a.wav", sound, 16000)
    (tmp_path / "a.notes.csv").write_text(
        "onset,offset,pitch\n" + "".join(f"{a},{b},{c}\n" for a, b, c in tune)
    )
    assert instruments.main(["--recorded", f"flute={tmp_path}"]) == 0
    takes, without, named = map(float, capsys.readouterr().out.split("(recorded)")[1].split()[:3])
    assert takes == 1 and without < named == 100
