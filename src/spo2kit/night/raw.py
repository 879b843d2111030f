"""A trace from raw PPG, by way of `spo2kit.analyze`."""

from typing import Any

import numpy as np
import pandas as pd

from spo2kit.analysis import Analysis, ModelLike, analyze, choose_model
from spo2kit.errors import InputError
from spo2kit.io.readings.oximeter import RawNight
from spo2kit.io.readings.trace import SPO2_RANGE, Clock, Trace
from spo2kit.night.events import LOOK_BACK_S
from spo2kit.recording import Floats
from spo2kit.settings import FeatureSettings
from spo2kit.signal.spans import runs

LONGEST_WINDOW_S = 16.0
OUTLIER_MEDIAN_S = 5.0
LASTING_MOTION_S = 40.0
MOTION_MEAN_S = 15.0
MOTION_CEILING = 0.65  # as a quantile of the minutes around
NOTABLE_MOTION_SHARE = 0.2


def measure_raw(raw: RawNight, model: ModelLike) -> tuple[Trace, dict[str, Any]]:
    """Return the trace, and the keys of the summary that say where it came from."""
    model = choose_model(model, None)
    analysis = analyze(raw.held.pop(), model)
    if analysis.summary["spo2"] is not None and analysis.series["spo2"].isna().all():
        raise InputError("The model gives one SpO2 a record. A night needs a model of windows.")
    keys = ("name", "model", "calibrated", "simulated", "reason", "reason_code")
    about = {key: analysis.summary[key] for key in keys} | {"source": "ppg"}
    trace = _trace(analysis, model.settings.features, raw.clock)
    unused = "It was measured from its raw PPG; --spo2 takes its own SpO2 column instead."
    return trace.with_warnings(unused) if raw.has_readings else trace, about


def _trace(analysis: Analysis, settings: FeatureSettings, clock: Clock | None) -> Trace:
    """Put each window's values at its middle, since a trailing window is late by half of itself."""
    series, step_s = analysis.series, settings.step_s
    n_steps = max(round(analysis.summary["duration_s"] / step_s), 1)
    middles_s = series["time_s"].to_numpy(float) - settings.window_s / 2
    places = np.round(middles_s / step_s).astype(int).clip(0, n_steps - 1)
    spo2, pulse = np.full((2, n_steps), np.nan)
    in_motion = series["in_motion"].astype(bool)
    steadied = _steadied(series["spo2"].astype(float), in_motion, step_s)
    spo2[places] = steadied.clip(max=SPO2_RANGE[1])
    pulse[places] = series["pulse_rate_bpm"].to_numpy(float)
    for values in (spo2, pulse):
        _fill_overlapped(values, round(settings.window_s / step_s))
    warnings = list(analysis.summary["warnings"])
    if analysis.summary["spo2"] is not None and not analysis.summary["calibrated"]:
        warnings.append(
            "Without --model the depth of each fall may be far off, and with it the index."
        )
    if (share := in_motion[np.isfinite(steadied)].mean()) > NOTABLE_MOTION_SHARE:
        warnings.append(
            f"{share:.0%} of the SpO2 was measured in movement, where small falls are less sure."
        )
    if settings.window_s > LONGEST_WINDOW_S:
        warnings.append(
            f"Windows of {settings.window_s:g} s flatten short desaturations, so the index is "
            "too low. Use a model with a shorter window."
        )
    return Trace(spo2, pulse, step_s, clock, tuple(warnings))


def _steadied(spo2: pd.Series, in_motion: pd.Series, step_s: float) -> Floats:
    """Keep the error of SpO2 in movement, which is as large as a small fall, from making events.

    In lasting movement take a mean, and cut off its highest swings, which would raise baselines.
    """

    def around(values: pd.Series, seconds: float, needed: float = 0.0) -> Any:
        width = round(seconds / step_s) // 2 * 2 + 1
        return values.rolling(width, center=True, min_periods=max(round(needed * width), 1))

    calm = around(spo2, OUTLIER_MEDIAN_S, needed=0.6).median()
    mean = around(calm, MOTION_MEAN_S, needed=0.6).mean()
    capped = np.minimum(mean, around(mean, LOOK_BACK_S).quantile(MOTION_CEILING))
    is_lasting = around(in_motion, LASTING_MOTION_S).mean() > 0.5
    return np.where(spo2.isna(), np.nan, np.where(is_lasting, capped, calm))


def _fill_overlapped(values: Floats, n_window: int) -> None:
    """Fill the moments that lie within an answered window on either side, though at no middle."""
    known = np.flatnonzero(np.isfinite(values))
    is_covered = np.zeros(len(values), bool)
    for start, stop in runs(np.isnan(values)) if len(known) else []:
        n_sides = int(start > 0) + int(stop < len(values))
        if stop - start <= n_sides * n_window / 2:
            is_covered[start:stop] = True
    if is_covered.any():
        values[is_covered] = np.interp(np.flatnonzero(is_covered), known, values[known])
