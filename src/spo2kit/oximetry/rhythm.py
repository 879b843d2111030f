"""The pulse's rhythm, as a finding: it describes the pulse, and is never a reason to withhold.

`judge_intervals` finds the early and delayed beats. Rhythm and variability both follow from it.
"""

from enum import StrEnum
from math import log1p
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spo2kit.reasons import Reason
from spo2kit.recording import Flags, Floats
from spo2kit.signal.beats import Beats
from spo2kit.signal.spans import following, previous, row_median, trailing_median

MIN_INTERVALS = 3  # pairs of neighbouring ones, to name a rhythm
MAX_STEP = 0.18  # between neighbouring intervals; 1% of sinus clips of 10 s have a larger one
MAX_PATTERN_ERROR = 0.06  # of the usual interval, where extra beats interrupt a regular rhythm
LONGEST_PATTERN = 3  # beats, as in trigeminy
MIN_UNEVEN_SHARE = 0.025  # of a record's beats: about one extra beat and its pause in a minute
N_USUAL = 15  # beats, over which the usual interval and the noise are taken
# Set on Welltory, the hypoxia clips and the arrhythmia clips; `tests/features/test_timing.py`.
STEP_ERROR_BY_LIKENESS_S = 1.5  # the step that noise can make, times the root of (1 - likeness)
STEP_ERROR_BY_SNR_S = 15.0  # likewise, over the SNR
DOUBLING_DOUBT = 0.2  # the doubt in a beat that doubles that step
SPLIT_TOLERANCE = 0.15  # within which two intervals add up to the one before them
MAX_STEP_ERROR = 0.5  # as a log ratio: a larger one would hide an extra beat


class Rhythm(StrEnum):
    """The values of ``pulse_rhythm``."""

    REGULAR = "regular"
    EXTRA_BEATS = "extra_beats"
    IRREGULAR = "irregular"


class Intervals(NamedTuple):
    """What the interval before each beat shows.

    Parameters
    ----------
    timed_s, normal_s
        The intervals that show the rhythm, and those that count towards variability; else NaN.
    is_judged
        The step from the interval before is known well enough to tell even from uneven.
    """

    timed_s: Floats
    normal_s: Floats
    is_judged: Flags
    is_early: Flags
    is_delayed: Flags


def judge_intervals(beats: Beats) -> Intervals:
    """Mark a beat as early or delayed where the interval steps by more than noise explains."""
    timed_s, checks = _timed_intervals_s(beats), beats.checks
    last_s = previous(timed_s, np.nan)
    # An early beat and the delayed one after it make two usual intervals between them.
    pair_s = timed_s + last_s
    usual_s, likeness, snr = _usual(np.array([pair_s / 2, checks.likeness, checks.snr]))
    # A wave that splits an interval and leaves the rhythm as it was is most often no pulse.
    is_split = following(np.abs(pair_s / previous(last_s, np.nan) - 1) < SPLIT_TOLERANCE, False)
    error = _step_error_s(likeness, snr, np.maximum(checks.doubt, is_split)) / usual_s

    # In sinus arrhythmia the pulse slows steeply, but over more than one beat.
    step, limit = np.log(timed_s / last_s), log1p(MAX_STEP)
    slowing = np.fmax(np.fmax(previous(step, 0.0), following(step, 0.0)), 0.0)
    is_uneven = np.maximum(step - np.minimum(slowing, limit), -step) > np.hypot(limit, error)

    off = timed_s / usual_s - 1
    is_off = (is_uneven | following(is_uneven, False)) & (np.abs(off) > limit / 2)
    return Intervals(
        timed_s=timed_s,
        normal_s=np.where(is_off | (np.abs(off) > MAX_STEP), np.nan, beats.accepted_intervals_s),
        is_judged=is_uneven | ((error < MAX_STEP_ERROR) & ~np.isnan(step)),
        is_early=is_off & (off < 0),
        is_delayed=is_off & (off > 0),
    )


def _timed_intervals_s(beats: Beats) -> Floats:
    """Return the intervals of accepted beats, and of weak or odd pulses beside them."""
    # A wave that is rejected for these was still found by its own rise, on a sound signal.
    is_odd = beats.code == Reason.UNLIKE_NEIGHBOURS.value
    is_weak = beats.code == Reason.UNCONVINCING.value
    is_accepted = ~beats.rejected
    is_beside = previous(is_accepted, False) | following(is_accepted, False)
    is_timed = is_accepted | ((is_odd | is_weak) & is_beside)
    is_known = is_timed & previous(is_timed & beats.shape.complete, False)
    return np.where(is_known, beats.shape.interval_s, np.nan)


def _step_error_s(likeness: Floats, snr: Floats, doubt: Floats) -> Floats:
    """Return how far noise can move each interval from the one before."""
    # Extra beats lower the likeness and hum lowers the SNR, but only noise lowers both.
    by_likeness_s = STEP_ERROR_BY_LIKENESS_S * np.sqrt(1 - likeness)
    error_s = np.minimum(by_likeness_s, STEP_ERROR_BY_SNR_S / np.maximum(snr, 1.0))
    worst = np.maximum(doubt, previous(np.maximum(doubt, previous(doubt, 0.0)), 0.0))  # of 3 beats
    return error_s * (1 + (worst / DOUBLING_DOUBT) ** 2)


def _usual(rows: Floats) -> Floats:
    """Return the median of the last `N_USUAL` beats. Those at the start share the first one."""
    medians = trailing_median(rows, N_USUAL)
    medians[:, :N_USUAL] = medians[:, :N_USUAL][:, -1:]
    return medians


def has_pattern(intervals_s: Floats) -> Flags:
    """Mark the rows in which most intervals are the usual one, or repeat as in bigeminy."""
    logs = np.log(intervals_s)
    steps = [np.abs(logs[:, lag:] - logs[:, :-lag]) for lag in range(1, LONGEST_PATTERN + 1)]
    off_usual = np.abs(logs - row_median(logs)[:, None])
    error = np.fmin.reduce([row_median(each) for each in (1.5 * off_usual, *steps)])
    return error <= MAX_PATTERN_ERROR


def rhythm_labels(beats: Beats) -> NDArray[np.str_]:
    """Label each beat ``early``, ``delayed`` or not at all."""
    intervals = judge_intervals(beats)
    return np.array(["", "early", "delayed"])[intervals.is_early + 2 * intervals.is_delayed]
