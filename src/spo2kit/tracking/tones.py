"""Two waves that pass for a pulse: a lamp's flicker, and a pulse at a wrong sampling rate."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from spo2kit.reasons import Reason
from spo2kit.recording import Floats
from spo2kit.signal.clean import CleanSignal
from spo2kit.signal.lines import (
    HIGHEST_RATE_BPM,
    LEAST_OVERTONE,
    LOBE_HZ,
    SHARP,
    has_overtone,
    line_spectrum,
)
from spo2kit.tracking.laws import NEGLIGIBLE
from spo2kit.tracking.rate_grid import FRAME_S
from spo2kit.tracking.seconds import Second

LEAST_ASYMMETRY = 1.2  # a pulse rises so many times faster than it falls, and a tone does not
MOST_COUNT_RATIO = 1.35  # between the colours in which a lamp's flicker is largest and smallest
DIM_NOISE = 1e-3  # of the level. A worn sensor has a tenth of that.


@dataclass
class ToneCheck:
    """What the last look for either wave showed.

    `may_be_unworn` holds from a lamp, or from a level that changed many times over, until beats
    show a pulse again.
    """

    sees_lamp: bool = False
    is_too_fast: bool = False
    may_be_unworn: bool = False

    def measure(self, clean: CleanSignal, time_s: float, has_had_pulse: bool) -> None:
        """Look at the frame before `time_s`."""
        self.is_too_fast = _is_too_fast(clean, time_s)
        # Once there was a pulse and the level has stayed, equal swings are a desaturation.
        self.sees_lamp = not has_had_pulse and _is_lamp(clean, time_s, self.may_be_unworn)
        self.may_be_unworn |= self.sees_lamp

    def objection(self, second: Second) -> Reason:
        """Say why a second can have no pulse, if either wave is the reason."""
        if self.sees_lamp:
            return Reason.AMBIENT_LIGHT
        if self.is_too_fast:
            return Reason.RATE_TOO_HIGH
        if self.may_be_unworn and not (second.has_beats and second.asymmetry >= LEAST_ASYMMETRY):
            return Reason.AMBIENT_LIGHT if second.has_beats else Reason.NO_CONTACT
        return Reason.NONE


def _is_lamp(clean: CleanSignal, time_s: float, of_any_colour: bool) -> bool:
    """Tell whether the strongest wave before `time_s` adds the same counts to every colour, and is
    either a pure tone or lies on a dim light. A pulse takes a share of each colour's bright light.
    """
    frame = _frame(clean.raw, clean.fs, time_s)
    if len(frame) < 2 or frame.shape[1] < FRAME_S / 2 * clean.fs:
        return False
    hz, each = line_spectrum(frame, clean.fs)
    power = each.mean(axis=0)
    peak = power.argmax()
    if not (of_any_colour or each[:, peak].max() < MOST_COUNT_RATIO**2 * each[:, peak].min()):
        return False
    other = power[np.abs(hz - hz[peak]) > LOBE_HZ].max(initial=0)
    # White noise of unit SD has this median power under a Hann window.
    noise = np.ptp(frame) * np.sqrt(np.median(power[len(hz) // 2 :]) / (0.26 * frame.shape[1]))
    is_dim = frame.min() > 0 and noise > DIM_NOISE * frame.mean()
    most = NEGLIGIBLE if is_dim else LEAST_OVERTONE  # a rectified flicker has an overtone
    return bool(other < most * power[peak] and power[peak] > SHARP * np.median(power))


def _is_too_fast(clean: CleanSignal, time_s: float) -> bool:
    """Tell whether the strongest wave before `time_s` is too fast, and shaped like a pulse.

    Its beats are then too close to be found, and the breath can pass for them.
    """
    hz, (power,) = line_spectrum(_frame(clean.pulse[None], clean.fs, time_s), clean.fs)
    power = ndimage.uniform_filter1d(power, round(1.5 * LOBE_HZ * FRAME_S))
    is_fast = 60 * hz[power.argmax()] > HIGHEST_RATE_BPM
    return bool(is_fast and power.max() > SHARP * np.median(power) and has_overtone(hz, power))


def _frame(rows: Floats, fs: float, time_s: float) -> Floats:
    return rows[:, max(round((time_s - FRAME_S) * fs), 0) : round(time_s * fs)]
