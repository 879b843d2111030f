"""Find samples that a sensor failed to deliver, and that its logger wrote all the same."""

import numpy as np

from spo2kit.recording import Floats, Ints
from spo2kit.signal.spans import median, runs, spread_sample

FULL_SCALES = [2.0**bits - 1 for bits in (16, 18, 19, 20, 22, 24, 32)]  # an idle bus reads all ones
LONGEST_S = 0.5  # a longer run is darkness or saturation
MIN_LEAP = 20.0  # usual steps; a pulse that is cut off at the rail gets there by usual ones


def failed_reads(samples: Floats, fs: float) -> Ints:
    """Return the places of short runs at zero or full scale, which the signal leaps to and from."""
    lowest, highest = np.fmin.reduce(samples), np.fmax.reduce(samples)
    rails = [0.0] * bool(lowest == 0) + [highest] * bool(highest in FULL_SCALES)
    if not rails:
        return np.empty(0, np.intp)
    at_rail = np.isin(samples, rails)
    others = samples[~at_rail]
    if len(others) < 2:
        return np.empty(0, np.intp)
    starts = spread_sample(len(others) - 1)
    steps = np.abs(others[starts + 1] - others[starts])
    first, stop = runs(at_rail).T
    beside = np.pad(samples, 1, constant_values=np.nan)[[first, stop + 1]]
    leap = np.fmin.reduce(np.abs(beside - samples[first]))
    is_failed = (stop - first <= LONGEST_S * fs) & (leap > MIN_LEAP * median(steps[steps > 0]))
    return np.flatnonzero(at_rail)[np.repeat(is_failed, stop - first)]
