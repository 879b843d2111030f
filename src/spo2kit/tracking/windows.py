"""Trailing windows, each with the beats that were complete by its end."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from spo2kit.recording import Flags, Floats, Ints
from spo2kit.settings import FeatureSettings
from spo2kit.signal.beats import Beats
from spo2kit.signal.spans import following, span_rows

_NAN = np.array([np.nan])


@dataclass(frozen=True, eq=False)
class Windows:
    """Trailing windows, each holding the beats from `first` up to but not including `stop`.

    Of all beats, the `eligible` ones were seen whole, and the `usable` ones are accepted too.
    """

    time_s: Floats
    length_s: float
    first: Ints
    stop: Ints
    eligible: Flags
    usable: Flags

    def count(self, marked: Flags) -> Ints:
        """Return how many of each window's beats are `marked`."""
        total = np.zeros(len(marked) + 1, np.intp)
        marked.cumsum(out=total[1:])
        return total[self.stop] - total[self.first]

    def rows(self, per_beat: Floats) -> Floats:
        """Return each window's values as a row, with NaN for beats that are not usable."""
        return np.concatenate((per_beat, _NAN)).take(self._members)

    def samples(self, fs: float, n_samples: int) -> tuple[Ints, Ints]:
        """Return each window's start and stop in a signal."""
        stop = np.round(self.time_s * fs).astype(np.intp).clip(1, n_samples)
        return np.maximum(stop - round(self.length_s * fs), 0), stop

    def only(self, chosen: Flags) -> Self:
        """Return the `chosen` windows."""
        if np.count_nonzero(chosen) == len(chosen):
            return self
        kept = {name: getattr(self, name)[chosen] for name in ("time_s", "first", "stop")}
        return replace(self, **kept)

    def using(self, marked: Flags) -> Self:
        """Return the same windows, with only the `marked` beats still usable."""
        is_lost = self.usable & ~marked
        return replace(self, usable=self.usable & marked) if np.count_nonzero(is_lost) else self

    def with_rejected(self) -> Self:
        """Return the same windows, with all beats usable that were seen whole."""
        is_gained = self.eligible & ~self.usable
        return replace(self, usable=self.eligible) if np.count_nonzero(is_gained) else self

    def beats_within(self, chosen: Flags) -> Flags:
        """Mark the beats of the `chosen` windows, and the one that follows each."""
        n_beats = len(self.usable)
        edges = (self.first[chosen], np.minimum(self.stop[chosen] + 1, n_beats))
        entered, left = (np.bincount(edge, minlength=n_beats + 1) for edge in edges)
        return np.cumsum(entered - left)[:-1] > 0

    @cached_property
    def _members(self) -> Ints:
        """Each window's usable beats by number, filled out with the number after the last."""
        n_beats = len(self.usable)
        numbers = np.where(self.usable, np.arange(n_beats), n_beats)
        return span_rows(numbers, self.first, self.stop, n_beats)


def window_ends_s(duration_s: float, length_s: float, step_s: float) -> Floats:
    """Return the ends of all whole windows. A clip shorter than a window is one window."""
    length_s = min(length_s, duration_s)
    return length_s + step_s * np.arange(int((duration_s - length_s) / step_s + 1e-6) + 1)


def assign_beats(
    beats: Beats, time_s: Floats, length_s: float, duration_s: float, settings: FeatureSettings
) -> Windows:
    """Make the windows of `length_s` that end at `time_s`.

    A beat belongs to the moment at which the next one rises, when all of it has been seen.
    In a clip shorter than the settings' window, cut-off beats count too.
    """
    shape, length_s = beats.shape, min(length_s, duration_s)
    following_s = following(shape.upstroke_s, np.inf)
    seen_s = np.where(shape.complete, following_s, np.minimum(shape.end_s, following_s))
    seen_s = np.minimum(seen_s, duration_s)
    eligible = shape.complete | (duration_s < settings.window_s)
    first, stop = seen_s.searchsorted([time_s - length_s, time_s], side="right")
    return Windows(time_s, length_s, first, stop, eligible, eligible & ~beats.rejected)
