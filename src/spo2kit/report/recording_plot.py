"""The panels and median beat of one recording, as a Matplotlib figure."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from spo2kit.errors import InputError
from spo2kit.report import median_beat, pages
from spo2kit.report.panels import LEAST_RANGES, MOST_MARKS, Analyzed, Shade, Trace, panels, shades
from spo2kit.report.summary import card
from spo2kit.settings import check_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

    from spo2kit.report.figure import ReportFigure

N_BUCKETS = 1200  # into which a long trace is thinned: about one for each pixel
TITLE_IN, PANEL_IN, LEAST_PANELS_IN = 1.2, 1.15, 2.4
MEDIAN_BEAT = "Median beat"
HEADLINE = ("SpO2", "Pulse rate", "Hypertension")

Span = tuple[float, float]


def recording_figure(
    result: Analyzed, start_s: float, stop_s: float | None, titles: Sequence[str] | None
) -> "ReportFigure":
    """Draw what `spo2kit.Analysis.plot` describes."""
    span_s, about = _span_s(result.summary, start_s, stop_s), card(result.summary)
    shown, beat = panels(result), median_beat.median_beat(result)
    if titles is not None:
        titles = _checked(titles, [*shown, *([MEDIAN_BEAT] if beat else [])])
        shown = {title: shown[title] for title in titles if title != MEDIAN_BEAT}
        beat = beat if MEDIAN_BEAT in titles else None
    width_in, beat_in = median_beat.SIZE_IN
    heights_in = [max(PANEL_IN * len(shown), LEAST_PANELS_IN)] if shown or not beat else []
    heights_in += [beat_in] if beat else []
    lines = [f"{label}: {about.lines[label]}" for label in HEADLINE if label in about.lines]
    title = "\n".join([about.title, *lines]).strip()
    figure = pages.empty_figure(title, (width_in, TITLE_IN + sum(heights_in)))
    parts = figure.subfigures(len(heights_in), squeeze=False, height_ratios=heights_in)[:, 0]
    if shown or not beat:
        _draw_panels(parts[0], shown, shades(result), span_s)
    if beat:
        parts[-1].suptitle(beat.caption, fontsize=10)
        median_beat.draw(beat, pages.add_axes(parts[-1], 1, 3))
    return figure


def _draw_panels(
    figure: "FigureBase", shown: dict[str, list[Trace]], shaded: list[Shade], span_s: Span
) -> None:
    axes = pages.add_axes(figure, max(len(shown), 1), 1, sharex=True)
    for shade in shaded:
        _draw_shade(axes, shade, span_s)
    for axis, (label, traces) in zip(axes, shown.items(), strict=False):
        _draw_traces(axis, [_within(trace, span_s) for trace in traces])
        axis.update_datalim([(span_s[0], level) for level in LEAST_RANGES.get(label, ())])
        axis.set_ylabel(label, fontsize=9)
    if not shown:
        axes[0].set_yticks([])
    for axis in axes:
        if axis.get_legend_handles_labels()[0]:
            axis.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False)
    axes[-1].set(xlabel="Time (s)", xlim=span_s)
    figure.align_ylabels(axes)


def _span_s(summary: dict[str, Any], start_s: float, stop_s: float | None) -> Span:
    duration_s = max(summary["duration_s"], 1 / summary["fs"])  # an axis cannot be empty
    check_range("start_s", start_s, 0, duration_s)
    stop_s = duration_s if stop_s is None else min(stop_s, duration_s)
    if not start_s < stop_s:
        raise InputError(
            f"There is nothing to draw from {start_s:g} to {stop_s:g} s. Give a start before the "
            "stop."
        )
    return start_s, stop_s


def _checked(titles: Sequence[str], known: list[str]) -> list[str]:
    titles = [titles] if isinstance(titles, str) else list(titles)
    if missing := [title for title in titles if title not in known]:
        raise InputError(f"This analysis has no panel {missing[0]!r}. It has {known}.")
    return titles


def _draw_shade(axes: list["Axes"], shade: Shade, span_s: Span) -> None:
    in_view_s = shade.stretches_s.clip(*span_s)
    bars = [(start, stop - start) for start, stop in in_view_s if stop > start]
    for axis in axes if bars else []:
        axis.broken_barh(
            bars,
            (0, 1),
            transform=axis.get_xaxis_transform(),
            color=shade.colour,
            lw=0,
            label=shade.name if axis is axes[0] else "",
        )


def _draw_traces(axis: "Axes", traces: list[Trace]) -> None:
    is_crowded = any(trace.kind == "marks" and len(trace.values) > MOST_MARKS for trace in traces)
    for trace in traces:
        style: dict[str, Any] = {"color": trace.colour, "label": trace.name}
        if trace.kind in ("wave", "line"):
            is_dense = trace.kind == "wave" or len(trace.values) > N_BUCKETS
            axis.plot(*_envelope(trace), lw=0.7 if is_dense else 1.5, **style)
        elif len(trace.values) and not (trace.kind == "marks" and is_crowded):
            axis.plot(trace.time_s, trace.values, "o", ms=3, **style)
    axis.ticklabel_format(axis="y", useOffset=False)


def _within(trace: Trace, span_s: Span) -> Trace:
    """Cut a trace to what is in view, so that the scale suits that part."""
    start, stop = np.searchsorted(trace.time_s, span_s)
    reach = 1 if trace.kind in ("wave", "line") else 0  # a line runs on to the edges
    part = slice(max(start - reach, 0), stop + reach)
    return replace(trace, time_s=trace.time_s[part], values=trace.values[part])


def _envelope(trace: Trace) -> tuple[Any, Any]:
    """Thin a long trace to the lowest and highest value of each stretch."""
    if len(trace.values) <= 8 * N_BUCKETS:
        return trace.time_s, trace.values
    starts = np.arange(0, len(trace.values), len(trace.values) // N_BUCKETS)
    extremes = [operation.reduceat(trace.values, starts) for operation in (np.fmin, np.fmax)]
    return trace.time_s[starts].repeat(2), np.column_stack(extremes).ravel()
