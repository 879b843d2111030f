"""Conformal intervals from errors on unseen subjects."""

from typing import Any

import numpy as np

from spo2kit.recording import Floats

LEVEL = 0.9
Z = 1.645  # standard errors to either side that hold a normal error at that level


def half_width(errors: Floats, subjects: Any) -> float:
    """Return the error that a new subject's window stays within, with probability `LEVEL`.

    Subjects are exchangeable and windows are not, so each subject's distribution of errors has
    the same weight: the pooled CDFs of Dunn, Wasserman and Ramdas (2023).
    """
    _, subject, counts = np.unique(np.asarray(subjects), return_inverse=True, return_counts=True)
    level = min(LEVEL * (1 + 1 / len(errors)), 1.0)
    weights = 1 / counts[subject]
    return float(np.quantile(np.abs(errors), level, weights=weights, method="inverted_cdf"))
