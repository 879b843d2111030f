"""Two steady waves that pass for a pulse: a lamp's flicker, and a pulse at a wrong sampling rate."""

import numpy as np
from scipy import ndimage

from spo2kit.recording import Floats
from spo2kit.signal.clean import CleanSignal
from spo2kit.signal.lines import HIGHEST_PULSE_HZ, SHARP, line_spectrum
from spo2kit.tracking.rate_grid import FRAME_S

LOBE_HZ = 0.4  # to either side of a steady tone
LEAST_OVERTONE = 0.005  # of a pulse's power. A lamp and mains hum have less.
DIM_OVERTONE = 0.2  # the most in a dim light, since a rectified flicker has one
MOST_COUNT_RATIO = 1.35  # between the colours in which a lamp's flicker is largest and smallest
DIM_NOISE = 1e-3  # of the level. A worn sensor has a tenth of that.


def is_lamp(clean: CleanSignal, time_s: float, of_any_colour: bool) -> bool:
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
    most = DIM_OVERTONE if is_dim else LEAST_OVERTONE
    return bool(other < most * power[peak] and power[peak] > SHARP * np.median(power))


def is_too_fast(clean: CleanSignal, time_s: float) -> bool:
    """Tell whether the strongest wave before `time_s` is too fast, and shaped like a pulse.

    Its beats are then too close to be found, and the breath can pass for them.
    """
    hz, (power,) = line_spectrum(_frame(clean.pulse[None], clean.fs, time_s), clean.fs)
    power = ndimage.uniform_filter1d(power, round(1.5 * LOBE_HZ * FRAME_S))
    if hz[peak := power.argmax()] <= HIGHEST_PULSE_HZ:
        return False
    overtone = power[np.abs(hz - 2 * hz[peak]) < LOBE_HZ].max(initial=0)
    return bool(power[peak] > SHARP * np.median(power) and overtone > LEAST_OVERTONE * power[peak])


def _frame(rows: Floats, fs: float, time_s: float) -> Floats:
    return rows[:, max(round((time_s - FRAME_S) * fs), 0) : round(time_s * fs)]
