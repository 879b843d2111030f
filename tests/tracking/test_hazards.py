"""Simulated scenes in which a wrong number or a silence does harm, each over many seeds."""

import importlib

import numpy as np
import pandas as pd
import pytest

from spo2kit import Model, Movement, Recording, Stream, analyze, read, simulate
from spo2kit.datasets.movement import KINDS
from spo2kit.oximetry.curve import Curve
from support import ROOT, samples_of

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT)
    hazards = importlib.import_module("benchmarks.hazards")


def streamed(recording):
    readings = Stream(recording.fs, list(recording.channels)).push(samples_of(recording))
    return pd.DataFrame(readings).set_index("time_s")[["spo2", "pulse_rate_bpm"]].astype(float)


@pytest.mark.parametrize("kind", hazards.LEAST_RIGHT, ids=lambda kind: kind.__name__)
def test_each_hazard_keeps_to_its_budget_live_and_offline(kind):
    found = pd.DataFrame([hazards.outcome(kind, seed) for seed in range(12)]).mean()
    assert found["missed_alarm"] == 0
    assert max(found["wrong_live"], found["wrong_offline"]) <= hazards.MOST_WRONG
    assert min(found["right_live"], found["right_offline"]) >= hazards.LEAST_RIGHT[kind]


@pytest.mark.parametrize("kind", KINDS)
def test_the_stream_agrees_with_offline_in_movement(kind):
    pairs = []
    for seed in range(6):
        movement = Movement(kind, (1, 2)[seed % 2], 20)
        made = simulate(
            70, 25, seed=seed, spo2=[97, 97, 86], movement=movement, accelerometer=False
        )
        offline = analyze(made.recording).series.set_index("time_s")
        causal = Model().predict(made.recording).set_index("time_s")["spo2"].rename("predicted")
        pairs.append(streamed(made.recording).join([offline.add_prefix("offline_"), causal])[21:])
    rows = pd.concat(pairs)
    assert (rows["spo2"].isna() == rows["offline_spo2"].isna()).mean() > 0.85
    assert (rows["spo2"].isna() == rows["predicted"].isna()).mean() > 0.9
    assert (rows["spo2"] - rows["offline_spo2"]).abs().quantile(0.95) < 1
    assert (rows["pulse_rate_bpm"] - rows["offline_pulse_rate_bpm"]).abs().quantile(0.95) < 3


@pytest.mark.parametrize(
    "options",
    [
        *({"duration_s": 240, "seed": seed} for seed in (11, 12, 13)),
        *(
            {"seed": seed, "motion": False, "movement": "rubbing", "accelerometer": False}
            for seed in range(3)
        ),
    ],
)
def test_r_does_not_take_the_wrong_side_of_the_movements(options):
    truth = simulate(fs=50, **options)
    for rows in (streamed(truth.recording), analyze(truth.recording).series.set_index("time_s")):
        ratio = np.interp(rows.index - 5, truth.beats["peak_s"], truth.beats["ratio"])
        assert (rows["spo2"] - Curve()(ratio)).abs().max() < 7
        assert rows["spo2"].notna().mean() > 0.6


def test_a_weak_fall_at_equal_levels_is_seen_in_real_pulse_shapes(real_data):
    lowest = []
    for seed, header in enumerate(sorted((real_data / "bidmc").glob("*.hea"))):
        pleth = read(header).crop(0, 90).channels["ppg"]
        pulse = (pleth - pleth.mean()) / np.ptp(np.quantile(pleth, [0.02, 0.98]))
        spo2 = np.interp(np.arange(len(pulse)) / 125, [30, 45], [97, 84])
        light = 1e5 * np.exp(-0.002 * np.array([(110 - spo2) / 25 * pulse, pulse]))
        light += np.random.default_rng(seed).normal(0, 40, light.shape)
        series = analyze(Recording({"red": light[0], "ir": light[1]}, 125)).series
        lowest.append((series.query("time_s > 55")["spo2"] < 88).mean())
    assert sum(share > 0.5 for share in lowest) >= 19
