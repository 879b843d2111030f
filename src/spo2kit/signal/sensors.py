"""Motion sensors, in whatever unit they come."""

import numpy as np

from spo2kit.recording import Floats
from spo2kit.signal.spans import spread_sample

LOWEST_OFFSET = 100.0  # counts
OFFSET_REACH = 0.35  # of the offset: how far gravity can move an axis from it
LEAST_GRAVITY = 0.7  # of the activity; with less, gravity has been taken out


def without_offset(axes: Floats) -> Floats:
    """Return an accelerometer's axes around zero, where they are counts around a mid-scale value.

    With the offset left in, gravity would seem many times stronger, and any movement small.
    """
    seen = axes[:, spread_sample(axes.shape[1])]
    seen = seen[:, (np.abs(seen) < 1e100).all(axis=0)]
    if len(axes) != 3 or not seen.size or seen.min() < 0:
        return axes
    means = seen.mean(axis=1)
    if means.min() < LOWEST_OFFSET:
        return axes
    for offset in (2.0 ** np.round(np.log2(means.mean())), means.mean()):
        if np.abs(means - offset).max() < OFFSET_REACH * offset:
            return axes - offset
    return axes
