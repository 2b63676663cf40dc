"""The settings of the model `bars`, and what its classes stand for."""

from dataclasses import dataclass

import numpy as np

from notewright.errors import NotewrightError

PERIODS_S = np.geomspace(0.17, 3.2, 32)
"""The classes of the output `period`: from 350 to 19 beats a minute."""
PHASES = 24
"""The classes of the output `phase`: equal parts of the time from one beat to the next."""
BAR_LENGTHS = 2, 3, 4, 5, 7
"""In beats. A bar of 6/8 has two, and one of 7/8 seven."""
PLACES = np.array([(length, place) for length in BAR_LENGTHS for place in range(1, length + 1)])
"""The classes of the output `place`: a bar's length, and a beat's place in it."""
TWELFTHS = 12
RELATIONS = np.array(
    [(12, phase) for phase in (0, 6, 3, 9, 4, 8)]
    + [(step, phase) for step in (6, 4, 24, 36, 8, 18, 9, 16) for phase in range(0, 12, np.gcd(step, 12))]
)
"""How a found beat may lie against the written ones: its length and its start, in twelfths of a written beat.

The first is the written beat itself. These are the classes of the output `relation` of the model `metre`.
"""
# The most that `beats_per_bar` may be.
_LONGEST_BAR = 32
_POSITIVE = [
    "tracker_bias",
    "tracker_rubato",
    "beat_threshold",
    "downbeat_power",
    "stiffness",
    "rubato_stiffness",
    "jump_cost",
    "rubato_jump_cost",
]


@dataclass(frozen=True)
class BarFrontEndSettings:
    """The features have no settings."""


@dataclass(frozen=True)
class BarNetworkSettings:
    """The size of the network.

    Args:
        width: The channels of each layer. It must be even.
        blocks: How many pairs of a convolution and a bidirectional LSTM there are.
        dropout: The share of the features, and of each layer's channels, that a training example lacks.
    """

    width: int = 96
    blocks: int = 3
    dropout: float = 0.06


@dataclass(frozen=True)
class ChordWindows:
    """How many chords the network reads at once, so that memory does not grow with the piece."""

    keep: int = 512
    margin: int = 96
    """Further chords on each side, whose outputs are dropped."""


@dataclass(frozen=True)
class BarDecoderSettings:
    """How beats and bars are chosen. Costs are in nats, and the defaults were chosen on validation data.

    Args:
        beats_per_bar: The length of a bar, if it is known.
        counts_eighths: Whether the beat is known to be an eighth, as in 7/8.
        tracker_bias: The odds of the tracker against the notes, where both are as sure as usual.
        tracker_power: How steeply those odds rise with the tracker's certainty.
        note_power: How steeply they fall with the certainty of the notes' network.
        tracker_floor: The least that they fall to.
        tracker_rubato: What they are multiplied by in rubato.
        trust_threshold: The notes count fully if this share of the tracker's peaks has one. Below it
            they are left out if the tracker is sure.
        least_struck: Below this share they are always left out.
        level_cost: The cost of doubling or halving the tempo of a section.
        level_weight: The cost, each second, of beats that depart from their section's tempo.
        period_weight: How much the networks' opinion of the tempo counts, each second.
        phase_weight: How much each chord's opinion of its place in the beat counts.
        beat_threshold: The probability at which a beat neither gains nor costs.
        stiffness: The cost of a change of tempo, times the change as a share, in steady music.
        rubato_stiffness: The same in rubato.
        jump_cost: The most that a change of tempo costs in steady music.
        rubato_jump_cost: The same in rubato.
        click_bonus: How much worse, for each beat, one constant tempo may score and still be chosen.
        pulse_threshold: Beats at either end whose mean probability is below this are dropped.
        pulse_share: So are those below this share of the clearest passage's probability.
        slip_cost: The cost of a jump in the found beats' phase against the written ones.
        relevel_cost: The cost of a change in how many found beats make a written one.
        choice_period_weight: In the choice among proposed beats: the weight of the opinions of their tempo.
        choice_tracker_weight: The same for their agreement with the tracker's beats.
        choice_note_weight: The same for their agreement with the beats of the notes' network.
        choice_relation_weight: The same for the probability, by `metre`, that they are the written beats.
        choice_place_weight: The same for how sure `metre` is of their places in the bar.
        choice_untrusted_weight: What the tracker's weight there gains where the notes are not trusted.
        choice_steady_bonus: What the beats that were found first gain there, if they keep one tempo.
        choice_click_cost: What a constant tempo loses there, if they do not.
        choice_sequencer_bonus: What it gains if it is a whole number and has a beat at 0 s.
        metre_weight: In counting bars: how much the places that `metre` gives count, each beat.
        downbeat_power: The power to which the weights of the notes and the tracker are raised there.
        downbeat_weight: How much the notes' probability of a downbeat counts, each beat.
        place_weight: The same for their opinion of the bar's length and the place in it.
        tracker_downbeat_weight: The same for the tracker's probability of a downbeat.
        sequencer_downbeat_bonus: What a bar line at 0 s gains, in a whole tempo that has a beat there.
        uneven_cost: The cost of each beat in a bar of five or seven, which training makes far too common.
        odd_bar_cost: The cost of a bar that is longer or shorter than its neighbours.
        metre_cost: The cost of a lasting change of metre.
        rubato_odd_bar_cost: `odd_bar_cost` without a constant tempo, where the beats may have slipped.
        rubato_metre_cost: `metre_cost` there.
        fermata_cost: The cost of dropping a silent beat, as part of a fermata.
        compound_threshold: The mean probability from which beats are dotted, as in 6/8.
        guess_threshold: Bars are a guess if `metre` gives the beats and their places a lower probability.
    """

    beats_per_bar: int | None = None
    counts_eighths: bool = False
    tracker_bias: float = 2.5
    tracker_power: float = 6.0
    note_power: float = 3.0
    tracker_floor: float = 1.0
    tracker_rubato: float = 0.2
    trust_threshold: float = 0.9
    least_struck: float = 0.55
    level_cost: float = 40.0
    level_weight: float = 3.0
    period_weight: float = 0.5
    phase_weight: float = 1.0
    beat_threshold: float = 0.2
    stiffness: float = 80.0
    rubato_stiffness: float = 8.0
    jump_cost: float = 15.0
    rubato_jump_cost: float = 5.0
    click_bonus: float = 0.8
    pulse_threshold: float = 0.1
    pulse_share: float = 0.28
    slip_cost: float = 8.0
    relevel_cost: float = 30.0
    choice_period_weight: float = 0.5
    choice_tracker_weight: float = 1.0
    choice_note_weight: float = 2.4
    choice_relation_weight: float = 1.9
    choice_place_weight: float = 1.3
    choice_untrusted_weight: float = 4.0
    choice_steady_bonus: float = 0.6
    choice_click_cost: float = 0.2
    choice_sequencer_bonus: float = 1.4
    metre_weight: float = 1.0
    downbeat_power: float = 0.5
    downbeat_weight: float = 1.0
    place_weight: float = 0.2
    tracker_downbeat_weight: float = 0.3
    sequencer_downbeat_bonus: float = 6.0
    uneven_cost: float = 0.5
    odd_bar_cost: float = 14.0
    metre_cost: float = 26.0
    rubato_odd_bar_cost: float = 7.0
    rubato_metre_cost: float = 40.0
    fermata_cost: float = 1.5
    compound_threshold: float = 0.4
    guess_threshold: float = 0.6

    def __post_init__(self) -> None:
        if self.beats_per_bar is not None and not 1 <= self.beats_per_bar <= _LONGEST_BAR:
            raise NotewrightError(f"a bar must have from 1 to {_LONGEST_BAR} beats, not {self.beats_per_bar}")
        for name in _POSITIVE:
            if not getattr(self, name) > 0:
                raise NotewrightError(f"{name} must be above 0, not {getattr(self, name)}")
