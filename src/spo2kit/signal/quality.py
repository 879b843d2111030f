"""Measures of how far each beat can be trusted, and the reason for rejecting it."""

import numpy as np

from spo2kit.reasons import Codes, Reason, first_reason, no_reasons
from spo2kit.recording import Flags, Floats
from spo2kit.settings import BeatSettings
from spo2kit.signal.beats import Checks, must_agree
from spo2kit.signal.clean import CleanSignal
from spo2kit.signal.detectors import SLOPE_BAND_HZ, Rises
from spo2kit.signal.faults import FAULT_REASONS, Fault
from spo2kit.signal.filters import smooth
from spo2kit.signal.landmarks import Outline
from spo2kit.signal.sensors import LEAST_GRAVITY
from spo2kit.signal.spans import (
    divide,
    fill_nan,
    following,
    gradient,
    in_batches,
    neighbours,
    previous,
    row_quantile,
    sample_at,
    span_mean,
    span_reduce,
    trailing_mean,
    trailing_median,
    within,
)

SHAPE_PHASES = np.linspace(-0.3, 0.55, 16)  # of a period, around the upstroke
N_COMPARED = 4  # beats before: in bigeminy, two of them are of the same kind
AGREEMENT_BAND_HZ = 3.5
MOST_DOUBT = 0.3  # misjudged rises; it gave the most right windows on the tuning patients
MOST_CLIPPED = 0.35  # of a beat
MOTION_OVER_REST = 10.0
_LINE = np.vander(SHAPE_PHASES, 2)
_WITHOUT_LINE = np.eye(len(_LINE)) - _LINE @ np.linalg.pinv(_LINE)


def noise_edge_hz(fs: float) -> float:
    """Return the frequency above which a signal is taken to be noise."""
    return min(15.0, 0.33 * fs)


def noise_level(pulse: Floats, smoothed: Floats, beats: Outline, fs: float) -> Floats:
    """Return each beat's RMS of white noise per sample, given it `smoothed` at `noise_edge_hz`."""
    edge_hz = noise_edge_hz(fs)
    power = pulse - smoothed
    power *= power
    return np.sqrt(span_mean(power, beats.foot, beats.end) / (0.9 - 2 * edge_hz / fs))


def signal_to_noise(height: Floats, noise: Floats, fs: float) -> Floats:
    """Return each beat's height over the share of `noise` that falls in the pulse's band."""
    return divide(height, noise * np.sqrt(min(2 * SLOPE_BAND_HZ / fs, 1.0)), fill=np.inf)


def doubt(rises: Rises, beats: Outline) -> Floats:
    """Return how many rises since the beat before are expected to be misjudged."""
    total = np.append(0.0, np.minimum(rises.probability, 1 - rises.probability).cumsum())
    so_far = total[rises.index.searchsorted(beats.upstroke + 1)]
    return so_far - previous(so_far, 0.0)


def likeness(wave: Floats, beats: Outline) -> Floats:
    """Return each beat's correlation with its neighbours, four before and one after.

    They are compared over the time that the beat has to itself, so the rhythm does not count.
    The second best counts: one chance match is not enough, and bad neighbours condemn no beat.
    """
    since_last = beats.upstroke - previous(beats.upstroke, -np.inf)
    length = np.minimum(beats.period, np.minimum(since_last, following(since_last, np.inf)))
    others = neighbours(beats.upstroke, N_COMPARED, 1)
    others[~beats.followed, -1] = np.nan

    def correlations(others: Floats, length: Floats) -> Floats:
        where = others[:, :, None] + length[:, None, None] * SHAPE_PHASES
        shapes = sample_at(wave, where)
        bends = (shapes - shapes[:, :, :1]).reshape(-1, len(SHAPE_PHASES)) @ _WITHOUT_LINE
        bends = bends.reshape(shapes.shape)
        scale = divide(1.0, np.sqrt(np.einsum("bok,bok->bo", bends, bends)), fill=0.0)
        scores = np.einsum("bok,bk->bo", bends, bends[:, N_COMPARED])
        scores = within(scores * scale * scale[:, N_COMPARED, None], -1.0, 1.0)
        # Only the part of a shape that lies within the record is compared.
        is_cut = (where[:, :, 0] < 0) | (where[:, :, -1] > len(wave) - 1)
        if is_cut.any():
            cut = where[is_cut]
            shapes[is_cut] += np.where((cut < 0) | (cut > len(wave) - 1), np.nan, 0.0)
            beat, other = np.nonzero((is_cut | is_cut[:, N_COMPARED, None]) & ~np.isnan(scores))
            own = shapes[beat, N_COMPARED]
            scores[beat, other] = _detrended_correlation(own, shapes[beat, other])
        scores[:, N_COMPARED] = np.nan
        return scores.T

    ranked = -np.sort(-in_batches(correlations, others, length), axis=0)
    return fill_nan(np.where(np.isnan(ranked[2]), ranked[0], ranked[1]))


def asymmetry(slope: Floats, beats: Outline) -> Floats:
    """Return how many times faster each beat rises than it falls."""
    rise, fall = (span_reduce(op, slope, beats.foot, beats.end) for op in (np.maximum, np.minimum))
    return divide(rise, np.abs(fall), fill=1.0)


def agreement(clean: CleanSignal, beats: Outline) -> Floats:
    """Return the correlation of the two leading channels' slopes in each beat; NaN for one."""
    if clean.n_leading < 2:
        return np.full(len(beats.foot), np.nan)
    stride = max(int(clean.fs / (7 * AGREEMENT_BAND_HZ)), 1)
    slow = smooth(clean.filtered[:2], clean.fs, AGREEMENT_BAND_HZ, stride)
    first, second = gradient(slow)
    products = np.array([first * second, first * first, second * second])
    both, first_power, second_power = span_mean(products, beats.foot // stride, beats.end // stride)
    return divide(both, np.sqrt(first_power) * np.sqrt(second_power), fill=0.0)


def motion(clean: CleanSignal, beats: Outline, max_motion_g: float | None) -> Floats:
    """Return each beat's motion as a share of what is allowed; NaN without a sensor.

    An accelerometer is measured against gravity, so its units do not matter. Any other sensor,
    or an accelerometer with gravity taken out, is measured against its own recent rest.
    """
    worst = np.full(len(beats.foot), np.nan)
    if max_motion_g is None:
        return worst
    for sensor, axes in clean.motion.items():
        mean, power = _mean_and_power(axes, beats, round(clean.fs / SLOPE_BAND_HZ / 2))
        gravity = np.sqrt((mean * mean).sum(axis=0))
        activity = np.sqrt(np.maximum(power - mean * mean, 1e-12 * power).sum(axis=0))
        rest = row_quantile(neighbours(activity, 15), 0.2)
        relative = divide(activity, MOTION_OVER_REST * rest)
        if sensor == "accel" and len(axes) == 3:
            has_gravity = trailing_median(gravity, 16) > LEAST_GRAVITY * rest
            relative = np.where(has_gravity, divide(activity, max_motion_g * gravity), relative)
        worst = np.fmax(worst, relative)
    return worst


def _mean_and_power(axes: Floats, beats: Outline, n_smoothed: int) -> tuple[Floats, Floats]:
    """Return each axis's mean and mean square in each beat, passing over lost samples.

    Only movement slow enough to pass for a pulse matters; the rest is the sensor's noise.
    """
    known, seen = np.abs(axes) < 1e100, np.ones(1)
    if known.all():
        slow = trailing_mean(axes, n_smoothed)
    else:
        share = trailing_mean(known.astype(float), n_smoothed)
        slow = divide(trailing_mean(np.where(known, axes, 0.0), n_smoothed), share, fill=0.0)
        slow *= share > 1e-6
        seen = span_mean((share > 1e-6).astype(float), beats.foot, beats.end)
    mean, power = (span_mean(each, beats.foot, beats.end) for each in (slow, slow * slow))
    return divide(mean, seen), divide(power, seen)


def spoilt_light(
    clean: CleanSignal, beats: Outline, checks: Checks, settings: BeatSettings
) -> Codes:
    """Return why each beat's R would be untrue, even if the beat is accepted."""
    faults = clean.faults_of_pair
    if clean.lone_row is None and not np.count_nonzero(faults):
        return no_reasons(len(beats.foot))
    fault = span_reduce(np.maximum, faults, beats.foot, beats.end)
    failed = {Reason.RATIO_CLIPPED: fault == Fault.CLIPPING.value}
    if clean.lone_row is not None and clean.n_leading == 2:
        least = settings.min_agreement if must_agree(clean.roles) else -1.0
        failed[Reason.LONE_CHANNEL] = (fault != Fault.NONE) | (checks.agreement <= least)
    return first_reason(failed, len(fault))


def rejections(clean: CleanSignal, beats: Outline, checks: Checks, settings: BeatSettings) -> Codes:
    """Return why each beat is rejected, if it is. The first reason that holds counts."""
    leads_as_pair = clean.lone_row is None and must_agree(clean.roles)
    failed = _faulty(clean, beats) | {
        Reason.MOTION: checks.motion > 1,
        Reason.NOISE: ~(checks.snr >= settings.min_snr),
        Reason.CHANNELS_DISAGREE: leads_as_pair & (checks.agreement < settings.min_agreement),
        Reason.UNLIKE_NEIGHBOURS: checks.likeness < settings.min_likeness,
        Reason.UNCONVINCING: checks.doubt > MOST_DOUBT,
    }
    return first_reason(failed, len(beats.foot))


def _faulty(clean: CleanSignal, beats: Outline) -> dict[Reason, Flags]:
    """Mark the beats whose samples have a fault, under the worst one's reason."""
    if not np.count_nonzero(clean.faults):
        return {}
    fault = span_reduce(np.maximum, clean.faults, beats.foot, beats.end)
    failed = {reason: fault == kind for kind, reason in FAULT_REASONS.items()}
    if failed[Reason.CLIPPING].any():  # a cut-off tip leaves the beat's time as it is
        cut_off = span_mean((clean.faults == Fault.CLIPPING) * 1.0, beats.foot, beats.end)
        failed[Reason.CLIPPING] &= cut_off > MOST_CLIPPED
    return failed


def _detrended_correlation(first: Floats, second: Floats) -> Floats:
    """Correlate row by row where both are known, after taking a straight line out of each."""
    known = ~np.isnan(first + second)
    count = np.maximum(known.sum(axis=1, keepdims=True), 1)
    rows = np.where(known, [first, second, known * SHAPE_PHASES], 0.0)
    rows = (rows - rows.sum(axis=2, keepdims=True) / count) * known
    (aa, ab, at), (_, bb, bt), (_, _, tt) = np.einsum("ink,jnk->ijn", rows, rows)
    spread = np.sqrt(np.abs(aa * tt - at * at)) * np.sqrt(np.abs(bb * tt - bt * bt))
    return within(divide(ab * tt - at * bt, spread, fill=0.0), -1.0, 1.0)
