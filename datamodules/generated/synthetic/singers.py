"""What sets one singer apart from another: the body and the habits."""

from dataclasses import dataclass

import numpy as np

from datamodules.augmentation import log_uniform
from datamodules.generated.synthetic.signals import draw

# No singer goes beyond E2 and G5, which bound the attention model's vocabulary.
LOWEST_MIDI, HIGHEST_MIDI = 40, 79
# Men, women, children: their share, the bounds of their middle pitch, and those of their formant scale.
_VOICE_SHARES = np.array([0.46, 0.44, 0.1])
_VOICE_TYPES = (((45, 62), (0.92, 1.08)), ((60, 73), (1.08, 1.24)), ((65, 73), (1.22, 1.4)))


@dataclass(frozen=True)
class Singer:
    """One synthetic singer's voice and habits. A `_share` is the share of notes that get something."""

    compass: range
    formant_scale: float
    bandwidth_scale: float
    upper_formants_hz: tuple[float, float]
    tilt: float
    """The source's harmonic n has the amplitude n ** -tilt."""
    fundamental_gain: float
    breathiness: float
    jitter_semitones: float
    shimmer: float
    roughness: float
    """How far every other cycle is weakened in rough passages."""
    vibrato_hz: float
    vibrato_semitones: float
    vibrato_delay_s: float
    glide_s: float
    overshoot: float
    scoop_share: float
    expression: float
    """Scales all scoops, dips, falls and overshoots."""
    tuning_semitones: float
    intonation_semitones: float
    drift_semitones: float
    flutter_semitones: float
    """Unsteadiness that is quicker than drift and slower than jitter."""
    timing_s: float
    attack_s: float
    release_s: float
    consonant_share: float
    consonant_length: float
    consonant_gain: float
    coda_share: float
    detachment: float
    """The share of notes that are cut short although no rest follows."""
    breath_gain: float
    hums: bool


def draw_singer(rng: np.random.Generator) -> Singer:
    middles, scales = _VOICE_TYPES[draw(rng, _VOICE_SHARES)]
    middle, reach = int(rng.integers(*middles, endpoint=True)), int(rng.integers(6, 11))
    looseness = rng.random()
    return Singer(
        compass=range(max(LOWEST_MIDI, middle - reach), min(HIGHEST_MIDI, middle + reach) + 1),
        formant_scale=rng.uniform(*scales),
        bandwidth_scale=log_uniform(rng, 0.8, 1.8),
        upper_formants_hz=(rng.uniform(3100, 3700), rng.uniform(3900, 4700)),
        tilt=rng.uniform(0.55, 1.55),
        fundamental_gain=log_uniform(rng, 0.4, 1.7),
        breathiness=log_uniform(rng, 0.006, 0.07),
        jitter_semitones=log_uniform(rng, 0.03, 0.12),
        shimmer=log_uniform(rng, 0.02, 0.08),
        roughness=rng.uniform(0.05, 0.3) if rng.random() < 0.25 else 0.0,
        vibrato_hz=rng.uniform(4.5, 6.8),
        vibrato_semitones=log_uniform(rng, 0.2, 1.0) if rng.random() < 0.65 else rng.uniform(0, 0.12),
        vibrato_delay_s=rng.uniform(0, 0.35),
        glide_s=log_uniform(rng, 0.075, 0.22),
        overshoot=rng.uniform(0, 0.2),
        scoop_share=rng.uniform(0.2, 0.9),
        expression=log_uniform(rng, 0.8, 2.2),
        tuning_semitones=rng.normal(0, 0.04 + 0.14 * looseness),
        intonation_semitones=0.04 + 0.16 * looseness,
        drift_semitones=0.05 + 0.22 * looseness * rng.random(),
        flutter_semitones=log_uniform(rng, 0.06, 0.28),
        timing_s=rng.uniform(0.005, 0.025),
        attack_s=log_uniform(rng, 0.012, 0.06),
        release_s=log_uniform(rng, 0.03, 0.12),
        consonant_share=rng.uniform(0.65, 0.97) if rng.random() < 0.92 else rng.uniform(0, 0.3),
        consonant_length=log_uniform(rng, 0.7, 1.4),
        consonant_gain=log_uniform(rng, 0.25, 1.5),
        coda_share=rng.uniform(0, 0.4),
        detachment=rng.uniform(0.3, 0.8) if rng.random() < 0.12 else rng.uniform(0, 0.06),
        breath_gain=log_uniform(rng, 0.008, 0.08),
        hums=rng.random() < 0.03,
    )
