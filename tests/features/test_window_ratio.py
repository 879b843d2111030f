"""R over a window, its standard error, and what follows from that."""

from dataclasses import replace

import numpy as np
import pytest

from spo2kit import FeatureSettings, Model, Movement, Recording, Settings, analyze, load_model
from spo2kit.datasets.movement import band_noise
from spo2kit.learning.predictor import Predictor
from spo2kit.report.summary import describe
from support import ROOT, steady

BY_BEATS = Settings(features=FeatureSettings(ratio_method="beat", step_s=4))
TRUE_RATIO = analyze(steady(noise=0)).summary["ratio"]


def with_wave(recording, wave, ratio):
    """Add `wave`, in heights of the pulse, with its own R."""
    depth = wave * np.ptp(np.log(recording.channels["ir"]))
    light = {"red": np.exp(-ratio * depth), "ir": np.exp(-depth)}
    return replace(recording, channels={k: v * light[k] for k, v in recording.channels.items()})


def test_the_standard_error_matches_the_scatter_of_r():
    for noise in (3, 12):
        rows = [analyze(steady(60, 50, seed=seed, noise=noise)).series[::10] for seed in range(12)]
        scatter = np.sqrt(np.mean([each["ratio"].var() for each in rows]))
        claimed = np.sqrt(np.mean([(each["ratio_se"] ** 2).mean() for each in rows]))
        assert 0.6 < claimed / scatter < 2


@pytest.mark.parametrize("per_minute", [12, 18, 24])
def test_r_needs_no_accepted_beat_and_ignores_the_breath(per_minute):
    breath = 4 * np.sin(2 * np.pi * per_minute / 60 * np.arange(3000) / 50)
    strict = Settings(beats=replace(Settings().beats, min_likeness=1.0))
    result = analyze(with_wave(steady(60, 50), breath, 1.2), settings=strict)
    assert result.summary["n_beats"] == 0
    assert result.series["ratio"].to_numpy() == pytest.approx(TRUE_RATIO, abs=0.04)


def test_an_r_that_noise_hides_is_withheld_with_its_reason():
    red, ir = steady(60, 50).channels.values()
    wander = band_noise((1, 4), red.shape, 50, np.random.default_rng(0))
    series = analyze(Recording({"red": red + 2 * red.std() * wander, "ir": ir}, 50)).series
    assert series["spo2"].isna().all()
    assert series["pulse_rate_bpm"].to_numpy() == pytest.approx(72, abs=2)


def test_the_interval_widens_with_the_error_of_r():
    model = Model(channels=("red", "ir"), general=Predictor(half_width=1.0))

    def width(**options):
        rows = analyze(steady(60, 50, spo2=90, **options), model).series[25:]
        rows = rows.dropna(subset="spo2")
        of_error = 1.645 * 25 * rows["ratio_se"].to_numpy()
        widths = (rows["upper"] - rows["lower"]).to_numpy()
        assert widths == pytest.approx(2 * np.hypot(1.0, of_error), rel=0.01)
        return np.median(widths)

    assert width(noise=25) > 1.3 * width()
    assert width(movement=Movement("rubbing", 2, 20)) > 1.3 * width()


def test_a_saved_model_keeps_the_r_of_single_beats():
    model, recording = load_model(ROOT / "tests/formats/2/classic"), steady(noise=8)
    own, of_beats = analyze(recording, model), analyze(recording, settings=BY_BEATS)
    assert own.summary["ratio"] == own.beats.query("not rejected")["ratio"].median()
    assert own.series["ratio"].equals(of_beats.series["ratio"])
    assert not own.series["ratio"].isin(analyze(recording).series["ratio"]).any()


@pytest.mark.parametrize(("ratio", "may_be_low"), [(1.1, True), (TRUE_RATIO, False)])
def test_a_summary_says_when_its_withheld_part_has_a_higher_r(ratio, may_be_low):
    noise = 8 * band_noise((0.5, 5), (6000,), 50, np.random.default_rng(0))
    summary = analyze(with_wave(steady(120, 50), noise * (np.arange(6000) > 3000), ratio)).summary
    assert summary["answered_share"] < 0.7
    assert summary["withheld_may_be_low"] is may_be_low
    assert summary["seconds_below_90"] == (None if may_be_low else 0)
    assert ("too high" in describe(summary)["SpO2"]) == may_be_low
    assert any("too high" in warning for warning in summary["warnings"]) == may_be_low
