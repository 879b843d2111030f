"""The fine points of each beat, which take the pulse's derivatives to place."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from spo2kit.recording import Floats, Ints
from spo2kit.signal.beats import Shape
from spo2kit.signal.clean import CleanSignal
from spo2kit.signal.spans import divide, neighbours, refine, row_median, sample_at, span_rows

# `python -m benchmarks landmarks` fits these two again.
BAND_HZ = 8.0  # derivatives raise noise, so this band is narrower than the other landmarks'
NOTCH_RECOVERY = 0.8  # how far the fall has eased, from its steepest to its gentlest

BAND_ORDER = 8  # the gain is that of a Butterworth filter of order 4, run both ways
KERNEL_S = 0.3  # on either side
FOOT_SLOPE = 0.04  # of the upstroke's: on a flat diastole, the lowest point is down to drift
E_WAVE_S = (0.17, 0.38)  # the earliest and latest that systole ends, after the upstroke
E_WAVE_SHARE = (0.25, 0.6)  # likewise, of a short beat
TURN_S = 0.1  # the longest that the slope takes to turn, on either side of the a or e wave
SHORTEST_BEAT_S = 0.5  # in shorter ones, the narrow band would blur foot and peak
PEAK_REACH_S = 0.05  # a crest further than this from the known peak is a wave of its own
USUAL_PERIOD_S = 1.0  # for a beat that has no neighbour
LOWEST_RATE_HZ = 20.0  # below it, the band does not fit under the Nyquist frequency
LOWEST_WAVE_RATE_HZ = 40.0  # two samples between the c and d waves, which lie 50 ms apart


class Derivatives(NamedTuple):
    """A smoothed pulse and its first three derivatives, per second."""

    wave: Floats
    slope: Floats
    curvature: Floats
    jerk: Floats


class Anchors(NamedTuple):
    """What is known of each beat beforehand, in samples. `notch` and `diastolic` may be NaN."""

    foot: Floats
    upstroke: Floats
    peak: Floats
    notch: Floats
    diastolic: Floats
    period: Floats


@dataclass(frozen=True, eq=False)
class Points:
    """Where the fine points of each beat lie, in samples; NaN where one cannot be placed.

    Parameters
    ----------
    foot, peak
        The start of the rise, and the systolic peak. These are never missing.
    notch
        The dicrotic notch or, where the pulse has no minimum, the bend that stands for it.
    diastolic
        The diastolic peak or, likewise, the point after the notch where the fall is gentlest.
    a, b, c, d, e
        The waves of the second derivative: a, c and e are crests, b and d troughs. Where c and d
        have merged into a shoulder, both lie on it.
    early_systolic, late_systolic
        The crests of the direct and the reflected wave: where the second derivative rises fastest
        from b to c, and where it falls fastest from c to d.
    """

    foot: Floats
    peak: Floats
    notch: Floats
    diastolic: Floats
    a: Floats
    b: Floats
    c: Floats
    d: Floats
    e: Floats
    early_systolic: Floats
    late_systolic: Floats


def differentiate(pulse: Floats, fs: float) -> Derivatives:
    """Smooth an upright pulse and take its derivatives, without delay and alike at any rate."""
    kernels = _kernels(fs, BAND_HZ)
    return Derivatives(*(ndimage.convolve1d(pulse, taps, mode="nearest") for taps in kernels))


def anchors(clean: CleanSignal, shape: Shape) -> Anchors:
    """Return the landmarks by which the beats were cut."""
    contour = shape.contour
    times_s = (shape.foot_s, shape.upstroke_s, shape.peak_s, contour.notch_s, contour.diastolic_s)
    foot, upstroke, peak, notch, diastolic = (np.stack(times_s) - clean.start_s) * clean.fs
    period_s = row_median(neighbours(shape.interval_s, 3, 1))
    period = np.nan_to_num(period_s, nan=USUAL_PERIOD_S) * clean.fs
    # A premature beat cuts the one before it short.
    period = np.minimum(period, np.diff(upstroke, append=np.inf))
    return Anchors(foot, upstroke, peak, notch, diastolic, period)


def place_points(curves: Derivatives, beats: Anchors, fs: float) -> Points:
    """Place the fine points of all beats at once, as far as the rate `fs` resolves them."""
    unknown = np.full(len(beats.foot), np.nan)
    coarse = Points(beats.foot, beats.peak, beats.notch, beats.diastolic, *[unknown] * 7)
    if fs < LOWEST_RATE_HZ:
        return coarse
    fine = _place_all(curves, beats, fs)
    if fs >= LOWEST_WAVE_RATE_HZ:
        return fine
    return replace(
        coarse, foot=fine.foot, peak=fine.peak, notch=fine.notch, diastolic=fine.diastolic
    )


def _place_all(curves: Derivatives, beats: Anchors, fs: float) -> Points:
    wave, slope, curvature, jerk = curves
    earliest, latest = (
        beats.upstroke + np.minimum(seconds * fs, share * beats.period)
        for seconds, share in zip(E_WAVE_S, E_WAVE_SHARE, strict=True)
    )
    latest = np.fmin(latest, beats.notch + 1)

    a = _highest_crest(curvature, beats.upstroke - TURN_S * fs, beats.upstroke)
    b = _first_crest(-curvature, beats.upstroke, latest)
    # The c wave can stand higher than e, but it comes sooner, or before the steepest fall.
    e = _highest_crest(curvature, np.maximum(_highest_crest(-slope, b, latest), earliest), latest)
    # Where the record ends within systole, the true e wave may be the one that was cut off.
    e[latest > len(wave) - 1] = np.nan
    c = _first_crest(curvature, b, e - 1)
    d = _first_crest(-curvature, c, e)
    merged = ~(c < d)
    late = _first_crest(-jerk, np.where(merged, b, c), e)

    bend, gentlest = _dicrotic_bend(slope, e, fs)
    foot = _foot(slope, beats, fs)
    reach = PEAK_REACH_S * fs
    peak = _highest_crest(
        wave, np.maximum(beats.upstroke, beats.peak - reach), np.minimum(e, beats.peak + reach)
    )
    fast = beats.period < SHORTEST_BEAT_S * fs
    peak = np.where(fast | np.isnan(peak), beats.peak, peak)
    bend, gentlest = np.where(bend < peak, np.nan, [bend, gentlest])  # not on the way up
    return Points(
        foot=np.where(fast | np.isnan(foot), beats.foot, foot),
        peak=peak,
        notch=np.where(np.isnan(beats.notch), bend, beats.notch),
        diastolic=np.where(np.isnan(beats.diastolic), gentlest, beats.diastolic),
        a=a,
        b=b,
        c=np.where(merged, late, c),
        d=np.where(merged, late, d),
        e=e,
        early_systolic=_highest_crest(jerk, b, late),
        late_systolic=late,
    )


def _foot(slope: Floats, beats: Anchors, fs: float) -> Floats:
    """Return the last moment before each upstroke at which the pulse was hardly rising."""
    level = FOOT_SLOPE * sample_at(slope, beats.upstroke)
    earliest = np.minimum(beats.foot, beats.upstroke - TURN_S * fs) - TURN_S * fs / 2
    return np.minimum(_last_rise_through(slope, level, earliest, beats.upstroke), beats.upstroke)


def _dicrotic_bend(slope: Floats, e: Floats, fs: float) -> tuple[Floats, Floats]:
    """Return where the fall around each e wave has mostly eased, and where it is gentlest."""
    turn = TURN_S * fs
    gentlest = np.fmin(_first_crest(slope, e, e + turn), e + turn)
    gentlest[gentlest > len(slope) - 1] = np.nan
    steepest = np.fmin.reduce(span_rows(slope, *_span(e - turn, e, len(slope))), axis=1)
    eased = steepest + NOTCH_RECOVERY * (sample_at(slope, gentlest) - steepest)
    bend = _last_rise_through(slope, np.minimum(eased, 0), e - 1, gentlest)
    return np.where(np.isnan(gentlest), np.nan, np.fmax(bend, e)), gentlest


def _last_rise_through(values: Floats, level: Floats, first: Floats, last: Floats) -> Floats:
    """Return where `values` last rise through each span's `level`; NaN if they never do."""
    start, stop = _span(first, last, len(values))
    above = span_rows(values, start, stop) - level[:, None]
    rises = (above[:, :-1] < 0) & (above[:, 1:] >= 0)
    step = rises.shape[1] - 1 - rises[:, ::-1].argmax(axis=1)
    before, after = (above[np.arange(len(step)), step + k] for k in (0, 1))
    return np.where(rises.any(axis=1), start + step + divide(before, before - after), np.nan)


def _span(first: Floats, last: Floats, n_samples: int) -> tuple[Ints, Ints]:
    """Return the samples nearest to `first` and `last` as slices: empty where either is NaN."""
    known = ~np.isnan(first + last)
    start = np.where(known, first + 0.5, 0).clip(0, n_samples - 1).astype(np.intp)
    stop = np.where(known, last + 1.5, 0).clip(0, n_samples).astype(np.intp)
    return start, np.maximum(stop, start)


def _crest_rows(values: Floats, first: Floats, last: Floats) -> tuple[Ints, Floats]:
    """Return each span's start, and its values as a row in which all but the crests are -inf."""
    start, stop = _span(first - 1, last + 1, len(values))
    rows = np.pad(span_rows(values, start, stop), ((0, 0), (0, 1)), constant_values=np.nan)
    inner = rows[:, 1:-1]
    return start + 1, np.where((inner > rows[:, :-2]) & (inner >= rows[:, 2:]), inner, -np.inf)


def _highest_crest(values: Floats, first: Floats, last: Floats) -> Floats:
    start, crests = _crest_rows(values, first, last)
    found = np.isfinite(crests).any(axis=1)
    return np.where(found, refine(values, start + crests.argmax(axis=1)), np.nan)


def _first_crest(values: Floats, first: Floats, last: Floats) -> Floats:
    start, crests = _crest_rows(values, first, last)
    is_crest = np.isfinite(crests)
    return np.where(is_crest.any(axis=1), refine(values, start + is_crest.argmax(axis=1)), np.nan)


@lru_cache(maxsize=64)
def _kernels(fs: float, band_hz: float) -> Floats:
    """Return the taps that smooth, and those that also differentiate once, twice and thrice."""
    half = round(KERNEL_S * fs)
    hertz = fft.rfftfreq(2 * half + 1, 1 / fs)
    gain = 1 / (1 + (hertz / band_hz) ** BAND_ORDER)
    orders = np.arange(len(Derivatives._fields))[:, None]
    spectra = gain * (2j * np.pi * hertz) ** orders
    taps = fft.fftshift(fft.irfft(spectra, 2 * half + 1), axes=1)
    # Taps that are exactly even or odd are applied in half the time.
    return (taps + (-1) ** orders * taps[:, ::-1]) / 2
