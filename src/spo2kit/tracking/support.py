"""Two things that a second's spectra say of each rate: how likely it is, and if a pulse is there.

The likelihood always prefers some rate, even in noise. Support is what keeps the tracker from
coasting: it grows while the pulse stands out as it has done, and runs out when it does not.
"""

from math import exp, log

from spo2kit.recording import Floats
from spo2kit.tracking.memory import Memory
from spo2kit.tracking.rate_grid import TINY
from spo2kit.tracking.spectral_evidence import TEMPER, Second

# These were tuned on the odd-numbered treadmill records and on simulated movement.
MOVEMENT_WEIGHT = 1.5  # of remembered movement, against the power that is seen
# Each second gains the logarithm of the pulse's contrast over a neutral one.
NEUTRAL_CONTRAST = 10.0
NEUTRAL_CLEANED = 3.0  # where a sensor or the colours took movement out
MAX_GAIN = 2.0  # and as much can be lost
COASTING_GAIN = -0.25  # the least, where a sensor moves and there is power enough to hide a pulse
FADED = 0.15  # of the pulse's remembered power
SILENT = 0.05  # likewise: the frame still holds the pulse, but its newest seconds do not
MAX_GROWTH = 2.0  # times the still pulse's power; with no reference to go by, more is movement
FULL_SUPPORT = 6.0
SUPPORT_TO_BEGIN = 5.0
BEGINNING_COST = 0.8  # off each second's gain, while no pulse is followed
LEAP_BPM = 15.0  # support does not follow the belief this far in a second

_MAX_CONTRAST = exp(MAX_GAIN)


def likelihood(second: Second, memory: Memory) -> Floats:
    """Return how well each rate explains a second's spectra."""
    if second.has_motion_reference:
        return second.likelihood
    # With nothing else to tell movement by, what is remembered of it counts against a rate.
    usual = second.usual
    return second.likelihood * (usual / (usual + MOVEMENT_WEIGHT * memory.movement)) ** TEMPER


def gain(second: Second, index: int, memory: Memory) -> float:
    """Return the support that a pulse at the rate of `index` earns."""
    if second.is_dead or second.newest_power < SILENT * memory.pulse_power:
        return -FULL_SUPPORT
    by_colour = 0.0
    if colours := second.colours:
        peak, overtones = colours.peak.item(index), colours.overtones.item(index)
        by_colour = max(peak, overtones / 2) / NEUTRAL_CLEANED
        if by_colour >= _MAX_CONTRAST:
            return MAX_GAIN
    power, floor = second.power.item(index) + TINY, second.floor.item(index)
    least = -MAX_GAIN
    if second.may_shake:
        contrast = power / (NEUTRAL_CLEANED * floor)
        if second.nearby.item(index) > FADED * memory.pulse_power:
            least = COASTING_GAIN
    else:
        floor += MOVEMENT_WEIGHT * memory.known_movement(second, index)
        contrast = min(power / (NEUTRAL_CONTRAST * floor), MAX_GROWTH * memory.still_power / power)
    contrast = min(contrast, power / (FADED * memory.pulse_power + TINY))
    contrast = max(contrast, by_colour)
    return min(max(log(contrast + TINY), least), MAX_GAIN)


def added(support: float, gain: float) -> float:
    """Return the support after one more second."""
    total = support + gain
    if total > FULL_SUPPORT:
        return FULL_SUPPORT
    return total if total > 0 else 0.0
