"""Find samples that cannot be trusted, and bridge them so that no filter rings on them."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from spo2kit.reasons import Reason
from spo2kit.recording import Flags, Floats, Ints
from spo2kit.signal.spans import lasting, neighbours, row_quantile, running_sum, runs, span_reduce

JUMP_FACTOR = 5.0  # times the steepest step of a usual second
BRIDGED_GAP_S = 0.1
CLIPPED_S = 0.05
FLAT_S = 2.0
USUAL_STEP_QUANTILE = 0.6
REMEMBERED_S = 15
REMEMBERED_SHARE = 0.3
# A clipped run is entered or left sharply, against a usual steepest step and the smallest step.
SHARP_OF_USUAL, SHARP_OF_SMALLEST = 0.3, 3.5
GENTLE_OF_SMALLEST = 2.5
FINE_STEP = 0.01  # of the usual steepest: a converter this fine flattens nothing


class Fault(IntEnum):
    """What is wrong with a sample. A higher one outranks a lower, and stage tables store them."""

    NONE = 0
    JUMP = 1
    CLIPPING = 2
    FLAT = 3
    GAP = 4
    LAMP = 5


FAULT_REASONS = {
    Fault.JUMP: Reason.JUMP,
    Fault.CLIPPING: Reason.CLIPPING,
    Fault.FLAT: Reason.NO_CONTACT,
    Fault.GAP: Reason.GAP,
    Fault.LAMP: Reason.AMBIENT_LIGHT,
}


def mend(samples: Floats, fs: float) -> tuple[Floats, Floats, NDArray[np.int8]]:
    """Check one channel.

    Returns
    -------
    filled
        The samples, with lost ones filled in.
    bridged
        The same less their first level, and with every jump and long gap taken out.
    faults
        For each sample, its `Fault`.
    """
    filled, gap = _fill(samples, fs)
    steps = np.zeros(len(filled))
    np.subtract(filled[1:], filled[:-1], out=steps[1:])
    steps[1:][gap[:-1]] = 0.0
    steepest = np.maximum.reduceat(np.abs(steps), np.arange(0, len(steps), round(fs)))
    faults, plateaus = np.zeros(len(filled), np.int8), _plateaus(steps, fs)
    # A usual step is no smaller than the gentlest second's, so most signals need no closer look.
    if len(plateaus[0]) or steepest.max() > JUMP_FACTOR * steepest.min():
        usual = _usual_step(steepest)
        faults[jump := _jumps(steps, steepest, usual, fs)] = Fault.JUMP
        if len(plateaus[0]):
            clipped, flat = _clipped_and_flat(filled, steps, plateaus, usual, fs)
            faults[clipped], faults[flat] = Fault.CLIPPING, Fault.FLAT
        steps[jump] = 0.0
    faults[gap] = Fault.GAP
    if np.count_nonzero(faults):
        return filled, running_sum(steps), faults
    return filled, np.subtract(filled, filled[0], out=steps), faults


def _jumps(steps: Floats, steepest: Floats, usual: Floats, fs: float) -> Ints:
    """Return the samples at and beside steps far steeper than the `usual` one of their second."""
    second, last = round(fs), len(steps) - 1
    seconds = np.flatnonzero(steepest > JUMP_FACTOR * usual)
    within = np.minimum(seconds[:, None] * second + np.arange(second), last)
    too_steep = within[np.abs(steps[within]) > JUMP_FACTOR * usual[seconds, None]]
    return (too_steep[:, None] + np.arange(-1, 2)).clip(0, last)


def _fill(samples: Floats, fs: float) -> tuple[Floats, Flags]:
    """Interpolate over a few lost samples; hold the level through a longer gap, and mark it."""
    known = np.abs(samples) < 1e100  # leaves out NaN, and what would overflow when squared
    if np.count_nonzero(known) == len(known):
        return samples, ~known
    if not known.any():
        return np.zeros(len(samples)), ~known
    gap = lasting(~known, int(BRIDGED_GAP_S * fs) + 1)
    lost = np.flatnonzero(~known)
    shores = np.flatnonzero(known & ~(np.roll(known, 1) & np.roll(known, -1)))
    held = samples[shores[np.maximum(np.searchsorted(shores, lost) - 1, 0)]]
    filled = samples.copy()
    filled[lost] = np.where(gap[lost], held, np.interp(lost, shores, samples[shores]))
    return filled, gap


def _usual_step(steepest: Floats) -> Floats:
    """From each second's `steepest` step, return that of a usual second among the last eight."""
    steepest = np.where(steepest == 0, np.nan, steepest)
    # At the slowest rates, only every other second holds an upstroke.
    of_two = np.append(np.nan, np.fmax(steepest[1:], steepest[:-1]))
    usual = np.fmax(
        row_quantile(neighbours(steepest, 7), USUAL_STEP_QUANTILE),
        row_quantile(neighbours(of_two, 7), 0.25),
    )
    # A pulse that returns after a pause is no jump.
    usual = np.fmax(
        usual, REMEMBERED_SHARE * row_quantile(neighbours(steepest, REMEMBERED_S), 0.85)
    )
    first = np.sort(steepest[:5][steepest[:5] > 0])
    if len(first):
        usual[:5] = first[int(USUAL_STEP_QUANTILE * (len(first) - 1) + 0.3)]
    if len(first) == 5:
        usual[:5] = max(usual[0], of_two[1:5].min())
    return usual


def _plateaus(steps: Floats, fs: float) -> tuple[Ints, Ints]:
    """Return the start and stop of the runs of equal samples that are long enough to matter."""
    start, stop = runs(steps == 0).T
    start = np.maximum(start - 1, 0)
    long_enough = stop - start >= max(3, CLIPPED_S * fs)
    return start[long_enough], stop[long_enough]


def _clipped_and_flat(
    filled: Floats, steps: Floats, plateaus: tuple[Ints, Ints], usual: Floats, fs: float
) -> tuple[Flags, Flags]:
    """Mark the `plateaus` that are cut off a peak or valley, and those too long for a pulse.

    A coarse converter also flattens peaks, but enters and leaves them by its smallest step,
    and its short runs lie at levels that the signal nearby goes beyond. `usual` is by the second.
    """
    start, stop = plateaus
    entry = filled[start] - filled.take(start - 2, mode="clip")
    leave = filled[start] - filled.take(stop + 1, mode="clip")
    nearby = np.maximum(start - round(FLAT_S * fs), 0), np.minimum(stop + round(fs / 4), len(steps))
    sizes = np.abs(steps)
    sizes[sizes == 0] = np.inf
    smallest, usual = span_reduce(np.minimum, sizes, *nearby), usual[start // round(fs)]
    level, is_long = filled[start], stop - start > 3 * CLIPPED_S * fs
    extreme = (level == span_reduce(np.maximum, filled, *nearby)) | (
        level == span_reduce(np.minimum, filled, *nearby)
    )
    sharp = np.maximum(SHARP_OF_USUAL * usual, SHARP_OF_SMALLEST * smallest)
    again = (neighbours(level, 2)[:, :2] == level[:, None]).any(axis=1)
    cut = (is_long | (extreme & again)) & (np.maximum(np.abs(entry), np.abs(leave)) > sharp)
    # A flat diastole is left by a sharp upstroke, but the pulse settles into it.
    approach = np.abs(filled[start] - filled.take(start - 1, mode="clip"))
    cut &= (
        (approach > GENTLE_OF_SMALLEST * smallest)
        | (np.abs(entry) > sharp)
        | (smallest < FINE_STEP * usual)
    )

    def marked(chosen: Flags) -> Flags:
        change = np.zeros(len(filled) + 1, np.int8)
        change[start[chosen]] += 1
        change[stop[chosen]] -= 1
        return np.cumsum(change[:-1], dtype=np.int8) > 0

    return marked(cut), marked(stop - start >= min(FLAT_S * fs, len(filled)))
