"""R of a pulse whose rate is known, under movement of another colour.

Red less `venous_ratio` times IR holds the pulse alone, (R - Rv) times as large as in the IR. So
R follows from the pulse's size in the IR. Movement blurs that size in any one frame, but it
changes far more slowly than R can, so a Kalman filter carries it from second to second.
"""

from dataclasses import dataclass, field
from math import inf, isnan, nan, sqrt
from typing import NamedTuple

import numpy as np

from spo2kit.recording import Ints
from spo2kit.signal.spans import divide
from spo2kit.tracking.colour_evidence import UNSHARED, power_apart
from spo2kit.tracking.rate_grid import FRAME_S, HARMONICS, RATES, RINGS, STEP_BPM, TINY
from spo2kit.tracking.spectral_evidence import SpectralEvidence

FREEDOM = 4.0  # independent real values in the lobe of one harmonic
LOBE_OF_PEAK = 8.4 / STEP_BPM  # a steady wave's power summed over its lobe, against its peak's
DISTINCT = 1.0  # the pulse's power over the noise's, from which its colour counts as its own
MISMATCH = 0.25  # of the IR's pulse; on a wrist at rest, red is out of step by up to about this
FAR_APART = 0.36  # in R
SIZE_DRIFT = 0.03  # of the pulse's size in a second, as SD
SIZE_ERROR = 0.05  # of one frame's size at best
SURPRISE = 0.5
MOVEMENT_KEPT = 0.9  # each second
RATIO_DRIFT = 0.15
VENOUS_LOG_ODDS = 2.0

# For each rate, (bins, 6): the sums over its three lobes, and what their surroundings put in each
_SUMS = np.vstack([HARMONICS, HARMONICS.sum(axis=2, keepdims=True) * RINGS]).transpose(1, 2, 0)
_SUMS = _SUMS.astype(np.float32, order="C")


class Harmonic(NamedTuple):
    """Powers in the lobe of one harmonic of the pulse, relative to the light's level.

    `apart` is that of red less Rv times IR, less its `noise`; 0 where the noise hides it. `slope`
    is that of the IR against it, 1 / (R - Rv). `ir` is the IR's, of which `movement` is not pulse.
    """

    apart: float
    noise: float
    slope: float
    ir: float
    movement: float


class ColourFrame(NamedTuple):
    """One second's harmonics, with R of the rest of the spectrum and of the fundamental's lobe."""

    harmonics: tuple[Harmonic, ...]
    venous_ratio: float
    plain_ratio: float


def colour_frames(found: SpectralEvidence, index: Ints) -> list[ColourFrame]:
    """Measure each second at its rate `index`."""
    products, colours = found.spectra.products, found.colours
    if products is None or colours is None:
        return []
    venous_ratio = colours.venous_ratio
    sums = (products.transpose(1, 0, 2) @ _SUMS[index]).transpose(1, 2, 0)
    sums = sums / (LOBE_OF_PEAK * found.spectra.slope_gain[RATES][index] ** 2)
    _, ri, ii = sums
    # The same products of red less Rv times IR, each within the lobes and around them
    own, shared = power_apart(sums, venous_ratio), ri - venous_ratio * ii
    halves = (each.reshape(2, len(HARMONICS), -1) for each in (own, shared, ii))
    (apart, noise), (in_step, leak), (whole, movement) = halves
    # Real red and IR pulses are a little out of step, which is no second colour on a still sensor.
    is_distinct = apart > (1 + DISTINCT) * noise + found.spectra.shaking.rests * MISMATCH**2 * whole
    # Movement right at a harmonic shows as IR that is out of step with the pulse.
    out_of_step = whole - divide(in_step**2, apart, fill=0.0)
    movement = np.maximum(movement, 2 * out_of_step * is_distinct)
    pulse = (apart - noise) * is_distinct
    slope = divide(in_step - leak, pulse, fill=0.0)
    columns = (each.tolist() for each in (pulse, noise, slope, whole, movement))
    harmonics = zip(*(map(Harmonic, *values) for values in zip(*columns, strict=True)), strict=True)
    plain_ratio = venous_ratio + divide(in_step[0], whole[0])
    return list(map(ColourFrame, harmonics, venous_ratio.tolist(), plain_ratio.tolist()))


@dataclass
class ColourState:
    """The `size` of the pulse's fundamental in the IR with its variance, and its last R.

    `movement` is the most of late at each harmonic: in step with the pulse, it cannot be seen.
    `waited_s` is the time since the last frame.
    """

    size: float = nan
    size_variance: float = inf
    ratio: float = nan
    movement: list[float] = field(default_factory=lambda: [0.0] * len(HARMONICS))
    waited_s: int = 0

    def step(self, frame: ColourFrame) -> tuple[float, float]:
        """Take a frame, and return R with its SD."""
        waited_s, self.waited_s = self.waited_s, 0
        if self.size > 0:
            self.size_variance += waited_s * (SIZE_DRIFT * self.size) ** 2
        if waited_s > FRAME_S:
            self.ratio = nan
        for number, harmonic in enumerate(frame.harmonics):
            kept = MOVEMENT_KEPT**waited_s * self.movement[number]
            self.movement[number] = kept if kept > harmonic.movement else harmonic.movement
        fundamental = frame.harmonics[0]
        apart, sign = sqrt(fundamental.apart), 1.0
        seen = sqrt(max(fundamental.ir - fundamental.movement, 0.0))
        variance = self.movement[0] / FREEDOM
        if apart:
            slope, slope_variance = self._slope(frame)
            along, along_variance = apart * slope, fundamental.apart * slope_variance
            sign = self._sign(frame.venous_ratio, apart, along, along_variance)
            # Where the colours are close, a small error in Rv would spoil the size.
            if apart > FAR_APART * (self.size if self.size > 0 else seen):
                seen, variance = sign * along, along_variance
        self._update(seen, variance + (SIZE_ERROR * seen) ** 2)
        if not self.size > 0:
            self.size, self.size_variance = nan, inf
            return nan, inf
        if apart:
            ratio = frame.venous_ratio + sign * apart / self.size
            noise = fundamental.noise + UNSHARED**2 * fundamental.movement
            variance = fundamental.apart / self.size**2 * self.size_variance + noise / FREEDOM
        else:  # the pulse has the movement's colour, or too nearly to tell
            ratio, variance = frame.plain_ratio, fundamental.noise
        sd = sqrt(variance) / self.size
        if sd < RATIO_DRIFT:
            self.ratio = ratio
        return ratio, sd

    def _slope(self, frame: ColourFrame) -> tuple[float, float]:
        """Return the harmonics' mean slope, weighted by their calm, and its variance."""
        total = weighted = 0.0
        for harmonic, movement in zip(frame.harmonics, self.movement, strict=True):
            if harmonic.apart:
                weight = (
                    FREEDOM
                    * harmonic.apart
                    / (movement + harmonic.slope**2 * harmonic.noise + TINY)
                )
                total, weighted = total + weight, weighted + weight * harmonic.slope
        return weighted / total, 1 / total

    def _sign(self, venous_ratio: float, apart: float, seen: float, variance: float) -> float:
        """Return that of R - Rv: below 0 for venous blood, and either for a sensor that slips."""
        size = self.size if self.size > 0 else abs(seen)
        if not size > 0 or not variance > 0:
            return -1.0
        log_odds = 2 * size * seen / variance
        if isnan(self.ratio):
            log_odds -= VENOUS_LOG_ODDS
        else:
            log_odds += 2 * apart / size * (self.ratio - venous_ratio) / RATIO_DRIFT**2
        return 1.0 if log_odds > 0 else -1.0

    def _update(self, seen: float, variance: float) -> None:
        if not 0 < variance < inf:
            return
        if isnan(self.size):
            self.size, self.size_variance = seen, variance
            return
        # A frame far from what is known is more likely disturbed than right.
        variance = max(variance, SURPRISE * ((seen - self.size) ** 2 - self.size_variance))
        # Frames overlap, so each one counts for a second's worth of it.
        gain = self.size_variance / (self.size_variance + FRAME_S * variance)
        self.size += gain * (seen - self.size)
        self.size_variance *= 1 - gain
