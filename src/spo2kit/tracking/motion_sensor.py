"""What a motion sensor shows in each frame, and how much of the light it explains."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spo2kit.recording import MOTION_SENSORS, Floats, Ints
from spo2kit.signal.pulse_band import DRIFT_S, PulseBand, steps_of
from spo2kit.signal.sensors import LEAST_GRAVITY
from spo2kit.signal.spans import divide, frames, row_max, span_mean
from spo2kit.tracking.fourier import frames_before, power_of, transform
from spo2kit.tracking.rate_grid import FRAME_S, RATES, TINY

# The light is predicted by ridge regression from the sensor's axes at these delays.
DELAYS_S = np.linspace(-0.32, 0.32, 9)
FIT_S = 14.0
RIDGE = 0.06
RESTING_G = 0.02  # RMS acceleration. At twice this, the sensor's spectrum counts half.


class Activity(IntEnum):
    """What a motion sensor says. Only gravity gives it the scale to tell `STRONG` from `SOME`."""

    UNKNOWN = 0
    REST = 1
    SOME = 2
    STRONG = 3


class SensorFrames(NamedTuple):
    """A value or row for each frame.

    `power` is the sensor's at each rate, as a share of its peak, and fades as the sensor rests.
    `unexplained` is the light's power at each bin, once the sensor's share is taken out.
    """

    activity: Ints
    power: Floats
    unexplained: Floats


def sensor_frames(
    band: PulseBand, stop: Ints, light_power: Floats, max_motion_g: float | None
) -> SensorFrames:
    """Weigh the frames that end at `stop`. A `max_motion_g` of None leaves out all sensors."""
    name = next((name for name in MOTION_SENSORS if name in band.clean.motion), None)
    if name is None or max_motion_g is None:
        unknown = np.full(len(stop), Activity.UNKNOWN)
        return SensorFrames(unknown, np.zeros(light_power[:, RATES].shape), light_power)
    axes, margin = band.clean.motion[name], band.count(2 * DRIFT_S)
    first, last = max(stop[0] - band.count(FIT_S) - margin, 0), stop[-1] + margin
    slow = band.lowered(_held(axes[:, first * band.stride : last * band.stride]))
    light, stop, size = band.slopes[-1, first:last], stop - first, band.count(FRAME_S)
    slopes, start = band.without_drift(steps_of(slow)), np.maximum(stop - size, 0)

    quick = slow - ndimage.uniform_filter1d(slow, margin)
    rms = np.sqrt(span_mean((quick * quick).sum(axis=0), start, stop))
    gravity = np.linalg.norm(span_mean(slow, start, stop), axis=0)
    has_gravity = (name == "accel" and len(axes) == 3) & (gravity > LEAST_GRAVITY * rms)
    rms_g = np.where(has_gravity, divide(rms, gravity), rms > 0)
    moves = rms_g > RESTING_G
    activity = (rms > 0).astype(np.intp) + moves + (moves & has_gravity & (rms_g > max_motion_g))

    power = power_of(transform(frames_before(slopes, stop, size), band.fs)).sum(axis=0)[:, RATES]
    weight = rms_g**2 / (rms_g**2 + (2 * RESTING_G) ** 2)
    unexplained = light_power.copy()
    if moves.any():
        residuals = _residuals(band, stop[moves], slopes, light)
        unexplained[moves] = power_of(transform(residuals, band.fs))
    return SensorFrames(activity, power * divide(weight, row_max(power), 0.0)[:, None], unexplained)


def _held(axes: Floats) -> Floats:
    """Let a lost sample hold the last value."""
    known = np.abs(axes) < 1e100
    if known.all():
        return axes
    latest = np.where(known, np.arange(axes.shape[1]), known.argmax(axis=1)[:, None])
    return np.take_along_axis(np.where(known, axes, 0.0), np.maximum.accumulate(latest, 1), axis=1)


def _residuals(band: PulseBand, stop: Ints, slopes: Floats, light: Floats) -> Floats:
    """Return the frames of the light, less its fit to the delayed axes."""
    size, n_fitted = band.count(FRAME_S), band.count(FIT_S)
    delays = np.rint(DELAYS_S * band.fs).astype(np.intp)
    reach = int(delays.max())
    padded = np.zeros((len(slopes) + 1, n_fitted + len(light) + 2 * reach))
    padded[:, n_fitted + reach : n_fitted + reach + len(light)] = np.vstack([slopes, light])
    # A row for each sample: each axis at each delay, and last the light
    delayed = frames(padded, n_fitted + len(light))
    terms = np.vstack([*delayed[:-1, reach + delays], delayed[-1, reach]]).T.copy()
    n_terms = terms.shape[1] - 1
    stretches = frames(terms.ravel(), n_fitted * (n_terms + 1), n_terms + 1)

    def residuals(stop: Ints) -> Floats:
        rows = stretches[stop].reshape(len(stop), n_fitted, -1)
        products = rows.transpose(0, 2, 1)[:, :-1] @ rows
        diagonal = np.einsum("nii->ni", products[..., :-1])
        diagonal += RIDGE * diagonal.mean(axis=1, keepdims=True) + TINY
        weights = np.linalg.solve(products[..., :-1], products[..., -1:])
        return rows[:, -size:, -1] - (rows[:, -size:, :-1] @ weights)[..., 0]

    # A few frames at a time fit the processor's cache.
    return np.concatenate([residuals(stop[at : at + 32]) for at in range(0, len(stop), 32)])
