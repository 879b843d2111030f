"""A ReLU network with one hidden layer, from features to log odds. `fitted.py` has the weights."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from spo2kit.recording import Floats


class Features(Protocol):
    """A named tuple of numbers, or of arrays of one length."""

    def _asdict(self) -> dict[str, Any]: ...


class Network:
    """The weights of one network.

    Parameters
    ----------
    weights
        For each feature, and last for ``offset``, its weight in each hidden unit.
    output_weights, offset
        The weight of each hidden unit in the log odds, and the intercept.
    """

    def __init__(
        self, weights: Mapping[str, Sequence[float]], output_weights: Sequence[float], offset: float
    ) -> None:
        self.weights, self.output_weights, self.offset = weights, np.array(output_weights), offset

    @cached_property
    def _matrix(self) -> Floats:
        return np.array(list(self.weights.values())).T

    def __call__(self, features: Features) -> Floats:
        """Return the log odds. A feature that is NaN makes them NaN."""
        by_name = features._asdict()
        *names, _ = self.weights
        values = np.array([by_name[name] for name in names], float)
        sums = (self._matrix[:, :-1] @ values).T + self._matrix[:, -1]
        return np.maximum(sums, 0.0) @ self.output_weights + self.offset
