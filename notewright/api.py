"""The Python entry points, and the steps that they share with the command."""

import copy
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from notewright import settings
from notewright.audio import Audio
from notewright.barring import (
    NO_PULSE,
    Barring,
    BeatFinder,
    barring_of,
    find_bars,
    lacks_a_pulse,
    takes_stored_beats,
    with_bars,
    with_stored_bars,
)
from notewright.chunking import Progress
from notewright.engines.install import require_full_install
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.formats.programs import FLUTES
from notewright.harmony import ChordFinder
from notewright.models.nmp.decoding.echoes import describe_echoes
from notewright.passage import Passage
from notewright.sheets.arranging import arranged, as_played
from notewright.sheets.bars import check_meter
from notewright.sheets.in_key import in_key, needs_heard_keys
from notewright.sheets.options import SheetOptions
from notewright.sheets.players import fretboards_of, players_of
from notewright.transcriber import Transcriber
from notewright.types import Beats, Meter, Notes, Transcription

# For an instrument that plays one note at a time, NMP's thresholds are lowered to this share: it then finds
# softer notes, and the ghosts that come with them lose to the notes that they sound with.
_THRESHOLD_SHARE_FOR_A_LINE = 0.75
_NMP_THRESHOLDS = "onset_threshold", "restrike_threshold", "frame_threshold"


def transcribe(
    audio: Any,
    sample_rate: float | None = None,
    model: str | Path | Transcriber = "nmp",
    *,
    meter: Meter | None = None,
    tempo: float | str | None = None,
    beats: Beats | str | Path | None = None,
    time_signature: tuple[int, int] | None = None,
    first_downbeat_s: float | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    chords: bool = False,
    snap_to_key: bool = False,
    instrument: str | None = None,
    transpose: int = 0,
    tab: bool = False,
    strings: str | None = None,
    capo: int = 0,
    separate: bool = False,
    separator_weights: str | Path | None = None,
    device: str = "cpu",
    threads: int | None = None,
    trust: Iterable[str] = (),
    **decoder: Any,
) -> Transcription:
    """Transcribe a file, or an array or tensor of samples.

    Args:
        audio: A path, or samples shaped (samples,), (samples, channels) or (channels, samples).
        sample_rate: Of the samples, in Hz. A file states its own.
        model: A bundled model's name, a checkpoint's path, or the result of `load_transcriber`.
        meter: The tempo, time signature and first downbeat in one, in place of the next four.
        tempo: Quarter notes a minute, or `auto` to track the beats. `half` and `double` correct their tempo.
        beats: Beats to use in place of tracked ones, or the path of a file of them.
        time_signature: Such as `(6, 8)`. This and `first_downbeat_s` win over what is tracked.
        first_downbeat_s: Where a bar begins.
        start_s: Transcribe only from here. All times still count from the recording's start.
        end_s: Transcribe only until here.
        chords: Also find the chords, in the whole mix. With these or with bars, its `keys` are found too.
        snap_to_key: Move a tune's notes to the keys that the singer meant.
        instrument: What was played, such as `flute`. Notes that it cannot have played are left out.
        transpose: Semitones by which to move the result up.
        tab: Give the notes of a guitar or a bass their `string` and `fret`.
        strings: Its tuning, such as `drop-d` or `DADGAD`.
        capo: The fret of its capo.
        separate: Take the voice out of its accompaniment with Demucs first.
        separator_weights: Demucs weights on disk, in place of the download. Implies `separate`.
        device: A torch device, such as `cuda`.
        threads: How many CPU threads to use.
        trust: Modules whose classes a checkpoint may name as its own network or front end.
        decoder: Changes to the model's decoder settings, such as `onset_threshold=0.6`.

    Raises:
        NotewrightError: For a fault in the audio, the model or the settings.
    """
    options = SheetOptions(
        instrument=instrument,
        transpose=transpose,
        tab=tab,
        strings=strings,
        capo=capo,
        snap_to_key=snap_to_key,
    )
    passage = Passage.of(start_s, end_s)
    sound = passage.of_audio(open_audio(audio, sample_rate))
    barring = barring_of(tempo, beats, time_signature, first_downbeat_s)
    if meter is not None:
        if barring is not None:
            raise NotewrightError("a meter has its own tempo and bars: give it alone")
        check_meter(meter)
        barring = Barring(meter)
    barring = passage.of_barring(barring, meter is not None or first_downbeat_s is not None)
    transcriber = model if isinstance(model, Transcriber) else load_transcriber(model, device, threads, trust)
    transcriber = with_decoder(for_instrument(transcriber, options), decoder)
    voice = voice_of(sound, separator_weights, device) if separate or separator_weights is not None else None
    result = transcribe_audio(transcriber, sound, barring, BeatFinder(transcriber, device, threads), voice)
    chords = chords or "chords" in transcriber.capabilities.gives
    keys = needs_heard_keys(result, options, result.meter is not None or chords)
    result = ChordFinder(transcriber, device, threads).with_harmony(result, sound, chords, keys)
    if lacks_a_pulse(result) and (barring is not None or transcriber.capabilities.needs_meter):
        warnings.warn(f"{sound.name}: {NO_PULSE}", stacklevel=2)
    if result.dropped_echoes:
        warnings.warn(
            f"{sound.name}: {describe_echoes(result.dropped_echoes, 'drop_echoes=False')}", stacklevel=2
        )
    result = as_played(passage.restored(result), options)
    return arranged(in_key(result, options) if snap_to_key else result, options)


def read_transcription(
    path: str | Path,
    *,
    tempo: float | str | None = None,
    beats: Beats | str | Path | None = None,
    time_signature: tuple[int, int] | None = None,
    first_downbeat_s: float | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    transpose: int = 0,
) -> Transcription:
    """Read notes from a table, MIDI, MusicXML or JAMS, with their bars, as `notewright convert` does.

    The bars are the file's own, or those of a `take.beats.csv` beside `take.notes.csv`. The other arguments
    work as they do for `transcribe`. A warning names whatever is left out.
    """
    from notewright.formats.results import read_result  # The readers are slow to import.

    options, passage = SheetOptions(transpose=transpose), Passage.of(start_s, end_s)
    barring = barring_of(tempo, beats, time_signature, first_downbeat_s)
    barring = passage.of_barring(barring, first_downbeat_s is not None)
    stored = read_result(Path(path).expanduser(), takes_stored_beats(tempo, beats))
    result = with_stored_bars(passage.of_stored(stored.result), barring, BeatFinder())
    for remark in *stored.remarks, *[NO_PULSE] * lacks_a_pulse(result):
        warnings.warn(f"{path}: {remark}", stacklevel=2)
    return arranged(passage.restored(result), options)


def read_notes(path: str | Path) -> Notes:
    """Read only the notes of a table, or of a MIDI, MusicXML or JAMS file."""
    from notewright.formats import labels

    return labels.read_notes(Path(path).expanduser())


def open_audio(audio: Any, sample_rate: float | None) -> Audio:
    """Open a file by its path, or wrap samples at `sample_rate`."""
    if not isinstance(audio, str | os.PathLike):
        return Audio.from_array(audio, sample_rate)  # type: ignore[arg-type]
    if sample_rate is not None:
        raise NotewrightError(f"{audio}: a file states its own sample rate, so leave sample_rate out")
    return Audio.from_file(Path(audio).expanduser())


def transcribe_audio(
    transcriber: Transcriber,
    audio: Audio,
    barring: Barring | None,
    finder: BeatFinder,
    voice: Audio | None = None,
    progress: Progress | None = None,
    lean: bool = False,
) -> Transcription:
    """Transcribe a recording, find its bars if they are asked for or needed, and join the two.

    The model is given `voice` if there is one, but the bars always come from the whole mix in `audio`. With
    `lean`, the result may lack its activations.
    """
    if (source_of_notes := finder.source_of_notes(transcriber)) is not transcriber:
        transcriber, barring = source_of_notes, barring or Barring()
    run = transcriber.transcribe_leanly if lean else transcriber.transcribe
    source, capabilities = audio if voice is None else voice, transcriber.capabilities
    if barring is None and not capabilities.needs_meter:
        return run(source, None, progress)
    barring = barring or Barring()
    if capabilities.meter == "unused":
        result = run(source, None, progress)
        bars = find_bars(barring, finder, audio, result)
    else:
        bars = find_bars(barring, finder, audio, None)
        fallback = barring.nominal_meter() if capabilities.needs_meter else None
        result = run(source, bars.meter or fallback, progress)
    return with_bars(result, bars, barring)


def with_decoder(transcriber: Transcriber, changes: Mapping[str, Any]) -> Transcriber:
    """Return a transcriber with the same network and changed decoder settings. The original is unchanged."""
    changed = copy.copy(transcriber)
    changed.decoder = settings.updated(transcriber.decoder, changes)
    return changed


def for_instrument(transcriber: Transcriber, options: SheetOptions) -> Transcriber:
    """Return the transcriber with the thresholds that suit the instrument. Raises if it cannot have one."""
    gives = transcriber.capabilities.gives
    if "notes" not in gives and (options.instrument is not None or options.tab):
        raise NotewrightError("an instrument or a tab needs notes, which this model does not give")
    if options.instrument is None or "parts" in gives:
        return transcriber
    players = players_of(Notes(), options)
    if options.tab:
        fretboards_of(players)
    # A flute's vibrato would be split into notes. The paper's decoder, with no threshold for a restrike, was
    # not measured with lower ones.
    is_line = players[""].polyphony == 1 and players[""].program not in FLUTES
    if not is_line or not getattr(transcriber.decoder, "restrike_threshold", 0):
        return transcriber
    lowered = {
        name: _THRESHOLD_SHARE_FOR_A_LINE * getattr(transcriber.decoder, name) for name in _NMP_THRESHOLDS
    }
    return with_decoder(transcriber, lowered)


def voice_of(audio: Audio, weights: str | Path | None, device: str) -> Audio:
    """Separate the voice from its accompaniment with Demucs."""
    require_full_install("separating the voice")
    from notewright.separation import separate_voice

    return separate_voice(audio, None if weights is None else Path(weights), device)
