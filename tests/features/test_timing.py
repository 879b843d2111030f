"""An uneven rhythm needs evidence beyond the noise, and each figure has one definition."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from spo2kit import Recording, Stream, analyze, read, simulate
from spo2kit.report.summary import describe
from support import samples_of

UNEVEN = ("extra_beats", "irregular")
SEEDS = range(12)


def pulses(intervals_s, fs=50, noise=0.0, seed=0):
    """Like pulses at the given intervals, in white noise of `noise` times their height."""
    onsets_s = np.cumsum(intervals_s)
    since_s = (np.arange(0, onsets_s[-1] + 0.6, 1 / fs)[:, None] - onsets_s).clip(0) / 0.12
    wave = (since_s**2 * np.exp(2 - 2 * since_s)).sum(axis=1)
    return Recording({"ppg": wave + np.random.default_rng(seed).normal(0, noise, len(wave))}, fs)


def findings(recording):
    summary = analyze(recording).summary
    return summary["pulse_rhythm"], len(summary["early_beats_s"]), len(summary["delayed_beats_s"])


def test_a_small_step_counts_only_in_a_clean_signal():
    intervals_s = np.tile([0.6] * 8 + [0.49], 5)
    assert findings(pulses(intervals_s, 25)) == ("extra_beats", 5, 0)
    noisy = [findings(pulses(intervals_s, 25, 0.08, seed))[0] for seed in SEEDS]
    assert noisy.count("regular") >= 10


def test_extra_beats_show_through_the_same_noise():
    intervals_s = np.tile([0.8] * 7 + [0.52, 1.08], 5)
    noisy = [findings(pulses(intervals_s, 25, 0.08, seed))[0] for seed in SEEDS]
    assert noisy == ["extra_beats"] * len(SEEDS)


def test_a_split_interval_counts_only_in_a_clean_signal():
    intervals_s = np.tile([1.0] * 6 + [0.45, 0.55, 1.0, 1.0], 4)
    assert findings(pulses(intervals_s, 30))[0] == "extra_beats"
    noisy = [findings(pulses(intervals_s, 30, 0.04, seed)) for seed in SEEDS]
    assert noisy.count(("regular", 0, 0)) >= 10


def test_deep_sinus_arrhythmia_is_regular():
    assert findings(pulses(np.tile([0.95, 0.84, 0.78, 0.84, 1.04, 1.06], 8))) == ("regular", 0, 0)


def test_dropped_beats_are_not_called_extra_ones():
    result = analyze(pulses(np.tile([0.8] * 9 + [1.6], 4)[:-1]))
    summary = result.summary
    assert (summary["pulse_rhythm"], summary["early_beats_s"]) == ("irregular", [])
    assert len(summary["delayed_beats_s"]) == 3
    assert "extra_beats" not in set(result.series["pulse_rhythm"])


def test_a_rare_extra_beat_is_listed_and_leaves_the_rhythm_regular():
    summary = analyze(pulses([0.8] * 100 + [0.5, 1.1] + [0.8] * 100)).summary
    lines = describe(summary)
    assert summary["pulse_rhythm"] == "regular"
    assert lines["Rhythm"] == "regular, apart from 2 early or delayed beat(s)"
    assert (lines["Early beats"][:2], lines["Delayed beats"][:2]) == ("1,", "1,")


def test_an_unknown_rhythm_does_not_rule_out_early_beats():
    summary = analyze(pulses([0.5, 0.8, 0.8, 0.8])).summary
    assert summary["n_beats"]
    assert not {"Rhythm", "Early beats", "Delayed beats"} & describe(summary).keys()


@pytest.mark.parametrize("seed", range(6))
def test_summary_series_and_stream_have_one_variability(seed):
    recording = simulate(60, 50, seed=seed, rhythm="extra_beats", motion=False).recording
    result = analyze(recording)
    series = result.series.set_index("time_s")
    live = pd.DataFrame(Stream(50, list(recording.channels)).push(samples_of(recording)))
    live = live.set_index("time_s").loc[series.index]
    for name in ("sdnn_ms", "rmssd_ms"):
        assert series[name].median() == pytest.approx(result.summary[name], rel=0.25)
        assert max(series[name].max(), live[name].max()) < 2 * result.summary[name]
        assert (live[name] - series[name]).abs().median() < 0.5
    marked_s = result.beats.query("rhythm == 'early'")["peak_s"].tolist()
    assert marked_s == pytest.approx(result.summary["early_beats_s"], abs=0.05)


def is_consistent(summary):
    has_early, has_delayed = bool(summary["early_beats_s"]), bool(summary["delayed_beats_s"])
    needed = {"extra_beats": has_early, "irregular": has_early or has_delayed}
    return needed.get(summary["pulse_rhythm"], True)


def test_no_camera_record_is_uneven_unless_its_strap_is(real_data):
    names, errors_ms = [], []
    for path in sorted(real_data.glob("welltory/??.csv")):
        summary = analyze(read(path)).summary
        strap_ms = np.array(path.with_name(f"{path.stem}-rr.txt").read_text().split(), float)
        if np.abs(np.diff(np.log(strap_ms))).max() < np.log(1.18):
            names.append(summary["pulse_rhythm"])
        errors_ms.append((summary["rmssd_ms"] or np.nan) - np.sqrt(np.mean(np.diff(strap_ms) ** 2)))
    assert set(names) == {"regular"}
    assert np.nanmean(np.abs(errors_ms)) <= 6.0


def test_weak_pulses_of_healthy_people_are_seldom_uneven(real_data):
    summaries = [analyze(read(path)).summary for path in real_data.glob("hypoxia/s*.csv")]
    names = pd.Series([summary["pulse_rhythm"] for summary in summaries])
    assert names.isin(UNEVEN).mean() <= 0.1
    assert (names == "regular").mean() >= 0.6
    assert all(map(is_consistent, summaries))


@pytest.mark.parametrize(("fs", "noise", "least"), [(100, 0.0, 0.9), (30, 0.1, 0.8)])
def test_patients_uneven_rhythms_are_shown_with_their_beats(real_data, fs, noise, least):
    clips, rng = np.load(real_data / "arrhythmia/clips.npz"), np.random.default_rng(0)
    waves = clips["ppg"][np.isin(clips["rhythm"], ["PVC", "PAC", "AF"])][::3].astype(float)
    waves = signal.resample_poly(waves, fs, 100, axis=1, padtype="line")
    waves += noise * waves.std(axis=1, keepdims=True) * rng.standard_normal(waves.shape)
    summaries = [analyze(Recording({"ppg": wave}, fs)).summary for wave in waves]
    assert np.mean([summary["pulse_rhythm"] in UNEVEN for summary in summaries]) >= least
    assert all(map(is_consistent, summaries))
