"""The pulse's rhythm, as a finding: it describes the pulse, and is never a reason to withhold."""

from collections import Counter
from collections.abc import Iterable
from enum import StrEnum
from math import log1p

import numpy as np
from numpy.typing import NDArray

from spo2kit.reasons import Reason
from spo2kit.recording import Floats
from spo2kit.signal.beats import Beats
from spo2kit.signal.spans import neighbours, previous, row_count, row_mean, row_median

MIN_INTERVALS = 3  # pairs of neighbouring ones, to name a rhythm
MAX_STEP = 0.18  # between neighbouring intervals; 1% of sinus clips of 10 s have a larger one
MAX_PATTERN_ERROR = 0.06  # of the usual interval, where extra beats interrupt a regular rhythm
LONGEST_PATTERN = 3  # beats, as in trigeminy
MIN_UNEVEN_SHARE = 0.1  # of a record's windows; one extra beat a minute makes more
OFF_RHYTHM_SD = 2.0
MIN_OFF_RHYTHM = 0.15  # of the local interval, so that a steady rhythm flags nothing
MAX_OFF_RHYTHM = 0.2  # likewise, so that frequent extra beats do not hide each other


class Rhythm(StrEnum):
    """The values of ``pulse_rhythm``."""

    REGULAR = "regular"
    EXTRA_BEATS = "extra_beats"
    IRREGULAR = "irregular"


def timed_intervals_s(beats: Beats) -> Floats:
    """Return the intervals that show the rhythm, which take in weak and odd pulses too."""
    # A wave that is rejected for these was still found by its own rise, on a sound signal.
    is_odd = beats.code == Reason.UNLIKE_NEIGHBOURS.value
    is_weak = beats.code == Reason.UNCONVINCING.value
    is_timed = ~beats.rejected | is_odd | is_weak
    return np.where(is_timed & previous(is_timed, False), beats.shape.interval_s, np.nan)


def rhythm_of(intervals_s: Floats) -> NDArray[np.object_]:
    """Name the rhythm of each row of intervals, in which NaN marks a break; None if too few."""
    logs = np.log(intervals_s)
    steps = [np.abs(logs[:, lag:] - logs[:, :-lag]) for lag in range(1, LONGEST_PATTERN + 1)]
    names = np.array([Rhythm.REGULAR.value], object).repeat(len(logs))
    if np.count_nonzero(is_uneven := (steps[0] > log1p(MAX_STEP)).any(axis=1)):
        off_usual = np.abs(logs - row_median(logs)[:, None])
        pattern_error = np.fmin.reduce([row_median(each) for each in (1.5 * off_usual, *steps)])
        names[is_uneven] = Rhythm.IRREGULAR.value
        names[is_uneven & (pattern_error <= MAX_PATTERN_ERROR)] = Rhythm.EXTRA_BEATS.value
    names[row_count(steps[0]) < MIN_INTERVALS] = None
    return names


def overall_rhythm(of_windows: Iterable[str | None]) -> str | None:
    """Name a record's rhythm from those of its windows."""
    counts = Counter(of_windows)
    del counts[None]
    if not counts:
        return None
    if counts[Rhythm.REGULAR] > (1 - MIN_UNEVEN_SHARE) * counts.total():
        return Rhythm.REGULAR.value
    return max(Rhythm.EXTRA_BEATS, Rhythm.IRREGULAR, key=counts.__getitem__).value


def rhythm_labels(beats: Beats) -> NDArray[np.str_]:
    """Label each beat ``early``, ``delayed`` or not at all, against the intervals around it."""
    interval_s = beats.accepted_intervals_s
    # An early beat and the delayed one after it make two usual intervals between them.
    usual_s = row_median(neighbours(row_mean(neighbours(interval_s, 1)), 4, 5))
    off = interval_s / usual_s - 1
    limit = np.clip(OFF_RHYTHM_SD * np.sqrt(row_mean(off * off)), MIN_OFF_RHYTHM, MAX_OFF_RHYTHM)
    return np.array(["", "early", "delayed"])[(off < -limit) + 2 * (off > limit)]
