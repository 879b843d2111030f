"""Breathing rate: on patients and volunteers, on simulations, and what it costs"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import spo2kit
from benchmarks.bench import print_table, real_data, two_channels
from spo2kit.features.breathing import WINDOW_S, BreathTracker
from spo2kit.features.measure import measure
from spo2kit.features.vitals import vital_signs

RIGHT_PER_MIN = 2.0  # between the annotators too
SPEEDS = (0.6, 1.0, 1.6)  # at which the records are played, to reach other rates
BANDS_PER_MIN = (0, 12, 20, np.inf)
FIRST_SEED = 1000  # the tuning took lower ones
RATES_PER_MIN = np.geomspace(6, 50, 30)
DURATION_S, HOLD_S = 150, 60
UNBREATHING = {"breathing_depth": 0.0}
SCENES: dict[str, dict[str, Any]] = {
    "Breathing at 6-50 a minute": {},
    "A third as deep, with 5 times the noise": {"breathing_depth": 1 / 3, "noise": 5},
    "With slow waves 1.5 times the breath": {"slow_waves": 1.5},
    "With bursts of movement": {"motion": True},
    "With extra beats": {"rhythm": "extra_beats"},
    "With an irregular rhythm": {"irregularity": 0.25},
    "With a pulse of 60": {"pulse_rate_bpm": 60},
    "No breathing": UNBREATHING,
    "No breathing, with extra beats": UNBREATHING | {"rhythm": "extra_beats"},
    "No breathing, with slow waves": UNBREATHING | {"slow_waves": 1.0},
}


def main() -> None:
    if (records := real_data("bidmc")) and (breaths := real_data("bidmc-breaths")):
        headings = ["BIDMC", "Speed", "Records", "Answered", "Within 2", "Median MAE", "Mean MAE"]
        print_table(headings, [row for x in SPEEDS for row in real_rows(records, breaths, x)])
    if folder := real_data("marsh"):
        headings = ["MARSH, true rate", "Seconds", "Answered", "Within 2", "MAE"]
        print_table(headings, marsh_rows(folder))
    print_table(
        ["Simulated", "Answered", "Of those, within 2"],
        [(title, *simulated_shares(options)) for title, options in SCENES.items()],
    )
    print(f"Of simulated breathing at 64-100 a minute, {too_fast_share():.1%} gets a rate.\n")
    print(f"A simulated breath-hold blanks the rate within {longest_to_blank_s():.0f} s.\n")
    cases = {
        "8 min at 500 Hz, still": two_channels(480, 500, motion=False),
        "8 min at 500 Hz, with bursts of movement": two_channels(480, 500),
        "An hour at 100 Hz, still": two_channels(3600, 100, motion=False),
    }
    if records:
        cases["BIDMC, real"] = spo2kit.read(min(records.glob("*.hea")))
    print_table(
        ["Simulated, unless real", "`analyze` takes longer by"],
        [(title, f"{added_time(recording):.1%}") for title, recording in cases.items()],
    )


def real_rows(records: Path, breaths: Path, speed: float) -> Iterator[list[Any]]:
    """Every second record, from the first, is of the tuning half."""
    errors = [
        record_errors(header, breaths / f"{header.stem}.csv", speed)
        for header in sorted(records.glob("*.hea"))
    ]
    halves = {"Tuning half": errors[::2], "Other half": errors[1::2]} if speed == 1 else {}
    for title, part in (halves | {"All": errors}).items():
        pooled, maes = pd.concat(part), pd.Series([each.mean() for each in part]).dropna()
        shares = pooled.notna().mean(), (pooled.dropna() <= RIGHT_PER_MIN).mean()
        figures = [*(f"{share:.1%}" for share in shares), f"{maes.median():.2f}"]
        yield [title, speed, f"{len(maes)} of {len(part)}", *figures, f"{maes.mean():.2f}"]


def record_errors(header: Path, breaths: Path, speed: float) -> pd.Series:
    recording, marks = spo2kit.read(header), pd.read_csv(breaths, skipinitialspace=True)
    played = spo2kit.Recording(recording.channels, speed * recording.fs)
    return scored(played, *(marks[name].dropna().to_numpy() / played.fs for name in marks))["error"]


def marsh_rows(folder: Path) -> Iterator[list[Any]]:
    parts = []
    for path in sorted(folder.glob("*.csv.gz")):
        marks = pd.read_csv(folder / path.name.replace(".csv.gz", "-marks.csv")).groupby("mark")
        both = (marks["time_s"].get_group(name).to_numpy() for name in ("nasal", "impedance"))
        parts.append(scored(spo2kit.read(path, fs=125), *both))
    seconds = pd.concat(parts)
    bands = pd.cut(seconds["truth"], BANDS_PER_MIN, labels=["Up to 12", "12-20", "Over 20"])
    for title, errors in [
        *seconds["error"].groupby(bands, observed=True),
        ("All", seconds["error"]),
    ]:
        shares = errors.notna().mean(), (errors.dropna() <= RIGHT_PER_MIN).mean()
        yield [title, len(errors), *(f"{share:.1%}" for share in shares), f"{errors.mean():.2f}"]


def scored(recording: spo2kit.Recording, *breaths_s: np.ndarray) -> pd.DataFrame:
    """Return the seconds on which two sets of marks agree. The error is NaN if unanswered."""
    series = spo2kit.analyze(recording).series
    time_s = series["time_s"].to_numpy()
    first, second = (counted_per_min(each, time_s) for each in breaths_s)
    truth = (first + second) / 2
    seconds = {"truth": truth, "error": np.abs(series["breathing_rate_per_min"].to_numpy() - truth)}
    return pd.DataFrame(seconds)[(time_s >= WINDOW_S) & (np.abs(first - second) <= RIGHT_PER_MIN)]


def counted_per_min(breaths_s: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    first, stop = np.searchsorted(breaths_s, [time_s - WINDOW_S, time_s], side="right")
    span_s = breaths_s.take(stop - 1, mode="clip") - breaths_s.take(first, mode="clip")
    return 60 * (stop - 1 - first) / np.where(span_s > 0, span_s, np.nan)


def simulated_rates(options: dict[str, Any]) -> Iterator[tuple[float, pd.Series]]:
    """Give each true rate, and the rates found by the second. The pulse is fast enough for it."""
    for seed, rate in enumerate(RATES_PER_MIN, FIRST_SEED):
        usual = {"motion": False, "pulse_rate_bpm": max(55 + seed * 17 % 45, 2.5 * rate)}
        made = spo2kit.simulate(
            DURATION_S, seed=seed, breathing_rate_per_min=rate, **usual | options
        )
        series = spo2kit.analyze(made.recording).series.set_index("time_s")
        yield rate, series["breathing_rate_per_min"].loc[WINDOW_S:]


def simulated_shares(options: dict[str, Any]) -> tuple[str, str]:
    errors = pd.concat((found - rate).abs() for rate, found in simulated_rates(options))
    right = f"{(errors.dropna() <= RIGHT_PER_MIN).mean():.1%}"
    return f"{errors.notna().mean():.1%}", right if options.get("breathing_depth", 1) else ""


def too_fast_share() -> float:
    shares = []
    for seed, rate in enumerate(np.linspace(64, 100, 60), FIRST_SEED):
        options = {"breathing_rate_per_min": rate, "pulse_rate_bpm": 55 + seed * 37 % 125}
        made = spo2kit.simulate(DURATION_S, seed=seed, motion=False, **options)
        series = spo2kit.analyze(made.recording).series.set_index("time_s")
        shares.append(series["breathing_rate_per_min"].loc[WINDOW_S:].notna().mean())
    return float(np.mean(shares))


def longest_to_blank_s() -> float:
    held = simulated_rates({"breath_hold_s": (HOLD_S, DURATION_S)})
    return max((found.last_valid_index() or 0) + 1 - HOLD_S for _, found in held)


def added_time(recording: spo2kit.Recording) -> float:
    """Return the processor time of breathing, over that of the rest of `analyze`."""
    measured = measure(recording, spo2kit.Settings())
    vitals = vital_signs(measured, measured.windows())

    def follow() -> None:
        BreathTracker().follow(measured.clean, measured.beats, vitals).overall()

    works = follow, partial(spo2kit.analyze, recording)
    own, whole = np.median([[processor_s(work) for work in works] for _ in range(21)], axis=0)
    return own / (whole - own)


def processor_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
