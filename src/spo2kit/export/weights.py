"""The fitted scores of the signal core, as tables of whole numbers."""

import numpy as np

from spo2kit.export.c_text import Macros, braced, table
from spo2kit.signal.network import Network

PACKED_ONE = 1024  # as in the core's `spo2_packed`
LARGEST_SIGN = 8  # the core cuts a sign off there, so that its sums fit 32 bits


def score_macros(name: str, score: Network) -> Macros:
    """Return the place of each sign, and a row for each hinge: its signs' weights, then its own."""
    rows = np.rint(PACKED_ONE * np.column_stack([*score.weights.values(), score.output_weights]))
    sizes = np.abs(rows)
    if sizes.max() >= 2**15 or sizes.sum(axis=1).max() * LARGEST_SIGN * PACKED_ONE >= 2**31:
        raise OverflowError(f"The weights of {name} are too large for the C core.")
    return {
        **{f"{name}_{sign.upper()}": place for place, sign in enumerate(score.weights)},
        f"{name}_N_SIGNS": len(score.weights),
        f"{name}_BASE_LOG_ODDS": float(score.offset),
        f"{name}_WEIGHTS": table(braced(f"{weight:.0f}" for weight in row) for row in rows),
    }
