"""Pauses: stretches without a pulse, in which the sensor lies still and keeps its contact."""

import numpy as np

from spo2kit.reasons import Reason
from spo2kit.recording import Flags, Floats, Ints
from spo2kit.signal.beats import Beats
from spo2kit.signal.clean import CleanSignal
from spo2kit.signal.detectors import LONGEST_BEAT_S, calm_pulse
from spo2kit.signal.spans import following, gradient, lasting, neighbours, trailing_median

SHORTEST_PAUSE_S = 3.0
MIN_PULSE = 0.25  # of the last pulses' height or steepness; noise and the breath stay below it
N_COMPARED = 8  # beats
TRAIN_BEATS = 3
LAST_BEAT_S = 0.8  # holds its diastolic wave
UPSTROKE_S = 0.3
MAX_LEVEL_CHANGE = 0.2  # more is a finger that came off


def find_pauses(clean: CleanSignal, beats: Beats) -> Floats:
    """Return a row for each pause: the time of the last pulse, and how long until the next.

    A pause that has not ended lasts to the end of the signal, or until contact is lost.
    """
    is_pulse = _are_pulses(beats)
    pulses_s = beats.shape.upstroke_s[is_pulse]
    ends_s = following(pulses_s, clean.start_s + len(clean.faults) / clean.fs)
    if not np.count_nonzero(is_long := ends_s - pulses_s > SHORTEST_PAUSE_S):
        return np.empty((0, 2))
    shaken_s = beats.shape.upstroke_s[beats.code == Reason.MOTION.value]
    is_still = np.searchsorted(shaken_s, pulses_s) == np.searchsorted(shaken_s, ends_s)
    # Only a pulse can pause, so one of the last beats must have been accepted.
    accepted = np.where(beats.rejected[is_pulse], 0.0, 1.0)
    was_pulse = neighbours(accepted, 2).max(axis=1, initial=0) > 0
    gaps = np.flatnonzero(is_long & is_still & was_pulse)
    index = np.round((pulses_s - clean.start_s) * clean.fs).astype(np.intp)
    lengths_s = np.array([_quiet_s(clean, index[gap - 2 : gap + 2]) for gap in gaps])
    return np.column_stack([pulses_s[gaps], lengths_s])[lengths_s > SHORTEST_PAUSE_S]


def _are_pulses(beats: Beats) -> Flags:
    """Leave out the ripples that pass for beats once the pulse has been gone for a while.

    A pulse that has only shrunk gives one accepted beat after another.
    """
    heights, accepted = beats.shape.systolic_amplitude, ~beats.rejected
    is_quick = accepted & (beats.shape.interval_s < LONGEST_BEAT_S)
    is_train = lasting(is_quick, TRAIN_BEATS)
    usual = trailing_median(heights[is_train], N_COMPARED + 1)
    return is_train | ~(heights < MIN_PULSE * np.append(np.nan, usual)[is_train.cumsum()])


def _quiet_s(clean: CleanSignal, pulses: Ints) -> float:
    """Return how long the gap after the third of `pulses` keeps its contact; 0 if it is loud."""
    fs, last = clean.fs, pulses[2]
    end = pulses[3] if len(pulses) > 3 else len(clean.faults)
    if len(faulty := np.flatnonzero(clean.faults[last:end])):
        end, pulses = last + faulty[0], pulses[:3]
    start, stop = last + round(LAST_BEAT_S * fs), end - round(UPSTROKE_S * fs)
    if stop <= start:
        return 0.0
    light = clean.raw[clean.main_row]
    before = light[pulses[0] : start]
    level_change = abs(light[start:stop].mean() - before.mean())
    if level_change > max(MAX_LEVEL_CHANGE * abs(before.mean()), np.ptp(before)):
        return 0.0
    first = max(pulses[0] - round(fs), 0)
    slope = gradient(calm_pulse(clean.pulse[first : end + round(fs)], fs))
    steepness = slope.take(pulses - first, mode="clip")
    weaker_side = min(steepness[:3].mean(), steepness[-1])
    is_quiet = np.ptp(slope[start - first : stop - first]) < 2 * MIN_PULSE * weaker_side
    return is_quiet * (end - last) / fs
