import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import spo2kit
from night.planted import lab_text, moments, plant, ring_text, viatom_bytes
from spo2kit.cli import app, batch
from support import save_log, steady

PLANTED = plant(hours=1)


@pytest.fixture
def spo2(tmp_path, monkeypatch):
    """Run the command beside a folder of two nights."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "nights").mkdir()
    (tmp_path / "nights" / "ring.csv").write_text(ring_text(PLANTED.readings(4)))
    (tmp_path / "nights" / "lab.txt").write_text(lab_text(PLANTED.readings(1), rate=1))
    return lambda *arguments: CliRunner().invoke(app, list(arguments))


def test_one_night_as_text_json_events_and_a_page(spo2, tmp_path):
    text = spo2("night", "nights/ring.csv", "--events", "events.csv", "--report", "night.html")
    assert re.search(rf"ODI 3 +{PLANTED.count(3)}\.0 an hour", text.stdout)
    events = pd.read_csv("events.csv")
    assert events["start_s"].tolist() == pytest.approx(PLANTED.starts_s[PLANTED.depths > 3], abs=16)
    assert {"start", "depth", "length_s", "area_pct_s"} <= set(events)
    page = (tmp_path / "night.html").read_text()
    assert spo2kit.DISCLAIMER in page
    assert events["start"][0] in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    printed = json.loads(spo2("night", "nights/ring.csv", "--json").stdout)
    assert printed == {
        "file": "nights/ring.csv",
        **spo2kit.analyze_night("nights/ring.csv").summary,
    }
    assert {"valid_s", "spo2_mean", "spo2_min", "seconds_below_90", "odi3", "odi4"} <= set(printed)


def test_several_nights_give_a_table_in_spite_of_a_bad_file(spo2, tmp_path):
    (tmp_path / "nights" / "=<b>$x^$.csv").write_text(ring_text(np.full(50, np.nan)))
    (tmp_path / "nights" / "notes.txt").write_text("slept well")
    for _ in range(2):  # the second run finds the first one's table among the nights
        done = spo2("night", "nights", "--table", "nights/all.xlsx", "--report", "all.html")
        assert "1 of 4 files" in str(done.exception)
    rows = pd.read_excel("nights/all.xlsx", engine="openpyxl").set_index("name")
    assert rows["odi3"].dropna().to_dict() == dict.fromkeys(
        ["lab.txt", "ring.csv"], PLANTED.count(3)
    )
    assert rows["error"].dropna().index.tolist() == ["notes.txt"]
    assert openpyxl.load_workbook("nights/all.xlsx").active["B2"].data_type == "s"
    assert "<b>" not in (tmp_path / "all.html").read_text()


def test_a_joined_night_within_hours_and_sleep(spo2, tmp_path):
    (tmp_path / "parts").mkdir()
    for number, (half, start) in enumerate(
        zip(np.split(PLANTED.readings(4), 2), moments(2, 1800), strict=True)
    ):
        (tmp_path / "parts" / f"2026010523100{number}").write_bytes(viatom_bytes(half, start=start))
    (tmp_path / "parts" / "stages.txt").write_text("W\n" * 40 + "N2\n" * 80)
    flags = ["--sleep", "parts/stages.txt", "--from", "23:20", "--to", "0:00", "--report", "a.html"]
    text = spo2("night", "parts", "--join", *flags).stdout
    assert re.search("Asleep +29 min 56 s", text)
    assert "ODI 3 of 14.0 and ODI 4 of 10.0" in text
    assert "Azarbarzin" in (tmp_path / "a.html").read_text()
    assert "one night" in str(spo2("night", "parts", *flags).exception)
    assert "overwrite" in str(spo2("night", "parts", *flags[:2], "--events", flags[1]).exception)


def test_no_input_is_overwritten(spo2):
    assert "overwrite" in str(spo2("night", "nights", "--events", "nights/ring.csv").exception)


def test_a_batch_gives_the_same_on_several_cores(spo2, tmp_path, monkeypatch):
    save_log(steady(80, 25), tmp_path / "nights" / "raw.csv")
    alone = spo2("night", "nights", "missing.csv", "--json").stdout
    monkeypatch.setattr(batch, "WORTH_SHARING_S", 0)
    assert spo2("night", "nights", "missing.csv", "--json").stdout == alone
    sources = [json.loads(line).get("source") for line in alone.splitlines()]
    assert sources == ["readings", "ppg", "readings", None]


@pytest.mark.parametrize("name", ["ring.csv", "lab.txt"])
def test_analyze_points_to_night(spo2, name):
    done = spo2("analyze", f"nights/{name}")
    assert "spo2 night" in f"{done.stdout} {done.exception}"


def test_a_simulated_logs_true_spo2_is_marked_as_simulated(spo2):
    spo2("simulate", "log.csv")
    assert "simulated signal" in repr(spo2kit.analyze_night("log.csv", spo2="simulated_spo2"))


def test_the_page_of_a_long_bad_night_is_small(tmp_path):
    spo2 = plant(hours=12, pause_s=(0, 5)).readings(0.25, noise=0.5)
    spo2[::400] = 0
    spo2kit.analyze_night(spo2, fs=4).save_report(tmp_path / "night.html")
    assert (tmp_path / "night.html").stat().st_size < 1e6
