"""Follow the pulse's rate and R from second to second, and say what each second rests on."""

from collections import deque
from dataclasses import dataclass, field
from itertools import starmap
from typing import NamedTuple

import numpy as np

from spo2kit.recording import Flags, Floats, Ints
from spo2kit.signal.spans import fill_nan, runs
from spo2kit.tracking import belief, hindsight
from spo2kit.tracking.beat_evidence import BeatEvidence
from spo2kit.tracking.colour import ColourFrame, ColourState, colour_frames
from spo2kit.tracking.rate_grid import rate_index, rate_indices
from spo2kit.tracking.spectra import Spectrometer
from spo2kit.tracking.spectral_evidence import Second, SpectralEvidence
from spo2kit.tracking.states import PulseState, Source, Step
from spo2kit.tracking.steadiness import RecentBeats
from spo2kit.tracking.track import Track
from spo2kit.tracking.trust import BeatSecond

MOST_SECONDS = 1800  # are worked on at once, which bounds the memory
LEAD_IN_S = 5  # before each doubt, one still second shows what the pulse is like
WATCHED_S = 20  # of calm beats, before a stream spares spectra: strides can take that long to show
BATCH_S = 15
LONGEST_WINDOW_S = 120
MOST_RATIO_SD = 0.2
SAME_RATIO, SAME_PERFUSION = 0.05, 0.1
NORMAL_RATIO, NORMAL_FOR_S = 1.2, 3  # swapped colours give this R only below 90%
PEAK_TO_PEAK = 2.4  # of a usual pulse, in amplitudes of its fundamental


class _Light(NamedTuple):
    ratio: float
    perfusion_pct: float


_UNKNOWN = _Light(np.nan, np.nan)


class _Seconds(NamedTuple):
    """Some seconds as their beats have them, and the means to take their spectra."""

    track: Track
    by_beats: Floats  # a row for each, which holds a `BeatSecond`
    spectrometer: Spectrometer


class _Evidence:
    """The spectral evidence of a track's seconds, computed in batches as it is asked for."""

    def __init__(self, spectrometer: Spectrometer, time_s: Floats, wanted: Flags) -> None:
        self._spectrometer, self._time_s = spectrometer, time_s
        self.batches: list[tuple[Ints, SpectralEvidence]] = []
        self._seconds: dict[int, Second] = {}
        if wanted.any():
            self._compute(np.flatnonzero(wanted))

    def __getitem__(self, second: int) -> Second:
        if second not in self._seconds:
            self._compute(self._foreseen(second))
        return self._seconds[second]

    def _foreseen(self, first: int) -> Ints:
        """Return the new seconds soon after `first`, and soon after each later one that is known.

        Movement that has outlasted one doubt will outlast the next, and tends to go on. So each
        batch reaches further than the last.
        """
        seconds = np.arange(first, len(self._time_s))
        is_known = np.isin(seconds, list(self._seconds))
        since_s = seconds - np.maximum.accumulate(np.where(is_known, seconds, first))
        return seconds[~is_known & (since_s < BATCH_S * 2 ** max(len(self.batches) - 1, 0))]

    def _compute(self, seconds: Ints) -> None:
        found = SpectralEvidence.of(self._spectrometer.at(self._time_s[seconds]))
        self.batches.append((seconds, found))
        self._seconds |= zip(seconds.tolist(), found.seconds(), strict=True)


@dataclass
class Tracker:
    """All that is carried from one second to the next. It does not grow.

    Parameters
    ----------
    with_hindsight
        Revise each stretch by what follows it.
    is_live
        Seconds come one at a time. The last still ones are then kept `waiting`, since only a later
        doubt calls for their spectra. And the `past` ones are given again before each new one, for
        windows that are longer than a frame.
    still, n_normal
        The light when there was last no movement, and for how many seconds R has been normal.
    """

    with_hindsight: bool = False
    is_live: bool = False
    recent: RecentBeats = field(default_factory=RecentBeats)
    pulse: PulseState = field(default_factory=PulseState)
    colour: ColourState = field(default_factory=ColourState)
    still: _Light = _UNKNOWN
    n_normal: int = 0
    waiting: deque[_Seconds] = field(default_factory=deque)
    past: Track | None = None

    @property
    def is_settled(self) -> bool:
        """Whether a live pulse has gone on as before for some seconds."""
        return len(self.waiting) == LEAD_IN_S

    def follow(self, beats: BeatEvidence, spectrometer: Spectrometer) -> Track:
        """Take the next seconds, which are the ends of the windows of `beats`."""
        track, is_steady = Track.of_beats(beats), self.recent.compare(beats)
        rows = [track.pulse_rate_bpm, beats.log_odds, beats.asymmetry, is_steady, track.time_s]
        seconds = _Seconds(track, np.array(rows).T, spectrometer)
        if self.is_live:
            self._take_live(seconds, is_steady[0])
        else:
            self._take_whole(seconds, is_steady)
        track.is_overruled[:] = beats.convincing & (track.source != Source.BEATS.value)
        n_normal = self.n_normal + (track.ratio <= NORMAL_RATIO).cumsum()
        track.ratio_was_normal[:] = n_normal >= NORMAL_FOR_S
        self.n_normal = min(int(n_normal[-1]), NORMAL_FOR_S)
        if self.is_live:
            track = self.past = self.past.joined(track, LONGEST_WINDOW_S) if self.past else track
        return track

    def _take_whole(self, seconds: _Seconds, is_steady: Flags) -> None:
        wanted = ~is_steady
        doubts_begin = np.flatnonzero(is_steady[:-1] & wanted[1:]) + 1
        wanted[np.maximum(doubts_begin - LEAD_IN_S, 0)] = True
        track, by_beats, spectrometer = seconds
        for start in range(0, len(wanted), MOST_SECONDS):
            part = slice(start, start + MOST_SECONDS)
            self._revise(_Seconds(track.part(part), by_beats[part], spectrometer), wanted[part])

    def _take_live(self, second: _Seconds, is_steady: bool) -> None:
        """Watch a new pulse, and after that look at the same seconds as `_take_whole` would."""
        if is_steady and self.pulse.is_at_rest and self.pulse.memory.rested_s >= WATCHED_S:
            if self.is_settled:
                self.pulse.pass_still(self.waiting.popleft().by_beats[0, 0], 1)
                self.colour.waited_s += 1
            self.waiting.append(second)
            return
        while self.waiting:
            is_lead_in = self.is_settled
            self._revise(self.waiting.popleft(), np.array([is_lead_in]))
        self._revise(second, np.array([True]))

    def _revise(self, given: _Seconds, wanted: Flags) -> None:
        """Overwrite, in a track of beats, the seconds at which the spectra know better."""
        track, by_beats, spectrometer = given
        evidence = _Evidence(spectrometer, track.time_s, wanted)
        from_beats = self.pulse.source == Source.BEATS
        steps = self._steps(evidence, by_beats, wanted)
        seconds = np.array(list(steps), np.intp)
        track.source[seconds] = [step.source for step in steps.values()]
        track.in_motion[seconds] = [step.is_moving for step in steps.values()]
        for numbers, found in evidence.batches:
            track.is_clipped[numbers] = found.spectra.is_clipped
        for stretch in starmap(slice, runs(track.source != Source.BEATS.value).tolist()):
            own = [steps[second] for second in range(stretch.start, stretch.stop)]
            after_bpm = track.pulse_rate_bpm[stretch.stop : stretch.stop + 1]
            self._set_rates(track.part(stretch), own, from_beats or stretch.start > 0, after_bpm)
        if spectrometer.has_colours:
            self._set_ratios(
                track, seconds[track.source[seconds] != Source.NOTHING.value], evidence
            )

    def _steps(self, evidence: _Evidence, by_beats: Floats, wanted: Flags) -> dict[int, Step]:
        """Step through the seconds, passing over those that are still and not `wanted`."""
        steps, second = {}, 0
        stops = np.append(np.flatnonzero(wanted), len(wanted))
        while second < len(wanted):
            if self.pulse.is_at_rest and not wanted[second]:
                stop = int(stops[np.searchsorted(stops, second)])
                self.pulse.pass_still(by_beats[stop - 1, 0], stop - second)
                second = stop
            else:
                beats = BeatSecond(*by_beats[second].tolist())
                steps[second] = self.pulse.step(evidence[second], beats)
                second += 1
        return steps

    def _set_rates(
        self, track: Track, steps: list[Step], from_beats: bool, after_bpm: Floats
    ) -> None:
        """Fill in a stretch that beats do not decide. `after_bpm` is theirs just after, if any."""
        if self.with_hindsight:
            after = belief.certainty(rate_index(after_bpm[0])) if len(after_bpm) else None
            beliefs = hindsight.smoothed(steps, after)
            index = belief.likeliest(beliefs)
            is_held = hindsight.held(steps, index, from_beats, into_beats=after is not None)
            least = hindsight.LEAST_CONFIDENCE
        else:
            beliefs = np.array([step.belief for step in steps])
            index, is_held = belief.likeliest(beliefs), track.source == Source.SPECTRA
            least = belief.LEAST_CONFIDENCE
        rate_bpm, confidence = belief.rate_and_confidence(beliefs, index)
        is_known = is_held & (confidence >= least)
        track.source[:] = np.where(is_known, Source.SPECTRA, Source.NOTHING)
        track.pulse_rate_bpm[:] = np.where(is_known, rate_bpm, np.nan)
        track.confidence[:] = np.where(is_known, confidence, 0.0)
        track.ratio[:] = track.perfusion_pct[:] = np.nan

    def _set_ratios(self, track: Track, seconds: Ints, evidence: _Evidence) -> None:
        """Measure R at those `seconds` that have spectra and a rate."""
        index = rate_indices(fill_nan(track.pulse_rate_bpm))
        frames: dict[int, ColourFrame] = {}
        for numbers, found in evidence.batches:
            frames |= zip(numbers.tolist(), colour_frames(found, index[numbers]), strict=True)
        last, sources = -1, track.source.tolist()
        for second in seconds.tolist():
            self.colour.waited_s += second - last
            last, (ratio, sd) = second, self.colour.step(frames[second])
            if sources[second] == Source.BEATS:
                by_beats = _Light(track.ratio[second], track.perfusion_pct[second])
                if not track.in_motion[second]:
                    self.still = by_beats
                if not track.in_motion[second] or not self._is_tinted(by_beats, ratio, sd):
                    continue
                track.source[second] = Source.SPECTRA
            is_sure = sd <= MOST_RATIO_SD and not track.is_clipped[second]
            track.ratio[second] = ratio if is_sure else np.nan
            track.perfusion_pct[second] = 100 * PEAK_TO_PEAK * self.colour.size
        self.colour.waited_s += len(track.time_s) - 1 - last

    def _is_tinted(self, beats: _Light, ratio: float, sd: float) -> bool:
        """Tell whether movement too small to upset the `beats` has moved their R from `ratio`."""
        if not abs(ratio - beats.ratio) > SAME_RATIO:
            return False
        if sd > SAME_RATIO and abs(beats.ratio - self.still.ratio) <= SAME_RATIO:
            return False
        # A sudden desaturation also looks like two colours, but leaves the IR as it was.
        is_as_before = abs(beats.perfusion_pct / self.still.perfusion_pct - 1) <= SAME_PERFUSION
        return not (sd > MOST_RATIO_SD and is_as_before)
