"""The pulse rate as a hidden state on a grid: how it moves, and what a belief about it says."""

import numpy as np

from spo2kit.recording import Floats, Ints
from spo2kit.tracking.rate_grid import RATES_BPM

# From one second to the next the rate mostly drifts, sometimes leaps, and can be anywhere.
DRIFT_BPM = 2.6
LEAP_BPM, LEAP_SHARE = 9.0, 0.01
ANYWHERE = 1e-6
BEATS_SD_BPM = 3.0
NEAR_BPM = 7.5  # a belief's confidence is its share within this of the estimate
LEAST_CONFIDENCE = 0.75  # for an answer
USUAL_BPM, USUAL_SD_BPM = 90.0, 40.0

_DISTANCE_BPM = np.abs(RATES_BPM[:, None] - RATES_BPM)
_NEAR = (_DISTANCE_BPM <= NEAR_BPM).astype(float)
_PEAKED = np.exp(-0.5 * (_DISTANCE_BPM / BEATS_SD_BPM) ** 2)


def _transition() -> Floats:
    odds = np.exp(-0.5 * (_DISTANCE_BPM / DRIFT_BPM) ** 2)
    odds += LEAP_SHARE * np.exp(-_DISTANCE_BPM / LEAP_BPM) + ANYWHERE
    return odds / odds.sum(axis=1, keepdims=True)


TRANSITION = _transition()


def ignorance() -> Floats:
    """Return the belief before any evidence."""
    belief = np.exp(-0.5 * ((RATES_BPM - USUAL_BPM) / USUAL_SD_BPM) ** 2)
    return belief / belief.sum()


def certainty(index: int) -> Floats:
    """Return the belief that beats at the rate of `index` give."""
    return _PEAKED[index] / _PEAKED[index].sum()


def advanced(belief: Floats, likelihood: Floats) -> Floats:
    """Return the belief a second later, given that second's `likelihood` of each rate."""
    predicted = belief.dot(TRANSITION)
    return predicted * likelihood / predicted.dot(likelihood)


def likeliest(beliefs: Floats) -> Ints:
    """Return the place of each belief's heaviest peak."""
    return (beliefs @ _PEAKED).argmax(axis=-1)


def rate_and_confidence(beliefs: Floats, index: Ints) -> tuple[Floats, Floats]:
    """Return each belief's mean rate near `index`, and the share of it that lies there."""
    near = beliefs * _NEAR[index]
    confidence = near.sum(axis=-1)
    return near @ RATES_BPM / confidence, confidence
