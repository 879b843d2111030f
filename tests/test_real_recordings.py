"""Accuracy pinned on real recordings."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest
import wfdb

from spo2kit import Stream, analyze, calibrate, load_model, read, train
from spo2kit.datasets import uw
from support import SPO2, changed, run, samples_of

EAR = {"fs": 25, "red": 3, "ir": 1}
MAXM = {"red": "LEDC2", "ir": "LEDC1"}


@pytest.fixture
def log(real_data):
    return lambda name, **flags: analyze(read(real_data / "sensor-logs" / name, **flags))


def test_the_sensor_logs_give_their_right_answers(log):
    ear = log("ear-95-63.csv", **EAR).summary
    assert ear["pulse_rate_bpm"] == pytest.approx(63, abs=3)
    assert ear["spo2"] >= 95
    off = log("ear-unattached.csv", **EAR).summary
    assert (off["spo2"], off["pulse_rate_bpm"], bool(off["reason"])) == (None, None, True)
    short = log("max30102-4s.csv", fs=25).summary
    assert short["ratio"] == pytest.approx(0.37, abs=0.02)
    assert short["pulse_rate_bpm"] == pytest.approx(66, abs=3)
    clone = log("max30102-no-header.csv").summary
    assert clone["pulse_rate_bpm"] == pytest.approx(84, abs=3)
    assert any("swapped" in warning for warning in clone["warnings"])
    series = log("emotibit-sit-stand.csv").series
    assert (series["spo2"] >= 94).all()


def test_calibration_on_real_hypoxia(real_data):
    figures = calibrate(real_data / "sensor-logs" / "maxm86161-hypoxia", **MAXM).metrics
    assert figures["a_rms"] <= 3.23
    assert figures["answered_share"] >= 0.9


def test_beats_match_the_ecg_better_than_neurokit2s_98_84(real_data):
    beat_f1, scores = runpy.run_path(str(real_data.parent / "tools/beat_score.py"))["beat_f1"], []
    for header in (real_data / "bidmc").glob("*.hea"):
        ecg_s = wfdb.rdann(str(header.with_suffix("")), "xqrs").sample / 125
        scores.append(beat_f1(analyze(read(header)).beats["peak_s"], ecg_s))
    assert len(scores) == 21
    assert np.mean(scores) > 98.84


@pytest.mark.parametrize(
    ("folder", "n_clips"), [("ppg-bp/Data File/0_subject", 657), ("rw-ppg", 2074)]
)
def test_all_short_clips_go_through_a_batch(real_data, tmp_path, folder, n_clips):
    run(*SPO2, "analyze", real_data / folder, "--table", "all.csv", cwd=tmp_path)
    table = pd.read_csv(tmp_path / "all.csv")
    assert len(table) == n_clips
    assert table["pulse_rate_bpm"].notna().mean() > 0.95
    assert table["spo2"].isna().all()


def streamed_against_offline(recording, model=None):
    readings = Stream(recording.fs, list(recording.channels), model).push(samples_of(recording))
    live = pd.DataFrame(readings).set_index("time_s")["spo2"].astype(float)
    offline = analyze(recording, model).series.set_index("time_s")["spo2"].dropna()
    assert live.count() > 0.97 * len(offline)
    return (live - offline).abs().mean()


def test_the_stream_agrees_with_offline_on_the_emotibit_log(real_data):
    assert streamed_against_offline(read(real_data / "sensor-logs/emotibit-sit-stand.csv")) < 0.1


def train_on_uw(real_data, folder, *overrides):
    root = f"data.root={real_data / 'uw'}"
    run(
        *SPO2, "train", "data=uw", root, "tracking.enabled=false", "out=run", *overrides, cwd=folder
    )
    return json.loads((folder / "run" / "metrics.json").read_text())


def test_a_linear_model_holds_its_bound_on_unseen_subjects(real_data, tmp_path):
    figures = train_on_uw(real_data, tmp_path, "model=linear", "split=loso")
    rows = pd.read_csv(tmp_path / "run" / "predictions.csv").query("reference >= 70")
    mae = (rows["estimate"] - rows["reference"]).abs().groupby(rows["subject"]).mean().mean()
    assert mae == pytest.approx(figures["mae"])
    assert mae <= 5.5
    assert figures["baselines"]["mean"]["mae"] == pytest.approx(6.8, abs=0.1)


def test_red_and_ir_of_unseen_people_in_hypoxia_are_read(real_data):
    manifest = real_data / "hypoxia" / "manifest.csv"
    figures = train(manifest, "linear", split="loso").metrics
    assert figures["answered_share"] >= 0.92
    assert figures["a_rms"] <= 2.9
    assert 0.85 <= figures["interval_coverage"] <= 0.95


def test_the_other_models_run_on_uw(real_data, tmp_path):
    variants = ",".join(f"{name}:['model={name}']" for name in ("rf", "classic", "mean"))
    train_on_uw(real_data, tmp_path, "model=svr", f"+variants={{{variants}}}")
    table = pd.read_csv(tmp_path / "run" / "comparison.csv", index_col="model")
    assert table["mae"][["svr", "rf", "classic", "mean"]].between(1, 12).all()


def test_the_benchmark_meets_its_targets_and_keeps_to_its_protocol(real_data, tmp_path):
    figures = train_on_uw(real_data, tmp_path, "experiment=uw_benchmark", "variants=null")
    assert figures["mae"] <= 4.3
    assert figures["a_rms"] <= 5.2
    assert figures["answered_share"] >= 0.95
    assert figures["auc"] >= 0.9
    assert 0.85 <= figures["interval_coverage"] <= 0.96
    assert figures["personal"]["rest_only"]["mae"] <= 3.3

    model = load_model(tmp_path / "run")
    for source in uw.sources(uw.UwData(str(real_data / "uw")))[::5]:
        recording = source.load()
        whole = model.predict(recording).set_index("time_s")["spo2"]
        later = model.predict(recording.crop(200)).set_index("time_s")["spo2"].loc[30:]
        assert later.to_numpy() == pytest.approx(whole.loc[230:], abs=0.02, nan_ok=True)
        for time_s in range(100, 800, 70):
            alone = model.predict(recording.crop(time_s - 30, time_s + 3)).set_index("time_s")
            assert alone["spo2"][30] == pytest.approx(whole[time_s], abs=0.02, nan_ok=True)
    assert streamed_against_offline(recording, model) < 0.3
    assert model.predict(changed(recording, lambda x: 4 * x))["spo2"].isna().all()
