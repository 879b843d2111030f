"""The figures of a night, from its cleaned trace and its events."""

from itertools import pairwise
from typing import Any

import numpy as np

from spo2kit.io.readings.trace import Trace
from spo2kit.io.text.stamps import HOUR_S
from spo2kit.night.events import Event
from spo2kit.recording import Flags, Floats
from spo2kit.signal.spans import runs

DEPTHS = (3, 4)
BAND_EDGES = (0, 70, 80, 85, 88, 90, 95, 101)


def figures(trace: Trace, events: list[Event] | None, counts: Flags) -> dict[str, Any]:
    """Return the figures of the time that `counts` by their JSON keys, None where there is none."""
    counted = np.where(counts, trace.spo2, np.nan)
    spo2 = counted[np.isfinite(counted)]
    pulse = trace.pulse_rate_bpm[np.isfinite(trace.pulse_rate_bpm) & counts]
    valid_s, clock = len(spo2) * trace.step_s, trace.clock
    lowest_s = float(np.nanargmin(counted) * trace.step_s) if valid_s else None
    found: dict[str, Any] = {
        "start": clock.text(0) if clock else None,
        "end": clock.text(trace.duration_s) if clock else None,
        "duration_s": trace.duration_s,
        "step_s": trace.step_s,
        "valid_s": valid_s,
        "n_gaps": len(runs(np.isnan(trace.spo2) & counts)),
        "spo2_mean": _or_none(np.mean, spo2),
        "spo2_min": _or_none(np.min, spo2),
        "spo2_min_time": clock.text(lowest_s) if clock and lowest_s is not None else None,
        "spo2_min_s": lowest_s,
    }
    for limit in (90, 88):
        below_s = np.count_nonzero(spo2 < limit) * trace.step_s
        found[f"seconds_below_{limit}"] = below_s if valid_s else None
    longest_s = np.diff(runs(counted < 88)).max(initial=0) * trace.step_s
    return found | {
        "longest_below_88_s": longest_s if valid_s else None,
        **(dict.fromkeys(_of_events([], 1.0)) if events is None else _of_events(events, valid_s)),
        "pulse_rate_bpm": _or_none(np.mean, pulse),
        "pulse_rate_min_bpm": _or_none(np.min, pulse),
        "pulse_rate_max_bpm": _or_none(np.max, pulse),
        "seconds_in_band": seconds_in_band(spo2, trace.step_s),
    }


def device_indices(trace: Trace) -> dict[str, float | None]:
    """Return the oximeter's own counts, per valid hour of all that it recorded."""
    hours = np.count_nonzero(np.isfinite(trace.spo2)) * trace.step_s / HOUR_S
    own = trace.device_counts if hours else {}
    return {f"device_odi{depth}": own[depth] / hours if depth in own else None for depth in DEPTHS}


def _of_events(falls: list[Event], valid_s: float) -> dict[str, Any]:
    events, hours = [fall for fall in falls if not fall.is_return], valid_s / HOUR_S
    found: dict[str, Any] = {}
    for depth in DEPTHS:
        count = sum(event.reaches(depth) for event in events)
        found |= {f"odi{depth}": count / hours, f"n_events{depth}": count}
    return found | {
        "n_returns": len(falls) - len(events),
        "hypoxic_burden": sum(event.area_pct_s for event in events) / 60 / hours,
        "event_length_mean_s": _or_none(np.mean, np.array([event.length_s for event in events])),
    }


def seconds_in_band(spo2: Floats, step_s: float) -> dict[str, float]:
    """Return the time in each band, the highest first. The band 90-94 reaches up to 95."""
    counts = np.histogram(spo2, BAND_EDGES)[0]
    labels = [f"{low}-{high - 1}" if low else f"<{high}" for low, high in pairwise(BAND_EDGES)]
    return dict(zip(labels[::-1], (counts[::-1] * step_s).tolist(), strict=True))


def _or_none(statistic: Any, values: Floats) -> float | None:
    return float(statistic(values)) if len(values) else None
