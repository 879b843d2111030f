"""Undo a logger that writes each value several times, because it polls faster than its sensor."""

import numpy as np

from spo2kit.recording import Floats

LOOKED_AT_S = 20.0
SHORTEST_HOLD_S = 0.035  # shorter steps lie above every band that is used
LONGEST_HOLD_S = 0.25
EVEN_SHARE = 0.85  # of the runs: a coarse converter's have all lengths


def without_holds(samples: Floats, fs: float) -> Floats:
    """Return `samples` with a staircase of held values turned back into slopes, if it is one."""
    hold = _usual_hold(samples, fs)
    if hold is None:
        return samples
    starts = np.flatnonzero(np.append(True, samples[1:] != samples[:-1]))
    # A run that is longer than a hold is a true plateau, and keeps its end.
    lasts = np.append(starts[1:], len(samples)) - hold
    knots = np.union1d(starts, lasts[lasts > starts + 1])
    return np.interp(np.arange(len(samples)), knots, samples[knots])


def _usual_hold(samples: Floats, fs: float) -> int | None:
    """Return how many times each value stands, judged from the middle of the record."""
    start = max((len(samples) - round(LOOKED_AT_S * fs)) // 2, 0)
    part = samples[start : start + round(LOOKED_AT_S * fs)]
    is_change = part[1:] != part[:-1]
    n_changes = np.count_nonzero(is_change)
    shortest = max(SHORTEST_HOLD_S * fs, 2)
    if not len(part) / (LONGEST_HOLD_S * fs) < n_changes <= 1.1 * len(part) / shortest:
        return None
    runs = np.diff(np.flatnonzero(is_change))
    hold = int(np.median(runs))
    is_even = (runs > 1) & (np.abs(runs - hold) <= max(1, 0.2 * hold))
    return hold if hold >= shortest and is_even.mean() >= EVEN_SHARE else None
