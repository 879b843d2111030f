"""The pulse as followed: one value a second."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spo2kit.recording import Flags, Floats
from spo2kit.tracking.beat_evidence import BeatEvidence
from spo2kit.tracking.states import Source


@dataclass(frozen=True, eq=False)
class Track:
    """Each array has a value for each of `time_s`.

    Parameters
    ----------
    source
        A `Source`: clean beats, the spectra, or nothing.
    pulse_rate_bpm, ratio, perfusion_pct
        NaN where unknown. Under movement, the last two are known only for red and IR.
    confidence
        The share of the belief that lies near the rate; 1 for beats.
    is_overruled
        Whether convincing beats were not believed.
    in_motion, is_clipped
        Whether the spectra show movement, and whether clipping spoils their R.
    ratio_was_normal
        Whether R has been that of normal saturation by now, which rules out swapped colours.
    """

    time_s: Floats
    source: NDArray[np.int8]
    pulse_rate_bpm: Floats
    ratio: Floats
    perfusion_pct: Floats
    confidence: Floats
    is_overruled: Flags
    in_motion: Flags
    is_clipped: Flags
    ratio_was_normal: Flags

    @classmethod
    def of_beats(cls, beats: BeatEvidence) -> Self:
        """Return the track that the beats alone would give."""
        time_s, convincing = beats.windows.time_s, beats.convincing
        return cls(
            time_s,
            source=np.where(convincing, Source.BEATS.value, Source.NOTHING.value).astype(np.int8),
            pulse_rate_bpm=np.where(convincing, beats.pulse_rate_bpm, np.nan),
            ratio=np.where(convincing, beats.ratio, np.nan),
            perfusion_pct=np.where(convincing, beats.perfusion_pct, np.nan),
            confidence=convincing.astype(float),
            is_overruled=np.zeros(len(time_s), bool),
            in_motion=np.zeros(len(time_s), bool),
            is_clipped=np.zeros(len(time_s), bool),
            ratio_was_normal=np.zeros(len(time_s), bool),
        )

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
