"""A running sum of evidence that a pulse stands out in the spectrum, as in a CUSUM test.

The belief always prefers some rate, even in noise. Support grows while the pulse stands out as it
has done, and runs out when it does not, so that no rate outlasts its pulse.
"""

from math import log
from typing import Any

from spo2kit.tracking.motion_sensor import Activity
from spo2kit.tracking.rate_grid import TINY
from spo2kit.tracking.seconds import Second
from spo2kit.tracking.spectra import Spectrum

# Each second gains the logarithm of the pulse's contrast over a neutral one. These were tuned on
# the odd-numbered treadmill records and on simulated movement.
NEUTRAL_CONTRAST = 10.0
NEUTRAL_CANCELLED = 3.0  # where a sensor or the colours took movement out
MOST_GAIN = 2.0  # and as much can be lost
FULL_SUPPORT = 3 * MOST_GAIN
BEGINNING_COST = 0.8  # off each second's gain, while no pulse is followed
FADED = 0.15  # of the pulse's power of late


def gain(second: Second, spectrum: Spectrum, index: int, pulse_power: float) -> float:
    """Return the support that the rate at `index` earns, for a pulse that had `pulse_power`."""
    has_stopped = second.newest_power < FADED / 3 * pulse_power
    if has_stopped or second.has_no_signal or second.level_changed:
        return -FULL_SUPPORT
    power = spectrum.power.item(index) + TINY
    neutral = NEUTRAL_CANCELLED if spectrum.activity >= Activity.SOME else NEUTRAL_CONTRAST
    contrast = power / max(neutral * spectrum.floor.item(index), FADED * pulse_power)
    if colours := spectrum.colours:
        cancelled = max(colours.peak.item(index), colours.overtones.item(index) / 2)
        contrast = max(contrast, cancelled / NEUTRAL_CANCELLED)
    return min(max(log(contrast), -MOST_GAIN), MOST_GAIN)


def added(support: float, gain: float) -> float:
    """Return the support after one more second."""
    total = support + gain
    return FULL_SUPPORT if total > FULL_SUPPORT else total if total > 0 else 0.0


def is_enough_to_begin(support: Any) -> Any:
    return support >= FULL_SUPPORT - MOST_GAIN / 2
