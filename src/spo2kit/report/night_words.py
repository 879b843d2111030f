"""A night in words."""

from collections.abc import Mapping
from typing import Any

from spo2kit.card import Card, marks_of
from spo2kit.recording import SIMULATED_SIGNAL

NO_DIAGNOSIS = "These figures describe the recording. They are not a diagnosis."
RULE = "falls of 10 s or more from the level just before, but no returns from a brief rise"
WHY_THE_DEVICE_DIFFERS = "its own rule counts only quick falls with a quick recovery"


def span(seconds: float | None) -> str:
    """Write a length of time in the two units that suit it."""
    if seconds is None:
        return "-"
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        hours, minutes = divmod(round(seconds / 60), 60)
        return f"{hours} h {minutes:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def origin(summary: Mapping[str, Any]) -> str:
    """Say where the SpO2 came from, and how far it can be trusted."""
    if summary["source"] == "readings":
        return f"the oximeter's readings, one each {summary['step_s']:g} s"
    if summary["simulated"]:
        return "raw PPG, by a simulated model"
    return "raw PPG, by your model" if summary["calibrated"] else "raw PPG, uncalibrated"


def describe(summary: Mapping[str, Any]) -> dict[str, str]:
    """Return the lines of a readable summary, by their labels."""
    valid_s, n_gaps = summary["valid_s"], summary["n_gaps"]
    recorded = span(summary["duration_s"])
    if summary["start"]:
        recorded += f", from {summary['start']} to {summary['end']}"
    sleep_s = summary["sleep_s"]
    share = valid_s / (sleep_s or summary["duration_s"])
    lines = {"Recorded": recorded}
    if sleep_s is not None:
        lines["Asleep"] = f"{span(sleep_s)}, and all figures are for that time"
    lines |= {
        "Valid time": f"{span(valid_s)} ({share:.0%}; {n_gaps or 'no'} gap{'s' * (n_gaps != 1)})",
        "SpO2": f"none. {summary['reason']}",
    }
    if valid_s:
        when = (summary["spo2_min_time"] or "")[-8:] or span(summary["spo2_min_s"])
        lines["SpO2"] = "mean {spo2_mean:.1f}%, lowest {spo2_min:.0f}% at ".format(**summary) + when
        for limit in (90, 88):
            below_s = summary[f"seconds_below_{limit}"]
            lines[f"Below {limit}%"] = f"{span(below_s)} ({below_s / valid_s:.1%} of valid time)"
        if summary["longest_below_88_s"]:
            lines["Below 88%"] += f", at most {span(summary['longest_below_88_s'])} on end"
        lines |= _falls(summary)
    if summary["pulse_rate_bpm"] is not None:
        lines["Pulse rate"] = (
            "mean {pulse_rate_bpm:.0f} bpm ({pulse_rate_min_bpm:.0f}-{pulse_rate_max_bpm:.0f})"
        ).format(**summary)
    return lines | {"From": origin(summary)}


def card(summary: Mapping[str, Any]) -> Card:
    """Return what a night shows of itself."""
    marks = marks_of(
        is_signal_simulated=SIMULATED_SIGNAL in summary["warnings"],
        is_model_simulated=summary["simulated"],
        is_uncalibrated=summary["source"] == "ppg" and not summary["calibrated"],
    )
    gist = f"{span(summary['duration_s'])}, no SpO2. {summary['reason']}"
    if summary["valid_s"]:
        spo2 = "mean SpO2 {spo2_mean:.1f}%, lowest {spo2_min:.0f}%".format(**summary)
        index = "no ODI" if summary["odi3"] is None else f"ODI 3 of {summary['odi3']:.1f} an hour"
        gist = f"{span(summary['valid_s'])} valid, {spo2}, {index}"
    return Card(str(summary["name"]), marks, gist, describe(summary), summary["warnings"])


def _falls(summary: Mapping[str, Any]) -> dict[str, str]:
    if summary["odi3"] is None:
        return {"ODI 3": "none", "ODI 4": "none"}
    lines, own = {}, []
    for depth in (3, 4):
        count = summary[f"n_events{depth}"]
        falls = f"{count} fall{'s' * (count != 1)} of {depth} points or more"
        lines[f"ODI {depth}"] = f"{summary[f'odi{depth}']:.1f} an hour ({falls})"
        if (index := summary[f"device_odi{depth}"]) is not None:
            own.append(f"ODI {depth} of {index:.1f}")
    if own:
        lines["The device"] = f"{' and '.join(own)} in all it recorded; {WHY_THE_DEVICE_DIFFERS}"
    lines["Hypoxic burden"] = f"{summary['hypoxic_burden']:.1f} % min an hour"
    if summary["n_events3"]:
        lines["Hypoxic burden"] += (
            f"; a fall lasts {span(summary['event_length_mean_s'])} on average"
        )
    left_out = f" ({summary['n_returns']:,} here)" if summary["n_returns"] else ""
    return lines | {"Counted": RULE + left_out}
