"""What the picture of an analysis shows, for the page and the figure alike."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from spo2kit.learning.objections import LOWEST_VALIDATED_SPO2
from spo2kit.recording import Floats
from spo2kit.report.pages import BLUE, GREEN, GREY, INK, ORANGE, RED
from spo2kit.settings import BeatSettings, PreprocessSettings
from spo2kit.signal.clean import CleanSignal
from spo2kit.signal.filters import filter_signal
from spo2kit.signal.spans import runs, sample_at

COLOURS = {"red": RED, "ir": "#5b3a8c", "green": GREEN, "blue": BLUE, "ppg": INK}
LANDMARKS = {
    "foot": ("foot_s", GREY),
    "peak": ("peak_s", BLUE),
    "notch or inflection": ("notch_or_inflection_s", ORANGE),
    "diastolic peak": ("diastolic_s", GREEN),
}
# What a panel's scale always takes in, so that a small change looks small
LEAST_RANGES = {
    "SpO2 (%)": (90, 100),
    "Hypertension (%)": (0, 100),
    "Breaths (/min)": (10, 20),
    "Pleth var. (%)": (0, 20),
}
PALE_BLUE, PURPLE, PALE_RED, PALE_YELLOW = "#a9c9e6", "#8e44ad", "#f6d5d5", "#fbefc0"
MOST_MARKS = 150  # of one kind in view; more would hide the wave
SHORTEST_SHADE_S = 0.2
CUT_BEAT_S = 1.5  # a record begins within a beat, which is no fault
LANDMARK_BAND = PreprocessSettings("wideband", low_hz=0.3, high_hz=BeatSettings.landmark_band_hz)


class Analyzed(Protocol):
    """The data of a `spo2kit.Analysis`, which is all that drawing needs of it."""

    @property
    def summary(self) -> dict[str, Any]: ...
    @property
    def beats(self) -> pd.DataFrame: ...
    @property
    def series(self) -> pd.DataFrame: ...
    @property
    def signal(self) -> CleanSignal | None: ...


@dataclass(frozen=True, eq=False)
class Trace:
    """A ``wave`` of even samples, a ``line``, ``dots``, or ``marks`` that show only close up."""

    name: str
    kind: str
    colour: str
    time_s: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class Shade:
    """Stretches of time, as rows of start and stop, that are coloured in all panels."""

    name: str
    colour: str
    stretches_s: Floats


def panels(result: Analyzed) -> dict[str, list[Trace]]:
    """Return the traces of each panel that has any, by its title: results first, raw light last."""
    clean, beats, series = result.signal, result.beats, result.series
    if clean is None:
        return {}
    follows_rejected = beats["rejected"].shift(fill_value=False)
    beats = beats.assign(pulse_rate_bpm=beats["pulse_rate_bpm"].mask(follows_rejected))
    time_s, roles = clean.seconds(np.arange(clean.raw.shape[1])), clean.roles[: clean.n_leading]
    wide = filter_signal(clean.bridged[len(roles) - 1], clean.fs, LANDMARK_BAND)
    accepted = beats[~beats["rejected"]]

    def wave(name: str, role: str, values: Floats) -> Trace:
        return Trace(name, "wave", COLOURS[role], time_s, _without_outliers(values))

    def on_wave(name: str, kind: str, colour: str, times: Any) -> Trace:
        at_s = times.dropna().to_numpy()
        return Trace(name, kind, colour, at_s, sample_at(wide, (at_s - clean.start_s) * clean.fs))

    def per_beat(name: str, column: str, rows: Any = accepted, colour: str = GREY) -> Trace:
        return Trace(name, "dots", colour, rows["peak_s"].to_numpy(), rows[column].to_numpy())

    def per_window(name: str, column: str, colour: str = BLUE) -> Trace:
        return _per_window(name, colour, series, series[column].to_numpy(float))

    odd = {label: beats[beats["rhythm"] == label] for label in ("early", "delayed")}
    unvalidated = series[series["spo2"] < LOWEST_VALIDATED_SPO2]
    found = {
        "SpO2 (%)": [
            per_window("90% interval", "lower", PALE_BLUE),
            per_window("", "upper", PALE_BLUE),
            per_window("", "spo2"),
            Trace(
                f"under {LOWEST_VALIDATED_SPO2:g}%: not validated",
                "dots",
                RED,
                unvalidated["time_s"].to_numpy(),
                unvalidated["spo2"].to_numpy(float),
            ),
        ],
        "Hypertension (%)": _screen_traces(result),
        "Rate (bpm)": [
            per_beat("each beat", "pulse_rate_bpm"),
            per_window("window", "pulse_rate_bpm"),
            per_beat("early beat", "pulse_rate_bpm", odd["early"], ORANGE),
            per_beat("delayed beat", "pulse_rate_bpm", odd["delayed"], PURPLE),
        ],
        "Breaths (/min)": [per_window("", "breathing_rate_per_min")],
        "Pleth var. (%)": [per_window("", "pleth_variability_pct")],
        "R": [per_beat("", "ratio"), per_window("", "ratio")],
        "Landmarks": [
            wave("", "ppg", wide),
            *(
                on_wave(name, "marks", colour, accepted[column])
                for name, (column, colour) in LANDMARKS.items()
            ),
        ],
        # The second colour has the larger pulse, and would hide the first.
        "Filtered": [wave(role, role, clean.filtered[k]) for k, role in enumerate(roles)][::-1],
        **{f"Raw {role}": [wave("", role, clean.raw[k])] for k, role in enumerate(roles)},
    }
    shown = {t: [x for x in traces if np.isfinite(x.values).any()] for t, traces in found.items()}
    return {title: traces for title, traces in shown.items() if traces}


def _per_window(name: str, colour: str, series: pd.DataFrame, values: Floats) -> Trace:
    """Join the windows' values at their ends. A clip's only window is a level line across it."""
    time_s = series["time_s"].to_numpy()
    if len(series) == 1:
        time_s, values = np.append(0.0, time_s), values.repeat(2)
    return Trace(name, "line", colour, time_s, values)


def _screen_traces(result: Analyzed) -> list[Trace]:
    if result.summary.get("hypertension_probability") is None:
        return []
    percent = 100 * result.series["hypertension_probability"].to_numpy(float)
    ends_s = np.array([0, result.summary["duration_s"]])
    threshold = np.full(2, 100 * result.summary["screen_threshold"])
    return [
        Trace("threshold", "line", ORANGE, ends_s, threshold),
        _per_window("probability", BLUE, result.series, percent),
    ]


def shades(result: Analyzed) -> list[Shade]:
    """Return the kinds of stretch that the recording has. A later one covers an earlier one."""
    found = [
        Shade("no accepted beat", PALE_RED, rejected_stretches(result)),
        Shade("pause", PALE_BLUE, np.reshape(result.summary["pauses_s"], (-1, 2)).cumsum(axis=1)),
        Shade("in motion", PALE_YELLOW, moving_stretches(result)),
    ]
    return [shade for shade in found if len(shade.stretches_s)]


def moving_stretches(result: Analyzed) -> Floats:
    """Return the start and stop of each run of rows in motion. A row stands since the last one."""
    edges_s = np.append(0.0, result.series["time_s"].to_numpy(float))
    edges_s[-1] = result.summary["duration_s"]
    moving = result.series["in_motion"].to_numpy(bool)
    return edges_s[runs(moving)]


def rejected_stretches(result: Analyzed) -> Floats:
    """Return the start and stop of each stretch that no accepted beat covers."""
    accepted = result.beats[~result.beats["rejected"]]
    edges = accepted[["foot_s", "end_s"]].to_numpy().ravel() if len(accepted) else []
    stretches = np.concatenate([[0.0], edges, [result.summary["duration_s"]]]).reshape(-1, 2)
    if len(accepted) and not result.beats["rejected"].iloc[0] and stretches[0, 1] < CUT_BEAT_S:
        stretches = stretches[1:]
    return stretches[stretches[:, 1] - stretches[:, 0] > SHORTEST_SHADE_S]


def _without_outliers(values: Floats) -> Floats:
    """Keep a few wild samples from flattening the picture."""
    low, high = np.quantile(values[:: len(values) // 100_000 + 1], [0.03, 0.97])
    return values.clip(low - 1.5 * (high - low), high + 1.5 * (high - low))
