"""The signals that users of other toolkits report."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from spo2kit import Recording, analyze, read
from spo2kit.storage import to_json
from support import changed, steady

WANDER = np.random.default_rng(0).normal(0, 600, 400).cumsum()
RNG = np.random.default_rng(0)
CLEAN = analyze(steady()).summary


def put(where, value):
    def change(samples):
        samples[where] = value(samples[where]) if callable(value) else value
        return samples

    return change


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x: 600 + RNG.normal(0, 8, len(x)).round(), "contact"),
        (lambda x: 0 * x, "flat"),
        (lambda x: np.full(len(x), 262_143), "saturated"),
        (lambda x: 1e5 + RNG.normal(0, 900, len(x)), "contact"),
        (lambda x: 1e5 + RNG.normal(0, 40, len(x)).cumsum(), "No usable pulse"),
        (lambda x: np.nan * x, "missing"),
    ],
    ids=["finger off", "flat", "saturated", "noise", "drift", "lost"],
)
def test_no_pulse_means_no_number_and_a_reason(change, cause):
    result = analyze(changed(steady(), change))
    assert [result.summary[key] for key in ("spo2", "ratio", "pulse_rate_bpm")] == [None] * 3
    assert cause in result.summary["reason"]
    assert result.series[["spo2", "pulse_rate_bpm"]].isna().all().all()


@pytest.mark.parametrize(
    ("change", "bad_s"),
    [
        (put(slice(3), [0, 5e5, 10]), (0, 0.03)),
        (put(slice(1500, 2000), np.nan), (15, 20)),
        (put(slice(1500, 2200), lambda x: x.clip(max=np.median(x))), (16, 21)),
        (put(slice(2000, None), lambda x: 1.7 * x), (20, 20)),
        (put(slice(1500, 1900), lambda x: x + WANDER), (16, 18)),
    ],
    ids=["start-up", "gap", "clipping", "gain step", "motion"],
)
def test_a_bad_part_is_rejected_and_the_rest_is_used(change, bad_s):
    result = analyze(changed(steady(), change))
    accepted = result.beats[~result.beats["rejected"]]
    assert not ((accepted["foot_s"] < bad_s[1]) & (accepted["end_s"] > bad_s[0])).any()
    assert len(accepted) > 0.65 * CLEAN["n_beats"]
    assert result.summary["ratio"] == pytest.approx(CLEAN["ratio"], rel=0.02)
    assert result.summary["pulse_rate_bpm"] == pytest.approx(72, abs=1)


def test_swapped_channels_are_named_and_give_no_spo2():
    red, ir = steady().channels.values()
    summary = analyze(Recording({"red": ir, "ir": red}, 100)).summary
    assert summary["spo2"] is None
    assert summary["pulse_rate_bpm"] == pytest.approx(72, abs=1)
    assert any("swapped" in warning for warning in summary["warnings"])


def test_true_hypoxia_is_reported():
    pulse = 1 - steady().channels["ir"] / steady().channels["ir"].mean()
    summary = analyze(Recording({"red": 9e4 * (1 - 1.3 * pulse), "ir": 1 - pulse}, 100)).summary
    assert summary["spo2"] == pytest.approx(110 - 25 * 1.3, abs=0.3)
    assert not any("swapped" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("invert", [lambda x: -x, lambda x: 2 * x.mean() - x])
def test_inverted_polarity_gives_the_same_beats(invert):
    result = analyze(changed(steady(), invert))
    assert result.summary["ratio"] == pytest.approx(CLEAN["ratio"], rel=0.02)
    expected = analyze(steady()).beats["peak_s"].to_numpy()
    assert result.beats["peak_s"].to_numpy() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("diastolic", [0.3, 0.8])
@pytest.mark.parametrize("fs", [25, 100, 2000])
@pytest.mark.parametrize("rate", [30, 45, 70, 130, 220])
def test_the_rate_is_neither_doubled_nor_halved(rate, fs, diastolic):
    summary = analyze(steady(30, fs, pulse_rate_bpm=rate, diastolic=diastolic)).summary
    assert summary["pulse_rate_bpm"] == pytest.approx(rate, rel=0.03)
    assert summary["ratio"] == pytest.approx(CLEAN["ratio"], rel=0.03)


@pytest.mark.parametrize("fs", [25, 1000])
def test_two_seconds_are_enough(fs):
    summary = analyze(steady(2, fs)).summary
    assert summary["pulse_rate_bpm"] == pytest.approx(72, rel=0.08)
    assert summary["spo2"] == pytest.approx(CLEAN["spo2"], abs=1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda red, ir: {"red": red - red.mean(), "ir": ir - ir.mean()}, "DC"),
        (lambda red, ir: {"ir": ir}, "one wavelength"),
        (lambda red, ir: {"red": red, "green": ir, "blue": ir / 2}, "calibration"),
        (lambda red, ir: {"red": np.full(len(ir), 262_143), "ir": ir}, "Only the ir channel"),
    ],
)
def test_the_rate_is_given_where_spo2_cannot_be(make, cause):
    result = analyze(Recording(make(*steady().channels.values()), 100))
    assert result.summary["pulse_rate_bpm"] == pytest.approx(72, abs=1)
    assert result.summary["spo2"] is None
    assert result.series["spo2"].isna().all()
    assert cause in result.summary["reason"]


def test_the_legacy_index_has_its_own_field_and_comes_only_on_request():
    one = Recording({"ir": steady().channels["ir"]}, 100)
    summary = analyze(one, legacy_index=True).summary
    x = summary["perfusion_index_pct"] / 100
    assert summary["legacy_index"] == pytest.approx(100.16136 - 37.07938 * x + 58.4 * x * x, 1e-5)
    assert summary["spo2"] is None
    assert analyze(one).summary["legacy_index"] is None


def test_a_series_of_readings_is_not_taken_for_a_waveform():
    summary = analyze(replace(steady(), fs=1)).summary
    assert (summary["spo2"], summary["pulse_rate_bpm"]) == (None, None)
    assert "series of readings" in summary["reason"]
    assert summary.keys() == CLEAN.keys()


@given(
    arrays(float, st.tuples(st.just(2), st.integers(0, 400)), elements=st.floats()),
    st.sampled_from([1, 10, 25, 64.5, 250]),
)
def test_any_samples_give_a_result(rows, fs):
    summary = analyze(Recording({"red": rows[0], "ir": rows[1]}, fs)).summary
    assert (summary["spo2"] is None) == bool(summary["reason"])
    assert to_json(summary)


def test_a_cameras_weak_pair_yields_to_a_somewhat_better_colour(real_data):
    found = analyze(read(real_data / "welltory" / "11.csv"))
    assert found.signal.roles[found.signal.main_row] == "red"
    assert found.series["pulse_rate_bpm"].median() == pytest.approx(70, abs=3)
