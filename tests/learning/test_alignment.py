"""Windows and references come into step, by the training subjects alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spo2kit
from spo2kit import FeatureSettings, InputError, Recording, Reference
from spo2kit.datasets.references import labels_of
from spo2kit.datasets.simulated import SimulatedData, delayed, sources
from spo2kit.learning.alignment import Alignment, Delay, Origin
from spo2kit.learning.options import AlignmentSettings, ModelSettings, Plan, SplitSettings
from spo2kit.study.loading import cohort_of
from spo2kit.study.outcome import carry_out

CLASSIC = Plan(ModelSettings("classic"), SplitSettings("kfold", 0.5))
RAMP = Reference(np.arange(61.0), 100 - 0.5 * np.arange(61))


@pytest.fixture(scope="module")
def twelve():
    return cohort_of("simulated", sources(SimulatedData(12, fs=50)), spo2kit.Settings(), True)


def with_references(cohort, change):
    return replace(cohort, references={k: change(k, v) for k, v in cohort.references.items()})


def late(cohort, late_s):
    return with_references(cohort, lambda _, truth: delayed(truth, late_s))


def aligned(cohort, **settings):
    return Alignment(
        cohort.table, cohort.references, FeatureSettings(), AlignmentSettings(**settings)
    )


def test_a_label_is_the_mean_over_its_window_and_none_beyond_the_readings():
    ends_s = np.array([10.0, 30, 60])
    assert labels_of(RAMP, ends_s, FeatureSettings()) == pytest.approx([97.5, 87.5, 72.5])
    later = labels_of(RAMP, ends_s, FeatureSettings(), 20)
    assert later == pytest.approx([87.5, 77.5, np.nan], nan_ok=True)
    assert labels_of(RAMP, np.array([4.0]), FeatureSettings()) == pytest.approx([99])
    assert labels_of(RAMP, np.array([20.0]), FeatureSettings("record"), 10) == pytest.approx([85])
    gap = Reference(RAMP.time_s, np.where(abs(RAMP.time_s - 30) < 9, np.nan, RAMP.spo2))
    assert np.isnan(labels_of(gap, ends_s, FeatureSettings())).tolist() == [False, True, False]


def test_a_number_serves_as_a_reference():
    light = {"red": np.ones(9), "ir": np.ones(9)}
    for number in (97, np.float32(97)):
        assert Recording(light, 50, number).reference.at(np.arange(2.0)).tolist() == [97, 97]
    for bad in ("97", [97, 96], 970, np.nan):
        with pytest.raises(InputError, match="must be a number from 0 to 100"):
            Recording(light, 50, bad)
    with pytest.raises(InputError, match="2 times and 1 readings"):
        Reference([0, 1], [97])


@pytest.mark.parametrize("late_s", [0, 10, 30])
def test_the_delay_is_found_and_the_live_error_stays_in_view(twelve, late_s):
    result = carry_out(CLASSIC, late(twelve, late_s))
    figures = result.metrics
    assert figures["reference_delay_s"] == pytest.approx(late_s, abs=2)
    assert result.model.training["reference_delay_s"] == figures["reference_delay_s"]
    assert figures["a_rms"] <= 0.9 < 1.3 < figures["live"]["a_rms"] < 2.2
    assert (figures["as_logged"]["a_rms"] > 4) == (late_s == 30)
    lowest = min(figures["alignment"]["error_by_delay"], key=lambda point: point["a_rms"])
    assert lowest["delay_s"] == pytest.approx(late_s, abs=2)
    assert not any("seem to be" in text for text in figures["warnings"])


def test_no_delay_is_claimed_from_references_that_are_steady_or_do_not_follow_the_light(twelve):
    rng = np.random.default_rng(0)
    courses = (
        lambda n: np.full(n, 97.0),
        lambda n: (96.5 + rng.normal(0, 0.3, n)).round(),
        lambda n: 90 + np.cumsum(rng.normal(0, 0.3, n)),
    )
    for course in courses:
        cohort = with_references(twelve, lambda _, r, f=course: replace(r, spo2=f(len(r.spo2))))
        assert aligned(cohort).delay_from(cohort.references) == Delay(0, Origin.UNCLEAR)


def test_a_delay_beyond_the_search_is_not_taken_for_one_at_its_edge(twelve):
    assert aligned(late(twelve, 68)).delay_from(twelve.references).origin == Origin.UNCLEAR


def test_test_subjects_references_move_neither_the_delay_nor_their_estimates(twelve):
    plan = replace(CLASSIC, split=SplitSettings(test_share=0.7))
    before = carry_out(plan, late(twelve, 10))
    tested = set(before.predictions["record"])
    moved = with_references(twelve, lambda name, r: delayed(r, 40 if name in tested else 10))
    after = carry_out(plan, moved)
    assert after.metrics["reference_delay_s"] == before.metrics["reference_delay_s"]
    columns = ["record", "time_s", "estimate", "lower", "upper"]
    pd.testing.assert_frame_equal(before.predictions[columns], after.predictions[columns])
    assert after.metrics["a_rms"] > 3


def test_a_given_delay_holds_with_a_warning_if_wrong_and_a_records_own_comes_first(twelve):
    alignment = aligned(late(twelve, 20), reference_delay_s=5)
    given = alignment.delay_from(twelve.references)
    assert given == Delay(5, Origin.GIVEN)
    assert "s late, but 5 s was used" in alignment.warnings(given)[0]
    own = twelve.table["record"].map({"simulated-0": "12.0", "simulated-1": "auto"})
    mixed = replace(twelve, table=twelve.table.assign(fact_reference_delay_s=own))
    used = aligned(mixed).other_labels(mixed.table, given)["reference_delay_s"]
    assert (used == np.where(own == "12.0", 12, 5)).all()
    with pytest.raises(InputError, match="No window has a reference"):
        alignment.labelled(twelve.table, Delay(900, Origin.GIVEN))


def test_the_papers_labelling_takes_the_reading_at_the_end(twelve):
    rows = aligned(twelve, reference_at="end").labelled(twelve.table, Delay(0, Origin.GIVEN))
    first = rows[rows["record"] == "simulated-0"]
    assert first["reference"].tolist() == list(twelve.references["simulated-0"].spo2[10:])


def test_a_real_devices_own_reading_is_found_to_be_about_10_s_late(real_data, tmp_path):
    log = pd.read_csv(real_data / "sensor-logs" / "smartcare.csv.gz")
    columns = {"TIMESTAMP_MS": "time_ms", "RED_ADC": "red", "IR_ADC": "ir", "SPO2_PCT": "spo2"}
    log = log.rename(columns=columns)
    for half, part in log.groupby(log.index >= len(log) / 2):
        part[["time_ms", "red", "ir"]].to_csv(tmp_path / f"{half}.csv", index=False)
        part[["time_ms", "spo2"]][::100].to_csv(tmp_path / f"{half}-ref.csv", index=False)
    rows = (f"{half}.csv,{half}-ref.csv" for half in (False, True))
    (tmp_path / "manifest.csv").write_text("\n".join(["file,reference", *rows]))
    found, unaligned = (spo2kit.calibrate(tmp_path, reference_delay_s=d) for d in ("auto", 0))
    assert found.metrics["reference_delay_s"] == pytest.approx(10, abs=3)
    assert found.metrics["a_rms"] < 0.8 * unaligned.metrics["a_rms"]
