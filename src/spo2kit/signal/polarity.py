"""Tell whether a signal rises or falls at systole."""

from math import sqrt

import numpy as np

from spo2kit.recording import Floats
from spo2kit.signal.detectors import SLOPE_BAND_HZ
from spo2kit.signal.filters import smooth
from spo2kit.signal.spans import divide, row_mean, running_sum
from spo2kit.signal.survey import PULSING, Survey

PIECE_S = 2.0
SKEW_WEIGHT = 0.25
LEAN = 0.05  # how much evidence it takes to overrule what the kind of channel suggests
LEAN_OF_ONE_PIECE = 0.3  # drift can tilt a beat or two, so a short clip takes more
REPEAT_OF_NOISE = 0.3
QUIET_SHARE = 0.1


def rises_at_systole(blocks: Floats, found: Survey, fs: float, expected: bool) -> bool:
    """Decide from shape: an upright pulse rises faster than it falls, and has narrow peaks.

    The stillest of the surveyed `blocks` count most, so that a long stretch of movement cannot
    outvote a short one of clean pulse. A symmetric wave gives no evidence, and `expected` stands.
    """
    size = min(round(PIECE_S * fs), blocks.shape[1])
    pieces = blocks[:, : blocks.shape[1] // size * size].reshape(len(blocks), -1, size)
    smoothed = smooth(pieces, fs, SLOPE_BAND_HZ)
    slopes = smoothed[..., 1:] - smoothed[..., :-1]
    slopes -= row_mean(slopes)[..., None]
    rise, fall = slopes.max(axis=2), slopes.min(axis=2)
    steepness = divide(rise + fall, (rise - fall) / 2, fill=0.0)
    waves = running_sum(slopes)
    waves -= row_mean(waves)[..., None]
    spread = np.sqrt(np.vecdot(waves, waves) / waves.shape[2])
    waves *= divide(1.0, spread, fill=0.0)[..., None]
    evidence = steepness + SKEW_WEIGHT * np.vecdot(waves * waves, waves) / waves.shape[2]
    weights = _stillness(found)
    weights /= weights.sum()
    lean = max(LEAN, LEAN_OF_ONE_PIECE * sqrt(weights @ weights / evidence.shape[1]))
    mean = row_mean(evidence) @ weights
    return bool(mean + (lean if expected else -lean) > 0)


def _stillness(found: Survey) -> Floats:
    """Weigh blocks that repeat well and are quiet, since movement only ever adds power."""
    power = found.power
    pulsing = power[found.repeat > PULSING]
    if not len(pulsing):
        return np.ones(len(found.repeat))
    quiet = np.sort(pulsing)[int(QUIET_SHARE * len(pulsing))]
    quietness = divide(quiet, np.maximum(power, quiet), fill=1.0)
    return np.maximum(found.repeat - REPEAT_OF_NOISE, 0) ** 3 * quietness
