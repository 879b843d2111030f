"""R of a pulse whose rate is known, under movement that has another R, called Rv.

Red less Rv times IR holds the pulse alone, (R - Rv) times as large as in the IR. So R follows from
the pulse's amplitude in the IR. Movement blurs that amplitude in any one frame, but it changes far
more slowly than R can, so a Kalman filter carries it from second to second.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import copysign, exp, inf, isnan, nan, sqrt
from typing import NamedTuple

import numpy as np

from spo2kit.oximetry.ratio import RATIO_RANGE
from spo2kit.recording import Floats
from spo2kit.signal.pulse_band import PulseBand
from spo2kit.signal.spans import divide, runs
from spo2kit.tracking.colour_evidence import SECOND_SOURCE, UNSHARED, residual_power
from spo2kit.tracking.fourier import LOBE_OF_PEAK, frames_before, power_of, transform
from spo2kit.tracking.known_pulse import RATIO_DRIFT, SAME_RATIO
from spo2kit.tracking.rate_grid import (
    FRAME_S,
    HARMONICS,
    RINGS,
    TINY,
    gains_at,
    rate_index,
    rate_indices,
)
from spo2kit.tracking.seconds import Second
from spo2kit.tracking.states import Source, Step
from spo2kit.tracking.track import Track

LOBE_FREEDOM = 4.0  # independent real values in a lobe
MISMATCH = 0.25  # of the IR's pulse. On a wrist at rest, red is out of step by up to about this.
AMPLITUDE_DRIFT = 0.02  # the SD of its change in a second, as a share
ERROR_SCALE = 2.42  # by which the errors in simulated movement fall short of the filter's own
VENOUS_LOG_ODDS = 2.0  # that a movement has the higher R
PEAK_TO_PEAK = 2.4  # of a usual pulse, in amplitudes of its fundamental

# For each rate, (bins, 6): the sums over its three lobes, and what their surroundings put in each
_SUMS = np.vstack([HARMONICS, HARMONICS.sum(axis=2, keepdims=True) * RINGS]).transpose(1, 2, 0)
_SUMS = _SUMS.astype(np.float32, order="C")


class Harmonic(NamedTuple):
    """Powers in the lobe of one harmonic of the pulse, relative to the light's level.

    `pulse` is that of red less Rv times IR, less its `noise`; 0 where the noise hides it. `slope`
    is that of the IR against it, 1 / (R - Rv). `ir` is the IR's, of which `movement` is not pulse.
    """

    pulse: float
    noise: float
    slope: float
    ir: float
    movement: float


class Frame(NamedTuple):
    """One second's harmonics, with Rv, and the R of all that lies in the fundamental's lobe."""

    harmonics: tuple[Harmonic, ...]
    venous_ratio: float
    mixed_ratio: float
    residual: float


@dataclass
class RatioState:
    """What is carried from second to second.

    Parameters
    ----------
    amplitude, variance
        Of the pulse's fundamental in the IR.
    ratio, age_s
        The last R that was sure, as far as saturation could have moved, and its age.
    movement
        The most of late at each harmonic: while it is in step with the pulse, it cannot be seen.
    rest_s, rest_bpm
        For how long there has been no movement, and the last rate in that time.
    """

    amplitude: float = nan
    variance: float = inf
    ratio: float = nan
    age_s: int = 0
    movement: list[float] = field(default_factory=lambda: [0.0] * len(HARMONICS))
    rest_s: int = 0
    rest_bpm: float = nan

    def measure(
        self, track: Track, seconds: Sequence[Second], steps: Mapping[int, Step], band: PulseBand
    ) -> None:
        """Fill in R and perfusion at the seconds of `track` that are not beats at rest."""
        is_disturbed = track.in_motion | (track.source != Source.BEATS.value)
        numbers = np.flatnonzero(is_disturbed & (track.source != Source.NONE.value)).tolist()
        numbers = [n for n in numbers if _can_part(steps[n], track.pulse_rate_bpm[n])]
        found = _frames([steps[n] for n in numbers], track.pulse_rate_bpm[numbers], band.fs)
        frames, rested_from = dict(zip(numbers, found, strict=True)), 0
        for start, stop in runs(is_disturbed).tolist():
            self.rest(seconds[rested_from:start])
            if self.rest_s:
                self._begin(band, seconds[start].time_s)
            for number in range(start, stop):
                self.age_s += 1
                if self.amplitude > 0:
                    self.variance += (AMPLITUDE_DRIFT * self.amplitude) ** 2
                if number in frames:
                    track.ratio[number], track.ratio_se[number] = self._step(frames[number])
                    track.perfusion_pct[number] = 100 * PEAK_TO_PEAK * self.amplitude
            rested_from = stop
        self.rest(seconds[rested_from:])

    def rest(self, seconds: Sequence[Second]) -> None:
        """Take seconds whose beats show the pulse, with no movement."""
        if seconds:
            self.rest_s = min(self.rest_s + len(seconds), FRAME_S // 2)
            self.ratio, self.rest_bpm, self.age_s = seconds[-1].ratio, seconds[-1].rate_bpm, 0

    def _begin(self, band: PulseBand, time_s: float) -> None:
        """Measure the amplitude in a frame that ended before the movement began."""
        stop, index = band.stops(np.array([time_s - self.rest_s])), rate_index(self.rest_bpm)
        frame = frames_before(band.slopes[1:], stop, band.count(FRAME_S))
        power = power_of(transform(frame, band.fs))[0, 0] @ HARMONICS[0, index]
        self.amplitude = sqrt(power / LOBE_OF_PEAK) / gains_at(band.fs).item(index)
        self.variance, self.rest_s = (AMPLITUDE_DRIFT * self.amplitude) ** 2 * FRAME_S, 0
        self.movement = [0.0] * len(HARMONICS)

    def _step(self, frame: Frame) -> tuple[float, float]:
        """Take a frame, and return R with its standard error."""
        self.movement = [
            max(kept * (1 - 1 / FRAME_S), harmonic.movement)
            for kept, harmonic in zip(self.movement, frame.harmonics, strict=True)
        ]
        first = frame.harmonics[0]
        residual, seen = sqrt(first.pulse), sqrt(max(first.ir - first.movement, 0.0))
        seen_variance, log_odds = self.movement[0] / LOBE_FREEDOM, 0.0
        if residual:
            slope, slope_variance = self._slope(frame)
            signed, signed_variance = residual * slope, first.pulse * slope_variance
            amplitude = self.amplitude if self.amplitude > 0 else abs(signed) + TINY
            log_odds = 2 * amplitude * signed / signed_variance
            log_odds += self._prior_log_odds(frame.venous_ratio, residual / amplitude)
            # Where R is close to Rv, a small error in Rv would spoil the amplitude.
            if residual > 2.4 * SAME_RATIO * (self.amplitude if self.amplitude > 0 else seen):
                seen, seen_variance = signed if log_odds > 0 else -signed, signed_variance
        self._update(seen, seen_variance)
        if not self.amplitude > 0:
            self.amplitude, self.variance = nan, inf
            return nan, inf
        if residual:
            distance = residual / self.amplitude
            ratio = frame.venous_ratio + (distance if log_odds > 0 else -distance)
            noise = (first.noise + UNSHARED**2 * first.movement) / LOBE_FREEDOM
            variance = (distance**2 * self.variance + noise) / (ERROR_SCALE * self.amplitude) ** 2
            # R lies that far to one side of Rv. It may be the other.
            variance += (2 * distance) ** 2 / (1 + exp(min(abs(log_odds), 50)))
        else:  # the pulse has the movement's R, or too nearly to tell
            unexplained = frame.residual * max(1 - self.amplitude**2 / (first.ir + TINY), 0.0)
            ratio = frame.mixed_ratio
            variance = (first.noise / ERROR_SCALE**2 + unexplained) / self.amplitude**2
        if ratio < RATIO_RANGE[0] - sqrt(variance):  # no blood has that R, so measure afresh
            self.amplitude, self.variance = nan, inf
            return nan, inf
        # Saturation cannot leap, so any distance beyond its reach is error.
        leap = max(0.0, abs(ratio - self.ratio) - 1.5 * RATIO_DRIFT * self.age_s)
        variance += leap**2
        if variance < SAME_RATIO**2:
            self.ratio, self.age_s = ratio - copysign(leap, ratio - self.ratio), 0
        return ratio, sqrt(variance)

    def _prior_log_odds(self, venous_ratio: float, distance: float) -> float:
        """Return those of R lying above Rv: seldom, unless the last sure R did."""
        reach = SAME_RATIO + RATIO_DRIFT * self.age_s
        recalled = 2 * distance * (self.ratio - venous_ratio) / reach**2
        return (0.0 if isnan(recalled) else recalled) - VENOUS_LOG_ODDS

    def _slope(self, frame: Frame) -> tuple[float, float]:
        """Return the harmonics' mean slope, weighted by their precision, and its variance."""
        total = weighted = 0.0
        for harmonic, movement in zip(frame.harmonics, self.movement, strict=True):
            spread = movement + harmonic.slope**2 * harmonic.noise + TINY
            weight = LOBE_FREEDOM * harmonic.pulse / spread
            total, weighted = total + weight, weighted + weight * harmonic.slope
        return weighted / total, 1 / total

    def _update(self, seen: float, variance: float) -> None:
        variance += (AMPLITUDE_DRIFT * seen) ** 2
        if not 0 < variance < inf:
            return
        if isnan(self.amplitude):
            self.amplitude, self.variance = seen, variance
            return
        # A frame far from what is known is more likely disturbed than right.
        variance = max(variance, ((seen - self.amplitude) ** 2 - self.variance) / 2)
        # Frames overlap, so each one counts for a second's worth of it.
        gain = self.variance / (self.variance + FRAME_S * variance)
        self.amplitude += gain * (seen - self.amplitude)
        self.variance *= 1 - gain


def _can_part(step: Step, rate_bpm: float) -> bool:
    """A movement at half the pulse's rate has its overtone on the pulse, and may hide its R."""
    spectrum, index = step.spectrum, rate_index(rate_bpm)
    if not spectrum.colours:
        return False
    is_hidden = spectrum.at_half(index) > spectrum.power.item(index)
    return not is_hidden or spectrum.colours.peak.item(index) > SECOND_SOURCE


def _frames(steps: Sequence[Step], rate_bpm: Floats, fs: float) -> list[Frame]:
    """Measure each step's spectrum at its rate."""
    colours = [step.spectrum.colours for step in steps if step.spectrum.colours]
    if not colours:
        return []
    index, venous_ratio = rate_indices(rate_bpm), np.array([c.venous_ratio for c in colours])
    sums = (np.array([c.products for c in colours]) @ _SUMS[index]).transpose(1, 2, 0)
    sums = sums / (LOBE_OF_PEAK * gains_at(fs)[index] ** 2)
    _, ri, ii = sums
    # The same products of red less Rv times IR, each within the lobes and around them
    own, shared = residual_power(sums, venous_ratio), ri - venous_ratio * ii
    halves = (each.reshape(2, len(HARMONICS), -1) for each in (own, shared, ii))
    (residual, noise), (in_step, leak), (whole, movement) = halves
    # Real red and IR pulses are a little out of step, which is no second source by itself.
    has_one = np.array([not c.has_two_sources for c in colours])
    is_distinct = residual > 2 * noise + has_one * MISMATCH**2 * whole
    # Movement right at a harmonic shows as IR that is out of step with the pulse.
    out_of_step = whole - divide(in_step**2, residual, fill=0.0)
    movement = np.maximum(movement, 2 * out_of_step * is_distinct)
    pulse = (residual - noise) * is_distinct
    slope = divide(in_step - leak, pulse, fill=0.0)
    columns = (each.tolist() for each in (pulse, noise, slope, whole, movement))
    harmonics = zip(*(map(Harmonic, *values) for values in zip(*columns, strict=True)), strict=True)
    mixed_ratio = venous_ratio + divide(in_step[0], whole[0])
    return list(
        map(Frame, harmonics, venous_ratio.tolist(), mixed_ratio.tolist(), residual[0].tolist())
    )
