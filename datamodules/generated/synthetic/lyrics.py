"""Made-up syllables for a score, and the time that each of their sounds takes."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from datamodules.augmentation import log_uniform
from datamodules.generated.synthetic import phones
from datamodules.generated.synthetic.phones import Consonant, Phone
from datamodules.generated.synthetic.signals import CONTROL_RATE, draw
from datamodules.generated.synthetic.singers import Singer
from notewright.types import Score

# Consonants and timing errors always leave a note at least this long.
_SHORTEST_NOTE_S = 0.06


@dataclass
class Syllable:
    """One note as it is sung. `start` and `stop` are control frames."""

    start: int
    stop: int
    pitch_midi: int
    vowel: Phone
    consonant: list[Phone] = field(default_factory=list)
    """One entry for each frame that it takes before `start`."""
    ending: list[Phone] = field(default_factory=list)
    """Likewise, for an unvoiced consonant after `stop`."""
    closing: Phone | None = None
    """The second vowel of a diphthong, or a sonorant, at the end of the note."""
    joined: bool = False
    """No silence parts it from the note before."""

    @property
    def first(self) -> int:
        return self.start - len(self.consonant)


def set_lyrics(rng: np.random.Generator, score: Score, singer: Singer, frames: int) -> list[Syllable]:
    """Give each note a syllable, and time it as the singer would. `frames` is the recording's length."""
    written = score.notes()
    limit_s = min(0.05, score.meter.sixteenth_s / 5)
    deviations_s = np.clip(rng.normal(0, singer.timing_s, len(written)), -limit_s, limit_s)
    # Each singer has a language of their own, and some sing all on one syllable.
    variety = 0.02 if rng.random() < 0.08 else 2.0
    consonant_weights = phones.CONSONANT_WEIGHTS * rng.gamma(variety, size=len(phones.CONSONANTS)) + 1e-9
    vowel_weights = rng.gamma(variety, size=len(phones.VOWELS)) + 1e-9
    syllables: list[Syllable] = []
    for index, note in enumerate(written):
        previous = syllables[-1] if syllables else None
        start = _frames(note.onset_s + deviations_s[index])
        stop = _frames(note.offset_s + rng.uniform(-0.2, 0.1) * min(0.4, note.offset_s - note.onset_s))
        stop = min(max(stop, start + _frames(_SHORTEST_NOTE_S)), frames - 2)
        syllable = Syllable(start, stop, round(note.pitch_midi), _vowel(rng, singer, vowel_weights))
        room = start - (previous.start if previous else 0)
        spare = max(0, min(round(0.45 * room), room - _frames(_SHORTEST_NOTE_S)))
        if not singer.hums and rng.random() < singer.consonant_share:
            consonant = phones.CONSONANTS[draw(rng, consonant_weights)]
            syllable.consonant = _pronounce(rng, consonant, singer, spare)
        if previous and written.offset_s[index - 1] == note.onset_s:
            syllable.joined = rng.random() > singer.detachment or spare - len(syllable.consonant) < 8
            gap = 0 if syllable.joined else rng.integers(8, min(30, spare - len(syllable.consonant)) + 1)
            previous.stop = syllable.first - int(gap)
            is_melisma = syllable.joined and not syllable.consonant
            if is_melisma and previous.pitch_midi != syllable.pitch_midi and rng.random() < 0.7:
                syllable.vowel, previous.closing = previous.vowel, None
        elif previous:
            previous.stop = min(previous.stop, syllable.first)
        if not singer.hums and stop - start > _frames(0.2) and rng.random() < singer.coda_share:
            sonorant = phones.SONORANT_CODAS[rng.integers(len(phones.SONORANT_CODAS))]
            syllable.closing = sonorant if rng.random() < 0.5 else _vowel(rng, singer, vowel_weights)
        syllables.append(syllable)
    for syllable, following in pairwise(syllables):
        if (gap := following.first - syllable.stop) > 20 and rng.random() < singer.coda_share:
            coda = phones.UNVOICED_CODAS[rng.integers(len(phones.UNVOICED_CODAS))]
            syllable.ending = _pronounce(rng, coda, singer, gap - 5)
    return syllables


def _frames(seconds: float) -> int:
    return round(seconds * CONTROL_RATE)


def _vowel(rng: np.random.Generator, singer: Singer, weights: np.ndarray) -> Phone:
    if singer.hums:
        return replace(phones.HUM, voicing=1)
    return Phone(tuple(phones.VOWELS[draw(rng, weights)] * rng.normal(1, 0.04, 3)))


def _pronounce(rng: np.random.Generator, consonant: Consonant, singer: Singer, most: int) -> list[Phone]:
    """Return a consonant's phone at each control frame, in at most `most` frames."""
    seconds = np.array([phone.seconds for phone in consonant])
    lengths = seconds * CONTROL_RATE * singer.consonant_length * log_uniform(rng, 0.7, 1.4)
    lengths *= min(1, most / lengths.sum())
    gain = singer.consonant_gain * log_uniform(rng, 0.6, 1.6)
    result: list[Phone] = []
    for phone, length in zip(consonant, np.diff(np.cumsum(lengths).round(), prepend=0), strict=True):
        varied = replace(
            phone,
            voicing=phone.voicing * log_uniform(rng, 0.65, 1.5),
            aspiration=phone.aspiration * gain,
            friction=phone.friction * gain,
            friction_hz=phone.friction_hz * rng.uniform(0.85, 1.15),
        )
        result += [varied] * int(length)
    return result
