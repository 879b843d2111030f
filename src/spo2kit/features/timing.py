"""What the times of single beats say: rhythm and variability, of windows and of a record."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spo2kit.oximetry.rate import variability_ms
from spo2kit.oximetry.rhythm import (
    MIN_INTERVALS,
    MIN_UNEVEN_SHARE,
    Intervals,
    Rhythm,
    has_pattern,
    judge_intervals,
)
from spo2kit.recording import Flags, Floats
from spo2kit.signal.beats import Beats
from spo2kit.signal.spans import previous
from spo2kit.tracking.windows import Windows


class WindowTiming(NamedTuple):
    """A value for each window; NaN or None where its beats were not seen."""

    sdnn_ms: Floats
    rmssd_ms: Floats
    pulse_rhythm: NDArray[np.object_]


class RecordTiming(NamedTuple):
    """The figures of a record. `rates_bpm` are those of the intervals that count as normal."""

    rates_bpm: Floats
    sdnn_ms: float
    rmssd_ms: float
    early_beats_s: Floats
    delayed_beats_s: Floats
    pulse_rhythm: str | None


def window_timing(beats: Beats, windows: Windows, by_beats: Flags) -> WindowTiming:
    """Measure the windows whose rate comes from their beats."""
    sdnn_ms, rmssd_ms = np.full((2, len(by_beats)), np.nan)
    names = np.empty(len(by_beats), object)
    if np.count_nonzero(by_beats):
        seen, intervals = windows.only(by_beats), judge_intervals(beats)
        sdnn_ms[by_beats], rmssd_ms[by_beats] = variability_ms(seen.rows(intervals.normal_s))
        names[by_beats] = _window_rhythms(intervals, seen)
    return WindowTiming(sdnn_ms, rmssd_ms, names)


def record_timing(beats: Beats, of_windows: NDArray[np.object_]) -> RecordTiming:
    """Measure a record from its accepted `beats`, and the rhythms `of_windows`."""
    intervals = judge_intervals(beats)
    normal_s = intervals.normal_s
    sdnn_ms, rmssd_ms = variability_ms(normal_s)
    return RecordTiming(
        rates_bpm=60 / normal_s[np.isfinite(normal_s)],
        sdnn_ms=float(sdnn_ms),
        rmssd_ms=float(rmssd_ms),
        early_beats_s=beats.shape.peak_s[intervals.is_early],
        delayed_beats_s=beats.shape.peak_s[intervals.is_delayed],
        pulse_rhythm=_record_rhythm(intervals, of_windows),
    )


def _window_rhythms(intervals: Intervals, windows: Windows) -> NDArray[np.object_]:
    """Name each window's rhythm, which is regular unless it has an early or delayed beat."""
    names = np.array([Rhythm.REGULAR.value], object).repeat(len(windows.time_s))
    if np.count_nonzero(is_off := intervals.is_early | intervals.is_delayed):
        is_uneven = windows.count(is_off) > 0
        uneven = windows.only(is_uneven).with_rejected()
        # The pause after an early beat stays in the window for longer than that beat.
        has_early = uneven.count(intervals.is_early | previous(intervals.is_early, False)) > 0
        is_extra = has_early & has_pattern(uneven.rows(intervals.timed_s))
        names[is_uneven] = np.where(is_extra, Rhythm.EXTRA_BEATS.value, Rhythm.IRREGULAR.value)
    names[windows.count(intervals.is_judged) < MIN_INTERVALS] = None
    return names


def _record_rhythm(intervals: Intervals, of_windows: NDArray[np.object_]) -> str | None:
    """Name a record's rhythm from its early and delayed beats. Its windows tell which kind."""
    if (n_judged := np.count_nonzero(intervals.is_judged)) < MIN_INTERVALS:
        return None
    if np.count_nonzero(intervals.is_early | intervals.is_delayed) < MIN_UNEVEN_SHARE * n_judged:
        return Rhythm.REGULAR.value
    n_extra = np.count_nonzero(of_windows == Rhythm.EXTRA_BEATS.value)
    n_uneven = n_extra + np.count_nonzero(of_windows == Rhythm.IRREGULAR.value)
    is_extra = 2 * n_extra >= n_uneven if n_uneven else has_pattern(intervals.timed_s[None])[0]
    return (Rhythm.EXTRA_BEATS if is_extra and intervals.is_early.any() else Rhythm.IRREGULAR).value
