"""Foot, systolic peak, dicrotic notch and diastolic peak of every beat."""

from dataclasses import dataclass

import numpy as np

from spo2kit.recording import Flags, Floats, Ints
from spo2kit.signal.detectors import LONGEST_RISE_S
from spo2kit.signal.spans import (
    divide,
    fill_nan,
    following,
    in_batches,
    previous,
    refine,
    sample_at,
    span_argmax,
    span_rows,
    trailing_median,
    within,
)

# On a flat diastole the lowest sample is down to drift. Tilting it by this share of the
# upstroke's slope puts the foot where the rise begins.
FOOT_TILT = 0.06
LONGEST_INTERVAL_S = 4.0  # that counts towards the rate; after it, the pulse starts anew
LATEST_DIASTOLIC_S = 0.6  # after the systolic peak
SMALLEST_DIASTOLIC_RISE = 0.01  # of the pulse's height


@dataclass(frozen=True, eq=False)
class Outline:
    """Where each beat lies, in samples.

    `upstroke` is the steepest point, between samples. `end` is the next beat's foot, or one
    usual `period` on where no beat follows (`followed` is false).
    """

    upstroke: Floats
    foot: Ints
    peak: Ints
    end: Ints
    period: Floats
    followed: Flags


def outline_beats(wave: Floats, slope: Floats, upstrokes: Ints, fs: float) -> Outline:
    """Place the foot before each upstroke and the systolic peak after it."""
    steepest = refine(slope, upstrokes)
    to_next = following(steepest, np.inf) - steepest
    followed = to_next <= LONGEST_INTERVAL_S * fs
    period = fill_nan(trailing_median(np.where(followed, to_next, np.nan), 5), fs)

    # The search stays near the upstroke, because a deep notch can lie lower than the foot.
    since_last = upstrokes - previous(upstrokes, -len(wave) - round(fs))
    reach = np.minimum(LONGEST_RISE_S * fs, 0.45 * since_last).astype(np.intp)
    start = np.maximum(upstrokes - reach, 0)

    def lowest(start: Ints, upstrokes: Ints) -> Ints:
        approach = span_rows(wave, start, upstrokes + 1, fill=np.inf)
        approach -= FOOT_TILT * slope[upstrokes, None] * np.arange(approach.shape[1])
        return start + approach.argmin(axis=1)

    foot = in_batches(lowest, start, upstrokes)
    end = np.where(followed, following(foot, 0), foot + period.astype(np.intp))
    end = within(end, upstrokes + 1, len(wave))

    # The first crest counts, because a diastolic wave can stand higher than the systolic one.
    falls = slope <= 0
    turns = np.append((falls[1:] & ~falls[:-1]).nonzero()[0] + 1, len(wave))
    crest = np.minimum(turns[turns.searchsorted(upstrokes)], upstrokes + round(fs / 2))
    peak = span_argmax(wave, upstrokes, np.minimum(crest + round(0.04 * fs) + 1, end))
    return Outline(steepest, foot, peak, end, period, followed)


def diastolic_wave(wave: Floats, beats: Outline, noise: Floats, fs: float) -> tuple[Floats, Floats]:
    """Return the positions of notch and diastolic peak: the greatest rise on the way down.

    Both are NaN where that rise is no larger than `noise` could make it.
    """
    latest = beats.peak + round(LATEST_DIASTOLIC_S * fs)
    stop = np.minimum(beats.foot + (0.85 * (beats.end - beats.foot)).astype(np.intp), latest)

    def greatest_rise(start: Ints, stop: Ints) -> Ints:
        descent = span_rows(wave, start, stop, fill=-np.inf)
        lowest = np.minimum.accumulate(np.where(np.isinf(descent), np.inf, descent), axis=1)
        crest = (descent - lowest).argmax(axis=1)
        notch = (lowest <= lowest[np.arange(len(crest)), crest, None]).argmax(axis=1)
        return start + np.array([notch, crest])

    notch, crest = in_batches(greatest_rise, beats.peak, stop)
    floor = np.maximum(SMALLEST_DIASTOLIC_RISE * (wave[beats.peak] - wave[beats.foot]), 4 * noise)
    real = (wave[crest] - wave[notch] > floor) & (crest < stop - 1)
    return np.where(real, refine(wave, notch), np.nan), np.where(real, refine(wave, crest), np.nan)


def width_at(wave: Floats, beats: Outline, share: float) -> Floats:
    """Return the time, in samples, that each beat spends above a `share` of its height."""
    first = wave[beats.foot]
    drift = divide(wave.take(beats.end, mode="clip") - first, beats.end - beats.foot)
    drift = np.where(beats.followed, drift, 0.0)
    level = first + share * (wave[beats.peak] - first - drift * (beats.peak - beats.foot))

    def time_above(foot: Ints, end: Ints, level: Floats, drift: Floats) -> Floats:
        rows = span_rows(wave, foot, end)
        rows -= level[:, None]
        rows -= np.outer(drift, np.arange(rows.shape[1], dtype=float))
        above, below = rows > 0, rows <= 0
        crosses = (above[:, 1:] & below[:, :-1]) | (below[:, 1:] & above[:, :-1])
        beat, at = np.divmod(np.flatnonzero(crosses), crosses.shape[1])
        before, after = rows[beat, at], rows[beat, at + 1]
        crossing = np.maximum(before, after) / np.abs(before - after)
        return (above[:, 1:] & above[:, :-1]).sum(axis=1) + np.bincount(beat, crossing, len(rows))

    return in_batches(time_above, beats.foot, beats.end, level, drift)


def height_above_feet(wave: Floats, beats: Outline, position: Floats) -> Floats:
    """Return the height of `wave` at each position, above the line between the beat's feet."""
    first = wave[beats.foot]
    last = np.where(beats.followed, wave.take(beats.end, mode="clip"), first)
    along = divide(position - beats.foot, beats.end - beats.foot)
    return sample_at(wave, position) - first - (last - first) * along


def area_above_feet(wave: Floats, beats: Outline, position: Floats) -> Floats:
    """Return the area from each foot up to `position`, above the line between the beat's feet."""

    def summed(foot: Ints, end: Ints, length: Floats) -> Floats:
        rows = np.nan_to_num(span_rows(wave, foot, end + 1) - wave[foot, None])
        # Each sample stands for the half step on either side, which makes the sum a trapezoid's.
        return np.vecdot(rows, (length[:, None] - np.arange(rows.shape[1]) + 0.5).clip(0, 1))

    length = position - beats.foot
    area = in_batches(summed, beats.foot, beats.end, length)
    drift = divide(wave.take(beats.end, mode="clip") - wave[beats.foot], beats.end - beats.foot)
    return area - np.where(beats.followed, drift, 0.0) * length**2 / 2
