"""A night against the clock on the wall."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from spo2kit.io.readings.trace import Trace
from spo2kit.io.text.stamps import HOUR_S
from spo2kit.oximetry.curve import HYPOXEMIA
from spo2kit.recording import Flags
from spo2kit.report import pages
from spo2kit.signal.spans import runs

if TYPE_CHECKING:
    from spo2kit.report.figure import ReportFigure

CLOSE_UP_S = 1200.0
_WIDTH_IN, _TITLE_IN, _DPI = 11.0, 0.5, 160
_MOST_TICKS = 13
_TICK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 5760)
_GAP: dict[str, Any] = {"color": "#c9ced6", "linewidth": 0.3, "zorder": 0}
_AWAKE: dict[str, Any] = {"color": "#fdf0c8", "linewidth": 0, "zorder": -1}


class NightData(Protocol):
    """The data of a `spo2kit.Night`, which is all that drawing needs of it."""

    @property
    def summary(self) -> dict[str, Any]: ...
    @property
    def events(self) -> pd.DataFrame: ...
    @property
    def trace(self) -> Trace: ...
    @property
    def asleep(self) -> Flags | None: ...


def night_figure(night: NightData, title: str = "") -> "ReportFigure":
    """Draw SpO2, pulse rate and movement, and the stretch with the most desaturations."""
    trace, close_up = night.trace, _busiest(night)
    has_pulse = night.summary["pulse_rate_bpm"] is not None
    has_motion = trace.motion is not None and bool(np.any(trace.motion > 0))
    heights = [2.7, *[1.4] * has_pulse, *[0.8] * has_motion, *[1.7] * bool(close_up)]
    size = (_WIDTH_IN, sum(heights) + _TITLE_IN * bool(title))
    figure, axes = pages.new_figure(title, size, len(heights), height_ratios=heights)
    figure.set_dpi(_DPI)
    _draw_spo2(axes[0], night, _floor([night]))
    _set_clock(axes[0], trace, 0, trace.duration_s)
    _add_legend(axes[0], has_stages=night.asleep is not None)
    if has_pulse:
        axes[1].plot(trace.time_s, trace.pulse_rate_bpm, color=pages.GREEN, linewidth=0.6)
        lowest, highest = axes[1].get_ylim()
        axes[1].set(ylim=(min(lowest, 45), max(highest, 90)), ylabel="Pulse (bpm)")
    last = has_pulse + has_motion
    if has_motion:
        axes[last].plot(trace.time_s, trace.motion, color=pages.GREY, linewidth=0.6)
        axes[last].set(ylim=(0, None), yticks=[], ylabel="Motion")
    for axis in axes[1 : last + 1]:
        _shade(axis, night)
        _set_clock(axis, trace, 0, trace.duration_s)
    axes[last].set_xlabel("Clock time" if trace.clock else "Time from the start (h:min)")
    if close_up:
        _draw_close_up(axes[-1], night, *close_up)
    return figure


def nights_figure(nights: Sequence[NightData]) -> bytes:
    """Draw each night's SpO2 on the same scales."""
    figure, axes = pages.new_figure("", (_WIDTH_IN, 0.3 + 1.35 * len(nights)), len(nights))
    longest_s = max(night.trace.duration_s for night in nights)
    for axis, night in zip(axes, nights, strict=True):
        _draw_spo2(axis, night, _floor(nights))
        _set_clock(axis, night.trace, 0, longest_s)
        axis.set_title(night.summary["name"][:100], loc="left", fontsize=9, parse_math=False)
    _add_legend(axes[0])
    return figure.to_png()


def _floor(nights: Sequence[NightData]) -> float:
    """Return the foot of the scale: 80, so that small changes look small, or as low as needed."""
    lowest = min(night.summary["spo2_min"] or 100 for night in nights)
    return min(80, (lowest - 1) // 5 * 5)


def _draw_spo2(axis: Any, night: NightData, floor: float) -> None:
    trace, events = night.trace, night.events
    axis.plot(trace.time_s, trace.spo2, color=pages.BLUE, linewidth=0.6)
    axis.axhline(HYPOXEMIA, color=pages.GREY, linewidth=0.8, linestyle="--")
    marks = {"transform": axis.get_xaxis_transform(), "linewidth": 0.7}
    for in_odi4, colour in ((False, pages.ORANGE), (True, pages.RED)):
        times_s = events["nadir_s"][events["in_odi4"] == in_odi4]
        axis.vlines(times_s, 0.95, 1, color=colour, **marks)
    axis.set_ylim(floor, 100 + 0.08 * (100 - floor))
    axis.set_yticks(np.arange(100, floor - 1, -5 if floor >= 75 else -10))
    axis.set_ylabel("SpO2 (%)")
    _shade(axis, night)


def _add_legend(axis: Any, has_stages: bool = False) -> None:
    from matplotlib.patches import Patch

    entries = {
        "Fall of 3 points": pages.ORANGE,
        "Fall of 4 or more": pages.RED,
        "No valid reading": _GAP["color"],
    } | ({"Not asleep": _AWAKE["color"]} if has_stages else {})
    axis.legend(
        handles=[Patch(color=colour, label=label) for label, colour in entries.items()],
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=0,
        ncols=len(entries),
        frameon=False,
        fontsize=9,
    )


def _shade(axis: Any, night: NightData) -> None:
    """Shade the time that does not count."""
    shades = [(np.isnan(night.trace.spo2), _GAP)]
    shades += [] if night.asleep is None else [(~night.asleep, _AWAKE)]
    for flags, style in shades:
        spans_s = [(start, stop - start) for start, stop in runs(flags) * night.trace.step_s]
        axis.broken_barh(spans_s, (0, 1), transform=axis.get_xaxis_transform(), **style)


def _set_clock(axis: Any, trace: Trace, start_s: float, stop_s: float) -> None:
    """Label round times. The axis is true time, so a clock change repeats or skips a label."""
    fitting = (step for step in _TICK_STEPS_MIN if stop_s - start_s <= _MOST_TICKS * 60 * step)
    step_s, clock = 60 * next(fitting, _TICK_STEPS_MIN[-1]), trace.clock
    ahead_s = clock.start_s % step_s if clock else 0.0
    ticks_s = np.arange(np.ceil((start_s + ahead_s) / step_s) * step_s - ahead_s, stop_s, step_s)
    if clock:
        form = "%d %b\n%H:%M" if clock.has_date and step_s > 2 * HOUR_S else "%H:%M"
        labels = [clock.at(tick_s).strftime(form) for tick_s in ticks_s]
        for change in clock.changes:
            axis.axvline(change.time_s, color="black", linewidth=0.8, linestyle=":")
    else:
        labels = [f"{tick_s // HOUR_S:.0f}:{tick_s % HOUR_S / 60:02.0f}" for tick_s in ticks_s]
    axis.set_xticks(ticks_s, labels)
    axis.set_xlim(start_s, stop_s)


def _busiest(night: NightData) -> tuple[float, float] | None:
    """Return the `CLOSE_UP_S` in which the falls add up deepest; None if there is no need."""
    starts_s, duration_s = night.events["start_s"].to_numpy(), night.trace.duration_s
    if not len(starts_s) or duration_s < 2 * CLOSE_UP_S:
        return None
    margin_s = 60.0
    total = np.append(0, np.cumsum(night.events["depth"]))
    ends = np.searchsorted(starts_s, starts_s + CLOSE_UP_S - 2 * margin_s)
    first_s = starts_s[np.argmax(total[ends] - total[:-1])] - margin_s
    first_s = float(np.clip(first_s, 0, duration_s - CLOSE_UP_S))
    return first_s, first_s + CLOSE_UP_S


def _draw_close_up(axis: Any, night: NightData, start_s: float, stop_s: float) -> None:
    trace, events = night.trace, night.events
    is_shown = (trace.time_s >= start_s) & (trace.time_s <= stop_s)
    time_s, spo2 = trace.time_s[is_shown], trace.spo2[is_shown]
    axis.plot(time_s, spo2, color=pages.BLUE, linewidth=1, drawstyle="steps-post")
    ends_s = events["start_s"] + events["length_s"]
    for event in events[(ends_s > start_s) & (events["start_s"] < stop_s)].itertuples():
        axis.fill_between(
            time_s,
            np.minimum(spo2, event.baseline),
            event.baseline,
            where=(time_s >= event.start_s) & (time_s <= event.start_s + event.length_s),
            step="post",
            color=pages.RED if event.in_odi4 else pages.ORANGE,
            alpha=0.35,
            linewidth=0,
        )
    title = f"The {CLOSE_UP_S / 60:.0f} minutes with the most desaturation, each fall's area filled"
    axis.set_title(title, loc="left", fontsize=10)
    axis.set_ylabel("SpO2 (%)")
    axis.locator_params(axis="y", integer=True, nbins=5)
    _shade(axis, night)
    _set_clock(axis, trace, start_s, stop_s)
