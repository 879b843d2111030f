"""The spectrum of the last 8 s at chosen seconds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from spo2kit.oximetry.ratio import OXIMETER_PAIR
from spo2kit.recording import MOTION_SENSORS, Flags, Floats
from spo2kit.signal.clean import CleanSignal
from spo2kit.signal.faults import Fault
from spo2kit.signal.spans import divide, row_mean
from spo2kit.tracking import overspeed
from spo2kit.tracking.excerpt import (
    Complexes,
    Excerpt,
    in_step,
    power_of,
    slope_gain,
    steps_of,
    transform,
)
from spo2kit.tracking.rate_grid import FRAME_S
from spo2kit.tracking.shaking import FIT_S, Shaking

SAME_SIGN_SHARE = 0.8  # of the samples, in light that has its steady level
LOOKED_AT = 1000  # samples
LEVEL_S = 2.0
TRUE_JUMP = 3.0  # times the largest step that mending left nearby
NEWEST_S = 3.0  # holds a beat at any rate
DEAD_S = 2.0
MOST_LEVEL_CHANGE = 3.0  # more is a finger that came or went
MOST_CLIPPED = 0.02  # of a frame


@dataclass(frozen=True, eq=False)
class Spectra:
    """Arrays are (seconds, bins) or (seconds,). All are of the light's slope.

    Parameters
    ----------
    power, newest_power
        Of the leading light, and its mean square in the last seconds of the frame.
    products
        (3, seconds, bins): red's power, the part of its product with IR that is in step, and the
        IR's power. They are relative to the levels, and need these two to lead and have their DC.
    slope_gain
        By how much the slope multiplies a wave's height, for each bin.
    shaking, may_hide_strides
        What a sensor shows. And whether walking would go unnoticed: there is no sensor or second
        colour to show it, and this is no phone's camera.
    is_dead, is_clipped
        Whether the sensor has just lost its light or its samples, and whether many are cut off.
    is_too_fast
        See `overspeed`. It is rarely asked, so it is worked out for one row at a time.
    """

    power: Floats
    newest_power: Floats
    products: Floats | None
    slope_gain: Floats
    shaking: Shaking
    may_hide_strides: bool
    is_dead: Flags
    is_clipped: Flags
    is_too_fast: Callable[[int], bool]


class Spectrometer:
    """Take spectra of a clean signal. `max_motion_g` of None leaves out its motion sensors."""

    def __init__(self, clean: CleanSignal, max_motion_g: float | None) -> None:
        self._clean, self._max_motion_g = clean, max_motion_g
        sensors = [name for name in MOTION_SENSORS if name in clean.motion]
        self._sensor = sensors[0] if sensors and max_motion_g is not None else None

    @cached_property
    def has_colours(self) -> bool:
        """Whether red and IR lead, and both have a true steady level."""
        clean = self._clean
        return clean.roles[:2] == OXIMETER_PAIR and clean.lone_row is None and self._has_level

    def at(self, time_s: Floats) -> Spectra:
        """Return the spectra of the frames that end at `time_s`, which rise."""
        clean = self._clean
        excerpt = Excerpt(clean.fs, len(clean.faults), time_s, FIT_S if self._sensor else FRAME_S)
        raw, faults = excerpt.of(clean.raw[clean.leads]), excerpt.of(clean.faults)
        light = self._light(excerpt, raw, faults)
        waves = transform(excerpt.frames(light, excerpt.count(FRAME_S)), excerpt.rate)
        power = power_of(waves[-1])
        shaking = Shaking.none(power)
        if self._sensor:
            axes = clean.motion[self._sensor]
            limit_g = self._max_motion_g if self._sensor == "accel" and len(axes) == 3 else None
            shaking = Shaking.of(excerpt, axes, limit_g, light[-1], power)
        is_dead, is_clipped = self._faults(excerpt, raw[-1], faults)
        return Spectra(
            power,
            newest_power=excerpt.means(light[-1] * light[-1], excerpt.count(NEWEST_S)),
            products=_products(waves, power) if self.has_colours else None,
            slope_gain=slope_gain(excerpt.rate),
            shaking=shaking,
            may_hide_strides=not (self._sensor or self.has_colours or "blue" in clean.roles),
            is_dead=is_dead,
            is_clipped=is_clipped,
            is_too_fast=lambda row: overspeed.is_too_fast(clean, time_s[row]),
        )

    @cached_property
    def _has_level(self) -> bool:
        raw = self._clean.raw[self._clean.leads, :: len(self._clean.faults) // LOOKED_AT + 1]
        return bool((np.abs(row_mean(np.sign(raw))) > SAME_SIGN_SHARE).all())

    def _light(self, excerpt: Excerpt, raw: Floats, faults: np.ndarray) -> Floats:
        """Return the slopes of red and IR, or else of the pulse, as rows."""
        clean = self._clean
        if not self.has_colours:
            return excerpt.without_drift(steps_of(excerpt.slowed(excerpt.of(clean.pulse[None]))))
        level = ndimage.uniform_filter1d(np.abs(excerpt.thinned(raw)), excerpt.count(LEVEL_S))
        steps = steps_of(excerpt.slowed(excerpt.of(clean.bridged[:2])))
        if (faults == Fault.JUMP.value).any():
            # The onset of movement is taken for jumps, and mending those garbles its colour.
            unmended = steps_of(excerpt.slowed(raw)) * (1 if clean.rising else -1)
            largest = ndimage.maximum_filter1d(np.abs(steps), excerpt.count(LEVEL_S))
            is_jump = (np.abs(unmended) > TRUE_JUMP * largest).any(axis=0)
            steps = np.where(ndimage.maximum_filter1d(is_jump, excerpt.count(1)), steps, unmended)
        return divide(excerpt.without_drift(steps), level, fill=0.0).clip(-1, 1)

    def _faults(self, excerpt: Excerpt, raw: Floats, faults: np.ndarray) -> tuple[Flags, Flags]:
        """Mark the frames that end dead, and those that are clipped."""
        level, faults = excerpt.thinned(raw), excerpt.thinned(faults)
        size, n_newest = excerpt.count(FRAME_S), excerpt.count(DEAD_S)
        is_dead, is_clipped = np.zeros((2, len(excerpt.stop)), bool)
        if np.count_nonzero(faults):
            is_dead = excerpt.means(faults >= Fault.FLAT.value, n_newest) > 0.5
            is_clipped = excerpt.means(faults == Fault.CLIPPING.value, size) > MOST_CLIPPED
        if self._has_level:
            before = excerpt.means(level, size - n_newest, lag=n_newest)
            change = divide(excerpt.means(level, n_newest), before)
            is_dead |= (change > MOST_LEVEL_CHANGE) | (change < 1 / MOST_LEVEL_CHANGE)
        return is_dead, is_clipped


def _products(waves: Complexes, ir_power: Floats) -> Floats:
    """Relative powers need no more than single precision, which is twice as fast."""
    red, ir = waves
    return np.array([power_of(red), in_step(red, ir), ir_power], np.float32)
