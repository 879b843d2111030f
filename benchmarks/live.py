"""The live stream, on simulated signals"""

import gc
import sys
from functools import partial

import numpy as np
import pandas as pd
import psutil

import spo2kit
from benchmarks.bench import print_table, seconds, stream_all, two_channels
from spo2kit.features.measure import measure
from spo2kit.learning.options import ModelSettings, Plan
from spo2kit.learning.training import train
from spo2kit.settings import FILTERS
from spo2kit.signal.filters import CausalFilter

FS, DURATION_S = 1000, 120


def main() -> None:
    samples = np.column_stack(list(two_channels(DURATION_S, FS).channels.values()))
    blocks = np.split(samples, 10 * DURATION_S)
    costs = {method: seconds(partial(filter_all, method, blocks)) for method in FILTERS}
    print_table(
        ["Causal filter, two channels, blocks of 0.1 s at 1 kHz", "Microseconds a sample"],
        [(f"`{method}`", f"{1e6 * cost / len(samples):.2f}") for method, cost in costs.items()],
    )
    models = {"default curve": None, "linear": trained("linear"), "rf": trained("rf")}
    stream = partial(stream_all, FS, ["red", "ir"])
    costs = {name: seconds(partial(stream, blocks, m), 3) for name, m in models.items()}
    print_table(
        ["Whole stream, the same blocks", "Times real time"],
        [(name, f"{DURATION_S / cost:.0f}") for name, cost in costs.items()],
    )
    singly = seconds(partial(stream, list(samples)), 1)
    print(f"Pushed one sample at a time, it runs at {DURATION_S / singly:.0f} times real time.\n")
    print_table(["Hours streamed at 100 Hz", "Resident MB", "Python objects"], a_day())


def filter_all(method: str, blocks: list[np.ndarray]) -> None:
    causal = CausalFilter(FS, spo2kit.PreprocessSettings(method, zero_phase=False))
    for block in blocks:
        causal.push(block.T)


def trained(name: str) -> spo2kit.Model:
    blank, tables = spo2kit.Model(channels=("red", "ir")), []
    for seed in range(4):
        recording = spo2kit.simulate(seed=seed).recording
        table = pd.DataFrame(blank.features_of(measure(recording, blank.settings), {}))
        reference = recording.reference.at(table["time_s"].to_numpy())
        tables.append(table.assign(subject=seed, reference=reference))
    params = {"n_estimators": 60} if name == "rf" else {}
    return train(pd.concat(tables), blank, Plan(ModelSettings(name, params)))[0]


def a_day() -> list[tuple[int, str, int]]:
    samples = np.column_stack(list(two_channels(600, 100).channels.values()))
    stream, rows = spo2kit.Stream(100, ["red", "ir"]), []
    for hour in range(1, 25):
        for _ in range(6):
            stream.push(samples)
        if hour in (1, 6, 12, 24):
            gc.collect()
            resident_mb = psutil.Process().memory_info().rss / 1e6
            rows.append((hour, f"{resident_mb:.1f}", sys.getallocatedblocks()))
    return rows
