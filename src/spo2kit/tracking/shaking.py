"""What a motion sensor shows in each frame, and how much of the light it explains."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from spo2kit.recording import Flags, Floats, Ints
from spo2kit.signal.sensors import LEAST_GRAVITY
from spo2kit.signal.spans import divide, frames, row_max, span_mean
from spo2kit.tracking.excerpt import DRIFT_S, Excerpt, power_of, steps_of, transform
from spo2kit.tracking.rate_grid import FRAME_S, RATES, TINY

# The light is predicted from the sensor's axes at these delays, fitted over this long.
DELAYS_S = 0.08 * np.arange(-4, 5)
FIT_S = 14.0
RIDGE = 0.06
RESTING_G = 0.02  # RMS acceleration
HALF_ACTIVE_G = 0.04  # here the sensor's spectrum counts half
UNSCALED_G = 1.0  # stands in for a sensor that has no gravity to give it a scale
FITTED_AT_ONCE = 32  # frames: few enough for the processor's cache


@dataclass(frozen=True, eq=False)
class Shaking:
    """A row or value for each frame.

    Parameters
    ----------
    power
        The sensor's at each rate, as a share of its peak. It fades as the sensor rests.
    is_sure, is_possible
        Whether the sensor surely moves, and whether it may: only gravity gives it a scale.
    rests
        Whether it works, and surely does not move.
    unexplained
        The light's power at each bin, once the sensor's share is taken out.
    """

    power: Floats
    is_sure: Flags
    is_possible: Flags
    rests: Flags
    unexplained: Floats

    @classmethod
    def none(cls, light_power: Floats) -> Self:
        """Return what holds without a sensor."""
        never = np.zeros(len(light_power), bool)
        return cls(np.zeros(light_power[:, RATES].shape), never, never, never, light_power)

    @classmethod
    def of(
        cls,
        excerpt: Excerpt,
        axes: Floats,
        max_motion_g: float | None,
        light: Floats,
        light_power: Floats,
    ) -> Self:
        """Weigh `axes` against the slope of the `light`, and its frames' power.

        `max_motion_g` is None for a sensor that cannot feel gravity.
        """
        slow = excerpt.slowed(_held(excerpt.of(axes)))
        slopes, size = excerpt.without_drift(steps_of(slow)), excerpt.count(FRAME_S)
        start = np.maximum(excerpt.stop - size, 0)
        quick = slow - ndimage.uniform_filter1d(slow, excerpt.count(2 * DRIFT_S))
        activity = np.sqrt(span_mean((quick * quick).sum(axis=0), start, excerpt.stop))
        gravity = np.linalg.norm(span_mean(slow, start, excerpt.stop), axis=0)
        has_gravity = (max_motion_g is not None) & (gravity > LEAST_GRAVITY * activity)
        activity_g = np.where(has_gravity, divide(activity, gravity), UNSCALED_G)
        is_possible = (activity > 0) & (activity_g > RESTING_G)

        power = power_of(transform(excerpt.frames(slopes, size), excerpt.rate, RATES)).sum(axis=0)
        power *= divide(1.0, row_max(power), fill=0.0)[:, None]
        power *= divide(activity_g**2, activity_g**2 + HALF_ACTIVE_G**2, fill=0.0)[:, None]
        unexplained = light_power.copy()
        if is_possible.any():
            rest = _unexplained(excerpt, excerpt.stop[is_possible], slopes, light)
            unexplained[is_possible] = power_of(transform(rest, excerpt.rate))
        is_sure = has_gravity & (activity_g > (max_motion_g or 0.0))
        return cls(power, is_sure, is_possible, (activity > 0) & ~is_possible, unexplained)


def _held(axes: Floats) -> Floats:
    """Let a lost sample hold the last value."""
    known = np.abs(axes) < 1e100
    if known.all():
        return axes
    latest = np.where(known, np.arange(axes.shape[1]), known.argmax(axis=1)[:, None])
    return np.take_along_axis(np.where(known, axes, 0.0), np.maximum.accumulate(latest, 1), axis=1)


def _unexplained(excerpt: Excerpt, stop: Ints, slopes: Floats, light: Floats) -> Floats:
    """Return the frames of the light, less its least-squares fit to the delayed axes."""
    size, n_fitted = excerpt.count(FRAME_S), excerpt.count(FIT_S)
    delays = np.rint(DELAYS_S * excerpt.rate).astype(np.intp)
    reach = int(delays.max())
    padded = np.zeros((len(slopes) + 1, n_fitted + len(light) + 2 * reach))
    padded[:, n_fitted + reach : n_fitted + reach + len(light)] = np.vstack([slopes, light])
    # A row for each sample: each axis at each delay, and last the light
    delayed = frames(padded, n_fitted + len(light))
    terms = np.vstack([*delayed[:-1, reach + delays], delayed[-1, reach]]).T.copy()
    n_terms = terms.shape[1] - 1
    stretches = frames(terms.ravel(), n_fitted * (n_terms + 1), n_terms + 1)

    def rest(stop: Ints) -> Floats:
        rows = stretches[stop].reshape(len(stop), n_fitted, -1)
        products = rows.transpose(0, 2, 1)[:, :-1] @ rows
        diagonal = np.einsum("nii->ni", products[..., :-1])
        diagonal += RIDGE * diagonal.mean(axis=1, keepdims=True) + TINY
        weights = np.linalg.solve(products[..., :-1], products[..., -1:])
        return rows[:, -size:, -1] - (rows[:, -size:, :-1] @ weights)[..., 0]

    firsts = range(0, len(stop), FITTED_AT_ONCE)
    return np.concatenate([rest(stop[first : first + FITTED_AT_ONCE]) for first in firsts])
