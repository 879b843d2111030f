"""Fit a `Network` to labelled features, and write scores as Python."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.neural_network import MLPClassifier

from spo2kit.signal.network import Network

DECIMALS = 3
# Steps of falling size, since the last ones decide where a fit comes to rest: (size, passes)
SCHEDULE = ((0.01, 12), (0.003, 8), (0.001, 5), (0.0002, 3))
PASS_SIZE = 300_000


def fit_score(
    features: pd.DataFrame, labels: np.ndarray, weights: np.ndarray, n_units: int
) -> Network:
    """Fit a network of one layer."""
    mean, sd = features.mean().to_numpy(), features.std().to_numpy()
    values = (features.to_numpy(float) - mean) / sd
    fit = _network(values, labels, weights, n_units)
    (first, second), (offsets, offset) = fit.coefs_, fit.intercepts_
    last = np.round(second[:, 0].astype(float), DECIMALS), round(float(offset[0]), DECIMALS)
    rows = np.vstack([first / sd[:, None], offsets - mean / sd @ first]).round(DECIMALS)
    return Network(dict(zip([*features, "offset"], rows.tolist(), strict=True)), *last)


def _network(
    values: np.ndarray, labels: np.ndarray, weights: np.ndarray, n_units: int
) -> MLPClassifier:
    rng, values = np.random.default_rng(0), values.astype(np.float32)
    fit = MLPClassifier((n_units,), alpha=0.05, batch_size=512, warm_start=True, random_state=0)
    for size, n_passes in SCHEDULE:
        chosen = rng.choice(len(values), min(PASS_SIZE, 2 * len(values)), p=weights / weights.sum())
        fit.set_params(learning_rate_init=size, max_iter=n_passes, n_iter_no_change=99)
        fit.fit(values[chosen], labels[chosen])
    return fit


def write_scores(scores: Mapping[str, Network], path: Path) -> None:
    lines = [
        '"""The weights of the signal core. ``python -m benchmarks.fit`` writes this file."""\n',
        "# ruff: noqa: E501\n# fmt: off\nfrom spo2kit.signal.network import Network",
    ]
    for name, score in scores.items():
        lines += [f"\n{name} = Network({{"]
        lines += [
            f'    "{feature}": {json.dumps(list(row))},' for feature, row in score.weights.items()
        ]
        lines += [f"}}, {score.output_weights.tolist()}, {score.offset})"]
    path.write_text("\n".join(lines) + "\n")
