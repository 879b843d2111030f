"""The tracker's verdicts: one a second. No later step changes them."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spo2kit.reasons import Codes, no_reasons
from spo2kit.recording import Flags, Floats
from spo2kit.tracking.states import Source


@dataclass(frozen=True, eq=False)
class Track:
    """Each array has a value for each of `time_s`. Numbers are NaN where unknown.

    Parameters
    ----------
    source, pulse_rate_bpm, reason_code
        The verdict: a `Source` and a rate, or why there is no pulse.
    live_rate_bpm
        The likeliest rate from the past alone. It sets R's filter, so that hindsight moves no R.
    confidence
        The share of the belief that lies near the rate; 1 for beats.
    in_motion, rest_power
        Whether there is movement, and the power of the light's slope when there last was none.
    ratio, ratio_se, perfusion_pct
        What the spectra of red and IR give in movement, with the standard error of R.
    ratio_was_normal
        Whether R has been that of normal saturation by now, which rules out swapped colours.
    """

    time_s: Floats
    source: NDArray[np.int8]
    pulse_rate_bpm: Floats
    reason_code: Codes
    live_rate_bpm: Floats
    confidence: Floats
    in_motion: Flags
    rest_power: Floats
    ratio: Floats
    ratio_se: Floats
    perfusion_pct: Floats
    ratio_was_normal: Flags

    @classmethod
    def undecided(cls, time_s: Floats) -> Self:
        """Return a track for the tracker to fill in."""
        count = len(time_s)
        values: dict[str, Any] = {field.name: np.full(count, np.nan) for field in fields(cls)}
        values |= {
            "time_s": time_s,
            "source": np.full(count, Source.BEATS, np.int8),
            "reason_code": no_reasons(count),
            "confidence": np.ones(count),
            "in_motion": np.zeros(count, bool),
            "ratio_was_normal": np.zeros(count, bool),
        }
        return cls(**values)

    def joined(self, later: Self, most_s: int) -> Self:
        """Return the last `most_s` seconds of this track and a `later` one, on the later clock."""
        both = {
            name: np.concatenate((values, vars(later)[name]))[-most_s:]
            for name, values in vars(self).items()
        }
        both["time_s"] = later.time_s[-1] - np.arange(len(both["time_s"]))[::-1]
        return type(self)(**both)

    def part(self, seconds: slice) -> Self:
        """Return a view of some seconds."""
        return type(self)(*(values[seconds] for values in vars(self).values()))
