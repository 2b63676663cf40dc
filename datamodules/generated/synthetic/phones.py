"""The sounds of made-up lyrics, as an adult man's vocal tract would form them."""

from dataclasses import dataclass, replace

import numpy as np

Formants = tuple[float, float, float]


@dataclass(frozen=True)
class Phone:
    """A vowel, or one phase of a consonant."""

    formants_hz: Formants
    seconds: float = 0.0
    """A consonant's usual length."""
    voicing: float = 1.0
    """Amplitudes, relative to a vowel."""
    aspiration: float = 0.0
    friction: float = 0.0
    friction_hz: float = 4000.0
    closure: float = 0.0
    """How far the mouth is shut, which muffles everything above the first formant."""


Consonant = tuple[Phone, ...]

VOWELS: tuple[Formants, ...] = (
    (750, 1200, 2600),  # a
    (700, 1100, 2500),  # ah
    (660, 1700, 2450),  # ae
    (540, 1800, 2500),  # eh
    (420, 2050, 2650),  # e
    (290, 2250, 3000),  # i
    (390, 1950, 2550),  # ih
    (560, 880, 2500),  # aw
    (430, 780, 2500),  # o
    (320, 820, 2300),  # u
    (340, 1300, 2250),  # unrounded u
    (300, 1750, 2150),  # y
    (500, 1400, 2450),  # schwa
    (470, 1350, 1700),  # er
)
# The formants at each place of articulation.
_LIPS, _RIDGE, _PALATE, _VELUM = (280, 900, 2250), (280, 1650, 2650), (280, 2050, 2750), (280, 1800, 2200)
BREATH = Phone((600, 1500, 2500), voicing=0)
_H = Phone((550, 1500, 2500), 0.07, voicing=0, aspiration=0.13)
_SH = Phone(_PALATE, 0.11, voicing=0, friction=0.26, friction_hz=3300)
_S = Phone(_RIDGE, 0.11, voicing=0, friction=0.2, friction_hz=6500)
_L = Phone((340, 1150, 2750), 0.07, voicing=0.6, closure=0.35)
_R = Phone((340, 1100, 1500), 0.07, voicing=0.6, closure=0.25)
HUM = Phone((260, 1000, 2250), 0.085, voicing=0.55, closure=0.8)
_N = Phone((260, 1500, 2600), 0.075, voicing=0.55, closure=0.75)
_NG = Phone((260, 1950, 2500), 0.08, voicing=0.5, closure=0.8)


def _stop(place: Formants, burst_hz: float, voicing: float, aspirated_s: float = 0.0) -> Consonant:
    """Build a plosive: a closure, a burst, and aspiration if `aspirated_s` is given."""
    shut = Phone(place, 0.05, voicing=voicing, closure=1)
    burst = Phone(place, 0.013, voicing=voicing, friction=0.22, friction_hz=burst_hz, closure=0.5)
    release = replace(_H, formants_hz=(450, *place[1:]), seconds=aspirated_s, friction=0.05)
    return (shut, burst, replace(release, friction_hz=burst_hz)) if aspirated_s else (shut, burst)


def _voiced(fricative: Phone) -> Phone:
    return replace(fricative, seconds=0.07, voicing=0.3, friction=fricative.friction / 2, closure=0.8)


_F = Phone(_LIPS, 0.09, voicing=0, friction=0.05, friction_hz=5000)
_T, _K, _P = _stop(_RIDGE, 4500, 0, 0.025), _stop(_VELUM, 2000, 0, 0.035), _stop(_LIPS, 900, 0, 0.02)
# Each consonant or cluster, with how often it is sung.
_WEIGHTED: tuple[tuple[Consonant, float], ...] = (
    ((HUM,), 7),
    ((_N,), 8),
    ((_L,), 7),
    ((_R,), 3),
    ((Phone(_RIDGE, 0.03, voicing=0.35, closure=0.7),), 4),  # tapped r
    ((Phone((310, 650, 2250), 0.07, voicing=0.6, closure=0.3),), 4),  # w
    ((Phone((270, 2200, 3000), 0.07, voicing=0.65, closure=0.2),), 5),  # y
    ((_H,), 3),
    ((replace(_H, voicing=0.35, closure=0.4),), 1.5),
    ((_S,), 6),
    ((_SH,), 4),
    ((_F,), 3),
    ((_voiced(_S),), 2),
    ((_voiced(_SH),), 1.5),
    ((_voiced(_F),), 2.5),
    (_T, 5),
    (_K, 5),
    (_P, 2),
    (_stop(_RIDGE, 3800, 0), 3),
    (_stop(_LIPS, 800, 0), 1.5),
    (_stop(_RIDGE, 3800, 0.2), 4),
    (_stop(_VELUM, 1900, 0.2), 3),
    (_stop(_LIPS, 800, 0.2), 3),
    ((_T[0], replace(_SH, seconds=0.07)), 3),
    ((_T[0], replace(_S, seconds=0.07)), 2),
    ((replace(_S, seconds=0.07), *_T[:2]), 1),
    ((*_K, replace(_L, seconds=0.035)), 0.7),
    ((*_P, replace(_R, seconds=0.035)), 0.7),
)
CONSONANTS = tuple(consonant for consonant, _ in _WEIGHTED)
CONSONANT_WEIGHTS = np.array([weight for _, weight in _WEIGHTED])
SONORANT_CODAS = (_N, _N, _NG, HUM, _L, _R)
"""They end a syllable and still carry its note."""
UNVOICED_CODAS: tuple[Consonant, ...] = ((_S,), (_SH,), (_F,), _T, _K)
