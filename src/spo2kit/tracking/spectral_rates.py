"""The rates of a stretch of seconds that beats do not decide, with or without hindsight."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from spo2kit.recording import Flags, Floats, Ints
from spo2kit.signal.spans import previous
from spo2kit.tracking import belief, support
from spo2kit.tracking.rate_grid import STEP_BPM, rate_index
from spo2kit.tracking.states import Source, Step
from spo2kit.tracking.support import FULL_SUPPORT

LEAST_CONFIDENCE = 0.75  # for an answer
LEAST_IN_HINDSIGHT = 0.94  # with the evidence of both sides, a belief is sharper


def filtered(steps: Sequence[Step]) -> tuple[Floats, Floats]:
    """Return each second's rate, or NaN, and the confidence in it, from the past alone."""
    beliefs = np.array([step.belief for step in steps])
    rate_bpm, confidence = belief.rate_and_confidence(beliefs, belief.likeliest(beliefs))
    is_held = np.array([step.source == Source.SPECTRUM for step in steps])
    return np.where(is_held & (confidence >= LEAST_CONFIDENCE), rate_bpm, np.nan), confidence


def smoothed(steps: Sequence[Step], from_beats: bool, after_bpm: Floats) -> tuple[Floats, Floats]:
    """As `filtered`, but given all `steps`, and the rate of the beats after them, if any."""
    after = belief.around(rate_index(after_bpm[0])) if len(after_bpm) else None
    likelihoods = np.array([step.spectrum.likelihood for step in steps])
    beliefs = belief.smoothed(np.array([step.belief for step in steps]), likelihoods, after)
    index = belief.likeliest(beliefs)
    rate_bpm, confidence = belief.rate_and_confidence(beliefs, index)
    is_held = _held(steps, index, from_beats, into_beats=after is not None)
    return np.where(is_held & (confidence >= LEAST_IN_HINDSIGHT), rate_bpm, np.nan), confidence


def _held(steps: Sequence[Step], index: Ints, from_beats: bool, into_beats: bool) -> Flags:
    """Mark the seconds at which the pulse has support from before and from after.

    Its stretch must touch beats, or have earned enough to begin. And where nothing parts pulse
    from movement, hindsight adds no second, since it would follow a stride just as well.
    """
    gains = np.array([_gain(step, at) for step, at in zip(steps, index.tolist(), strict=True)])
    gains[belief.is_leap((index - previous(index, index[0])) * STEP_BPM)] = -FULL_SUPPORT
    before = _summed(gains, FULL_SUPPORT if from_beats else 0.0)
    after = _summed(gains[::-1], FULL_SUPPORT if into_beats else FULL_SUPPORT / 2)[::-1]
    has_support = (before > 0) & (after > 0)
    was_held = np.array([step.source == Source.SPECTRUM for step in steps])
    may_begin = np.array([step.may_begin for step in steps])
    begins = may_begin & support.is_enough_to_begin(_summed(gains - support.BEGINNING_COST, 0.0))
    begins[0] |= from_beats
    begins[-1] |= into_beats
    stretch = np.cumsum(~has_support)
    may_hold = was_held | may_begin | np.array([s.spectrum.can_cancel_motion for s in steps])
    return has_support & may_hold & (np.bincount(stretch, begins & has_support) > 0)[stretch]


def _gain(step: Step, index: int) -> float:
    """Return the step's own gain, which knew the past, unless hindsight has moved the rate.

    It may not move it off a rate that had support, or where nothing cancels movement.
    """
    if abs(index - step.rate_index) * STEP_BPM <= belief.NEAR_BPM:
        return step.gain
    if not step.spectrum.can_cancel_motion or (step.source == Source.SPECTRUM and step.gain > 0):
        return -FULL_SUPPORT
    return support.gain(step.second, step.spectrum, index, pulse_power=0.0)


def _summed(gains: Floats, first: float) -> Floats:
    return np.array(list(accumulate(gains.tolist(), support.added, initial=first))[1:])
