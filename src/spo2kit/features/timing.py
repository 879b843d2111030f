"""What the times of single beats say: rhythm and variability, of windows and of a record."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from spo2kit.oximetry import rhythm
from spo2kit.oximetry.rate import normal_intervals_s, variability_ms
from spo2kit.recording import Flags, Floats
from spo2kit.signal.beats import Beats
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
        seen = windows.only(by_beats)
        sdnn_ms[by_beats], rmssd_ms[by_beats] = variability_ms(seen.rows(normal_intervals_s(beats)))
        intervals_s = seen.with_rejected().rows(rhythm.timed_intervals_s(beats))
        names[by_beats] = rhythm.rhythm_of(intervals_s)
    return WindowTiming(sdnn_ms, rmssd_ms, names)


def record_timing(beats: Beats, of_windows: NDArray[np.object_]) -> RecordTiming:
    """Measure a record from its accepted `beats`, and the rhythms `of_windows`."""
    labels = rhythm.rhythm_labels(beats)
    normal_s = np.where(labels == "", beats.accepted_intervals_s, np.nan)
    sdnn_ms, rmssd_ms = variability_ms(normal_s)
    return RecordTiming(
        rates_bpm=60 / normal_s[np.isfinite(normal_s)],
        sdnn_ms=float(sdnn_ms),
        rmssd_ms=float(rmssd_ms),
        early_beats_s=beats.shape.peak_s[labels == "early"],
        delayed_beats_s=beats.shape.peak_s[labels == "delayed"],
        pulse_rhythm=rhythm.overall_rhythm(of_windows) or _rhythm_of_beats(beats),
    )


def _rhythm_of_beats(beats: Beats) -> str | None:
    """Name the rhythm of a record in which no window is answered, from its accepted stretches."""
    is_near = ndimage.binary_dilation(~beats.rejected, iterations=2)
    return rhythm.rhythm_of(np.where(is_near, rhythm.timed_intervals_s(beats), np.nan)[None])[0]
