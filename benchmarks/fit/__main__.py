"""Fit the three networks of the signal core, each on what the one before it gives.

``python -m benchmarks.fit`` rewrites `spo2kit/signal/fitted.py`. Name networks, as in
``python -m benchmarks.fit WINDOW TRUST``, to keep the others. Only tuning subjects and the
simulator's low seeds are seen, so the scoreboard's other rows stay a fair test.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks import scenes
from benchmarks.bench import real_data
from benchmarks.fit import made_up, pulses, windows
from benchmarks.fit.training import fit_network, write_networks
from benchmarks.scenes import Scene
from spo2kit.signal import fitted
from spo2kit.signal.network import Network

NAMES = ("PULSE", "WINDOW", "TRUST")
Groups = list[tuple[float, list[Scene]]]  # scenes, and the weight of each of their examples


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"Unknown network {min(unknown)}. Choose from: {', '.join(NAMES)}.")
    if not (data := real_data("")):
        sys.exit(1)
    icu, bidmc = ([s for s in make(data) if s.is_tuning] for make in (scenes.icu, scenes.bidmc))
    for name, fit in zip(NAMES, (fit_pulse, fit_window, fit_trust), strict=True):
        if name in (sys.argv[1:] or NAMES):
            setattr(fitted, name, fit(icu, bidmc))
            networks = {name: getattr(fitted, name) for name in NAMES if hasattr(fitted, name)}
            write_networks(networks, Path(fitted.__file__))
            print(f"Fitted {name}.", flush=True)


def fit_pulse(icu: list[Scene], bidmc: list[Scene]) -> Network:
    groups = [(2.5, icu), (1.5, bidmc), (1, _trains(range(2000))), (1, _still(range(24)))]
    groups.append((1, list(scenes.tall_diastolic_waves(range(150)))))
    return _fitted(_examples(pulses.examples, groups), n_units=24)


def fit_window(icu: list[Scene], bidmc: list[Scene]) -> Network:
    # Runs with gaps look like missing pulses, and must be seen often enough to be told apart.
    runs = [made_up.pulse_train(seed, rhythms=["runs"]) for seed in range(9000, 9250)]
    simulated = _trains(range(2000, 3000)) + _still(range(30, 42))
    groups = [(28, icu), (4, bidmc), (1, simulated), (3, runs), (20, _noise(range(30)))]
    return _fitted(_examples(windows.window_examples, groups), n_units=12)


def fit_trust(icu: list[Scene], bidmc: list[Scene]) -> Network:
    """The first round follows the truth. Later ones add the states that the fit leads to."""
    rounds = []
    for number in range(3):
        seeds, first = range(50 + 10 * number, 55 + 10 * number), 3000 + 1000 * number
        groups = [
            (6, icu + bidmc),
            (2, [made_up.as_sensed(seed) for seed in range(first, first + 600)]),
            (3, [made_up.pulse_train(first + n, 20, ["regular"], 1) for n in range(800, 950)]),
            (4, [made_up.pulse_train(first + n, 30, ["runs"]) for n in range(950, 1000)]),
            (4, [made_up.with_two_bells(seed) for seed in range(first, first + 60)]),
            (6, list(scenes.rhythms(range(first, first + 12)))),
            (3, list(scenes.still(seeds))),
            (3, list(scenes.recoveries(range(first, first + 15)))),
            (1, [s for s in scenes.moving(seeds) if not s.title.endswith("start, one colour")]),
            (1, [made_up.with_strides(seed) for seed in range(first + 600, first + 800)]),
            (10, [*scenes.no_pulse(range(first, first + 14)), *_noise(range(first, first + 30))]),
        ]
        rounds.append(_examples(partial(windows.trust_examples, is_taught=not number), groups))
        rows = pd.concat(rounds)
        fitted.TRUST = _fitted(rows, n_units=8, n_fits=4, wrong_weight=2)
    return fitted.TRUST


def _noise(seeds: range) -> list[Scene]:
    return [scene for scene in scenes.no_pulse(seeds) if scene.title == "Simulated noise"]


def _trains(seeds: range) -> list[Scene]:
    return [made_up.pulse_train(seed) for seed in seeds]


def _still(seeds: range) -> list[Scene]:
    found = (*scenes.rhythms(seeds), *scenes.still(seeds))
    return [scene for scene in found if scene.beats_s is not None and "bursts" not in scene.title]


def _examples(make: Callable[[Scene], Iterator[pd.DataFrame]], groups: Groups) -> pd.DataFrame:
    """Forked workers see the networks as they stand."""
    work = (delayed(_listed)(make, scene, weight) for weight, each in groups for scene in each)
    parts = Parallel(-1, backend="multiprocessing")(work)
    return pd.concat([rows for part in parts for rows in part])


def _listed(
    make: Callable[[Scene], Iterator[pd.DataFrame]], scene: Scene, weight: float
) -> list[pd.DataFrame]:
    return [rows.assign(weight=weight) for rows in make(scene)]


def _fitted(rows: pd.DataFrame, n_units: int, n_fits: int = 1, wrong_weight: float = 1) -> Network:
    labels = rows["label"].to_numpy(bool)
    weights = rows["weight"].to_numpy() * np.where(labels, 1, wrong_weight)
    return fit_network(rows.drop(columns=["label", "weight"]), labels, weights, n_units, n_fits)


if __name__ == "__main__":
    main()
