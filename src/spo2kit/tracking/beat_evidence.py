"""What the beats of each window say, taken by themselves."""

from dataclasses import dataclass
from math import e
from typing import NamedTuple, Self

import numpy as np

from spo2kit.oximetry.ratio import beat_ratio
from spo2kit.recording import Flags, Floats
from spo2kit.settings import FeatureSettings
from spo2kit.signal import fitted
from spo2kit.signal.beats import Beats
from spo2kit.signal.clean import OXIMETER_PAIR, CleanSignal
from spo2kit.signal.lines import HIGHEST_RATE_BPM
from spo2kit.signal.spans import (
    divide,
    fill_nan,
    following,
    row_count,
    row_max,
    row_mean,
    row_median,
    row_min,
    row_quantile,
    row_sum,
    within,
)
from spo2kit.tracking.windows import Windows

# Log odds. Below the first, the waves may be noise. Below the second, they are pulses whose count
# may be off, which is worth an answer only where red and IR vouch for each other.
POSSIBLE_LOG_ODDS = -1.5
LIKELY_LOG_ODDS = 0.9


class WindowFeatures(NamedTuple):
    """A value for each window. The first are of all its beats, and the rest of accepted ones."""

    doubt: Floats  # the root of the sum
    log_usual_doubt: Floats
    log_mean_unlikeness: Floats
    log_height_change: Floats  # from beat to beat, against the median
    lowest_height: Floats
    log_longest_interval: Floats  # against the median
    log_shortest_interval: Floats
    fast_beats_excess: Floats  # of the fastest fifth over the rate, in Hz: a sign of missing pulses
    coverage: Floats
    log_count: Floats
    log_interval: Floats
    log_jitter: Floats
    log_unlikeness: Floats
    log_asymmetry: Floats
    log_rise_time: Floats
    log_rise_time_spread: Floats  # a pulse keeps its rise in any rhythm, and noise does not


@dataclass(frozen=True, eq=False)
class BeatEvidence:
    """One value for each of `windows`, from its accepted beats.

    Parameters
    ----------
    log_odds
        That they are pulses and not noise, and that their rate is the heart's.
    quality
        From 0 to 1: the share of the window that they fill, weighted by how clean they are.
    pulse_rate_bpm, ratio, perfusion_pct
        Their rate, and the medians of R and of the main channel's AC/DC.
    asymmetry
        Their median asymmetry.
    may_miss_beats
        Whether an interval is long enough to hold another beat, and they differ so much in height
        that one may be too weak to find. Among even beats, it is the heart that dropped one.
    is_oximeter
        Whether red and IR lead.
    """

    windows: Windows
    log_odds: Floats
    quality: Floats
    pulse_rate_bpm: Floats
    ratio: Floats
    perfusion_pct: Floats
    asymmetry: Floats
    may_miss_beats: Flags
    is_oximeter: bool

    @property
    def is_too_fast(self) -> Flags:
        return (self.log_odds > POSSIBLE_LOG_ODDS) & (self.pulse_rate_bpm > HIGHEST_RATE_BPM)

    @property
    def are_pulses(self) -> Flags:
        return (self.log_odds > POSSIBLE_LOG_ODDS) & (self.pulse_rate_bpm <= HIGHEST_RATE_BPM)

    @property
    def is_reliable(self) -> Flags:
        return self.are_pulses & (self.is_oximeter | (self.log_odds > LIKELY_LOG_ODDS))

    @classmethod
    def of(
        cls, clean: CleanSignal, beats: Beats, windows: Windows, settings: FeatureSettings
    ) -> Self:
        """Weigh the beats of each window."""
        coverage, log_odds = judge(beats, windows, settings)
        lit = windows.using(beats.has_light)
        ratios = lit.rows(beat_ratio(clean, beats))
        # A few beats that happen to lie on a level say nothing of a signal that has no DC.
        n_ratios = row_count(ratios)
        has_ratio = 2 * n_ratios > windows.count(windows.usable)
        intervals_s = windows.rows(beats.accepted_intervals_s)
        both = np.array([intervals_s, windows.rows(beats.shape.systolic_amplitude)])
        is_uneven = row_max(both) > 1.6 * row_min(both)
        return cls(
            windows,
            log_odds,
            quality=coverage * fill_nan(row_mean(windows.rows(beats.quality))),
            pulse_rate_bpm=divide(60.0, row_mean(intervals_s)),
            ratio=np.where(has_ratio, row_median(ratios), np.nan),
            perfusion_pct=row_median(windows.rows(beats.light.perfusion_pct[clean.main_row])),
            asymmetry=row_median(windows.rows(beats.checks.asymmetry)),
            may_miss_beats=is_uneven[0] & is_uneven[1],
            is_oximeter=clean.roles[:2] == OXIMETER_PAIR and clean.lone_row is None,
        )


def judge(beats: Beats, windows: Windows, settings: FeatureSettings) -> tuple[Floats, Floats]:
    """Return the share of each window that accepted beats fill, and the log odds of a pulse."""
    coverage, shape = _coverage(beats, windows), beats.shape
    # The pulse may have stopped within a beat that no accepted one follows.
    lasted_s = np.where(following(beats.rejected, True), shape.upstroke_s, shape.end_s)
    lasted_s[np.isnan(beats.accepted_intervals_s)] = np.nan  # a lone wave does not revive it
    age_s = windows.time_s - row_max(windows.rows(lasted_s))
    enough = (coverage >= settings.min_coverage) & (age_s <= settings.max_age_s)
    log_odds = np.full(len(enough), -np.inf)
    if np.count_nonzero(enough):
        scored = fitted.WINDOW(window_features(beats, windows.only(enough)))
        log_odds[enough] = np.where(np.isfinite(scored), scored, -np.inf)
    return coverage, log_odds


def _coverage(beats: Beats, windows: Windows) -> Floats:
    lengths_s = windows.rows(beats.shape.end_s - beats.shape.foot_s)
    return np.minimum(row_sum(lengths_s) / np.minimum(windows.length_s, windows.time_s), 1.0)


def window_features(beats: Beats, windows: Windows) -> WindowFeatures:
    """Measure each window; NaN where it has no interval. Small floors keep logarithms finite."""
    shape, checks, every = beats.shape, beats.checks, windows.with_rejected()
    intervals_s, all_s = windows.rows(beats.accepted_intervals_s), every.rows(shape.interval_s)
    mean_s, usual_s = row_mean(intervals_s), row_median(intervals_s)
    doubts, heights = every.rows(checks.doubt), every.rows(np.abs(shape.systolic_amplitude))
    heights *= divide(1.0, row_median(heights))[:, None]
    height_changes = np.abs(heights[:, 1:] - heights[:, :-1])
    rises_s = windows.rows(np.maximum(shape.rise_time_s, 0.01))
    rise_s = row_median(rises_s)
    return WindowFeatures(
        doubt=np.sqrt(row_sum(doubts) * (10 / max(windows.length_s, 10))),
        log_usual_doubt=np.log(0.002 + row_median(doubts)),
        log_mean_unlikeness=np.log(1.01 - row_mean(every.rows(checks.likeness))),
        log_height_change=np.log(0.05 + np.fmin(row_mean(height_changes), 2)),
        lowest_height=row_min(heights),
        log_longest_interval=np.minimum(np.log(row_max(all_s) / usual_s), 1.0),
        log_shortest_interval=np.maximum(np.log(row_min(all_s) / usual_s), -1.0),
        fast_beats_excess=within(1 / row_quantile(all_s, 0.2) - 1 / mean_s, 0.0, 1.0),
        coverage=_coverage(beats, windows),
        log_count=np.log(within(row_count(intervals_s), 1, 30)),
        log_interval=np.log(mean_s),
        log_jitter=np.log(0.02 + row_quantile(np.abs(intervals_s / usual_s[:, None] - 1), 0.75)),
        log_unlikeness=np.log(1.003 - row_median(windows.rows(checks.likeness))),
        log_asymmetry=np.log(within(row_median(windows.rows(checks.asymmetry)), 1.0, e)),
        log_rise_time=np.log(rise_s),
        log_rise_time_spread=np.log(0.02 + row_mean(np.abs(rises_s / rise_s[:, None] - 1))),
    )
