"""Fit a `Network` to labelled features, and write networks as Python."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from spo2kit.signal.network import Network

DECIMALS = 3
# Steps of falling size, since the last ones decide where a fit comes to rest: (size, passes)
SCHEDULE = ((0.01, 12), (0.003, 8), (0.001, 5), (0.0002, 3))
PASS_SIZE = 300_000


def fit_network(
    features: pd.DataFrame, labels: np.ndarray, weights: np.ndarray, n_units: int, n_fits: int
) -> Network:
    """Fit `n_fits` networks from other random starts, and join them into one that is their mean."""
    mean, sd = features.mean().to_numpy(), features.std().to_numpy()
    values = ((features.to_numpy(float) - mean) / sd).astype(np.float32)
    fits = Parallel(-1)(
        delayed(_fit)(values, labels, weights, n_units, seed) for seed in range(n_fits)
    )
    first = np.hstack([fit.coefs_[0] for fit in fits])
    offsets = np.hstack([fit.intercepts_[0] for fit in fits])
    last = np.hstack([fit.coefs_[1][:, 0] for fit in fits]).astype(float) / n_fits
    offset = float(np.mean([fit.intercepts_[1] for fit in fits]))
    rows = np.vstack([first / sd[:, None], offsets - mean / sd @ first]).round(DECIMALS)
    by_name = dict(zip([*features, "offset"], rows.tolist(), strict=True))
    return Network(by_name, last.round(DECIMALS), round(offset, DECIMALS))


def _fit(
    values: np.ndarray, labels: np.ndarray, weights: np.ndarray, n_units: int, seed: int
) -> MLPClassifier:
    rng = np.random.default_rng(seed)
    fit = MLPClassifier((n_units,), alpha=0.05, batch_size=512, warm_start=True, random_state=seed)
    for size, n_passes in SCHEDULE:
        chosen = rng.choice(len(values), min(PASS_SIZE, 2 * len(values)), p=weights / weights.sum())
        fit.set_params(learning_rate_init=size, max_iter=n_passes, n_iter_no_change=99)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            fit.fit(values[chosen], labels[chosen])
    return fit


def write_networks(networks: Mapping[str, Network], path: Path) -> None:
    lines = [
        '"""The weights of the signal core. ``python -m benchmarks.fit`` writes this file."""\n',
        "# ruff: noqa: E501\n# fmt: off\nfrom spo2kit.signal.network import Network",
    ]
    for name, network in networks.items():
        lines += [f"\n{name} = Network({{"]
        lines += [
            f'    "{feature}": {json.dumps(list(row))},' for feature, row in network.weights.items()
        ]
        lines += [f"}}, {network.output_weights.tolist()}, {network.offset})"]
    path.write_text("\n".join(lines) + "\n")
