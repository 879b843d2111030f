"""Revise a stretch of the track by what came after it, as a recording allows and a stream not."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from spo2kit.recording import Flags, Floats, Ints
from spo2kit.signal.spans import previous
from spo2kit.tracking import belief, support
from spo2kit.tracking.memory import Memory
from spo2kit.tracking.rate_grid import STEP_BPM
from spo2kit.tracking.states import Source, Step
from spo2kit.tracking.support import FULL_SUPPORT

LEAST_CONFIDENCE = 0.95  # for an answer: with the evidence of both sides, a belief is sharper


def smoothed(steps: Sequence[Step], after: Floats | None) -> Floats:
    """Return the belief of each of `steps`, given all of them and the belief just `after` them."""
    later = np.ones(len(belief.TRANSITION)) if after is None else belief.TRANSITION @ after
    likelihoods = np.array([step.likelihood for step in steps])
    likelihoods /= likelihoods.sum(axis=1, keepdims=True)
    laters = []
    for number, likelihood in enumerate(likelihoods[::-1]):
        if not number % 8:  # often enough to stay within a float's range
            later = later / later.sum()
        laters.append(later)
        later = belief.TRANSITION.dot(later * likelihood)
    beliefs = np.array([step.belief for step in steps]) * laters[::-1]
    return beliefs / beliefs.sum(axis=1, keepdims=True)


def held(steps: Sequence[Step], index: Ints, from_beats: bool, into_beats: bool) -> Flags:
    """Mark the seconds at which the pulse has support from before and from after.

    Its stretch must touch beats, or have earned enough to begin. And where nothing parts pulse
    from movement, hindsight adds no second, since it would follow a stride just as well.
    """
    gains = np.array([_gain(step, at) for step, at in zip(steps, index.tolist(), strict=True)])
    gains[np.abs(index - previous(index, index[0])) * STEP_BPM > support.LEAP_BPM] = -FULL_SUPPORT
    before = _summed(gains, FULL_SUPPORT if from_beats else 0.0)
    after = _summed(gains[::-1], FULL_SUPPORT if into_beats else FULL_SUPPORT / 2)[::-1]
    has_support = (before > 0) & (after > 0)
    earned = _summed(gains - support.BEGINNING_COST, 0.0) >= support.SUPPORT_TO_BEGIN
    begins = earned & np.array([step.may_begin for step in steps])
    begins[0] |= from_beats
    begins[-1] |= into_beats
    stretch = np.cumsum(~has_support)
    may_hold = np.array(
        [s.second.has_motion_reference or s.source == Source.SPECTRA or s.may_begin for s in steps]
    )
    return has_support & may_hold & (np.bincount(stretch, begins & has_support) > 0)[stretch]


def _gain(step: Step, index: int) -> float:
    """Return the step's own gain, which knew the past, unless hindsight has moved the rate."""
    if abs(index - step.rate_index) * STEP_BPM <= belief.NEAR_BPM:
        return step.gain
    return support.gain(step.second, index, Memory())


def _summed(gains: Floats, first: float) -> Floats:
    return np.array(list(accumulate(gains.tolist(), support.added, initial=first))[1:])
