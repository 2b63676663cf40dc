"""The band model on a whole recording: its own networks in one pass, and then `melody` and `nmp`."""

from typing import ClassVar

import numpy as np

from notewright import settings
from notewright.audio import Audio
from notewright.chunking import Chunking, Progress, in_seconds, run_chunked
from notewright.dsp.tuning.retuning import Retuned
from notewright.models.band.decoding import decode_band, is_playing
from notewright.models.band.decoding.attribution import note_table
from notewright.models.band.settings import ACCOMPANIMENT, COLUMN_CLOCK, PITCHED_PARTS, BandDecoderSettings
from notewright.models.stepped import SteppedTranscriber
from notewright.parts import BASS, DRUMS, VOICE
from notewright.transcriber import Capabilities
from notewright.types import Activations, Meter, Notes, Transcription

_HOP = COLUMN_CLOCK.hop
CHUNKING = Chunking(window=132 * _HOP, hop=100 * _HOP, lead=16 * _HOP, trim=16, keep=100)
# Roughly how the time is shared out, for the progress bar.
_NETWORKS_DONE, _VOICE_DONE = 0.25, 0.75
# A recording up to this long is decoded once and held, at 5 MB a minute. A longer one is read by each model.
_LONGEST_HELD_S = 600
_NMP_THRESHOLDS = "onset_threshold", "restrike_threshold", "frame_threshold"


class BandTranscriber(SteppedTranscriber):
    """The steps `pitched` and `drums` take `audio` (batch, samples), and give arrays (batch, frames, ...).

    In the activations, the networks' outputs are shaped (columns, frames in a column, ...). `sung` and
    `played` are tables of the notes that `melody` and `nmp` found, with the evidence for each part.
    """

    paper = "band"
    capabilities = Capabilities({"notes", "parts"}, is_for_songs=True)
    sample_rate = COLUMN_CLOCK.sample_rate
    steps: ClassVar = {"pitched": (), "drums": ()}
    layout: Chunking
    decoder: BandDecoderSettings

    def activations(
        self, audio: Audio, meter: Meter | None = None, progress: Progress | None = None
    ) -> Activations:
        if audio.duration_s is not None and audio.duration_s <= _LONGEST_HELD_S:
            audio = Audio.from_array(audio.samples(self.sample_rate), self.sample_rate)
        found = self._own_outputs(audio, _share(progress, audio, 0, _NETWORKS_DONE))
        if self.decoder.wants(VOICE) and is_playing(found, VOICE, self.decoder):
            sung = self._notes_of("melody", audio, _share(progress, audio, _NETWORKS_DONE, _VOICE_DONE))
            found["sung"] = note_table(sung, found)
        if self.decoder.wants(*ACCOMPANIMENT):
            is_masked = any(is_playing(found, part, self.decoder) for part in (VOICE, BASS))
            lowered = dict.fromkeys(_NMP_THRESHOLDS, self.decoder.nmp_threshold) if is_masked else {}
            played = self._notes_of("nmp", audio, _share(progress, audio, _VOICE_DONE, 1), **lowered)
            found["played"] = note_table(played, found)
        found.pop("part", None)
        return found

    def decode(self, activations: Activations, decoder: BandDecoderSettings) -> Transcription:
        return Transcription(decode_band(activations, decoder), tuning_hz=decoder.tuning_hz)

    def rehearse(self, audio: Audio, meter: Meter) -> None:
        self._own_outputs(audio, None)

    def _own_outputs(self, audio: Audio, progress: Progress | None) -> Activations:
        retuned = Retuned(audio.blocks(self.sample_rate), self.sample_rate, self.decoder.tuning_hz)
        on_steps = in_seconds(progress, 1 / self.sample_rate)
        found = run_chunked(retuned, self.layout, self._columns, 1, on_steps, self.workers)
        starts_s = np.arange(len(next(iter(found.values())))) * COLUMN_CLOCK.frame_s
        found["time_s"], found["tuning_hz"] = retuned.source_of(starts_s)
        return found

    def _columns(self, windows: np.ndarray) -> Activations:
        """Run the steps that the wanted parts need. Half precision keeps an hour's outputs small."""
        outputs = self.predict("pitched", audio=windows) if self.decoder.wants(*PITCHED_PARTS) else {}
        outputs |= self.predict("drums", audio=windows) if self.decoder.wants(DRUMS) else {}
        shape = len(windows), self.layout.window // _HOP, -1
        return {name: x.reshape(*shape, *x.shape[2:]).astype(np.float16) for name, x in outputs.items()}

    def _notes_of(self, name: str, audio: Audio, progress: Progress | None, **changes: float) -> Notes:
        """Transcribe with a bundled model, which is let go afterwards to keep the memory low."""
        model = self.load_bundled(name)
        if self.decoder.tuning_hz is not None:
            changes["tuning_hz"] = self.decoder.tuning_hz
        model.decoder = settings.updated(model.decoder, changes)
        return model.transcribe_leanly(audio, progress=progress).notes


def _share(progress: Progress | None, audio: Audio, start: float, end: float) -> Progress | None:
    """Report one pass over the audio as a share of the whole work."""
    if progress is None or (duration_s := audio.duration_s) is None:
        return progress if end == 1 else None
    return lambda done_s: progress(start * duration_s + (end - start) * done_s)


TRANSCRIBER = BandTranscriber
