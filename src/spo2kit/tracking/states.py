"""One second's step in following the pulse: weigh the spectra, then say who is believed."""

from dataclasses import dataclass, field
from enum import IntEnum
from math import isnan, nan
from typing import NamedTuple

from spo2kit.recording import Floats
from spo2kit.signal import fitted
from spo2kit.tracking import belief, support, trust
from spo2kit.tracking.beat_evidence import LIKELY
from spo2kit.tracking.memory import Memory
from spo2kit.tracking.rate_grid import FRAME_S, RATES_BPM, rate_index
from spo2kit.tracking.spectral_evidence import Second
from spo2kit.tracking.trust import BeatSecond, TrustSigns

FORGETTING_S = 300  # without a pulse, after which all is open again


class Source(IntEnum):
    """What a second's rate rests on."""

    NOTHING = 0
    BEATS = 1
    SPECTRA = 2


class Step(NamedTuple):
    """What a `second` gave. `gain` is the support that `rate_index` earned."""

    second: Second
    source: Source
    belief: Floats
    likelihood: Floats
    rate_index: int
    gain: float
    may_begin: bool
    is_moving: bool


@dataclass
class PulseState:
    """All that is remembered of the pulse.

    Parameters
    ----------
    rates, rate_bpm
        The belief over the rate, and the last rate that was given. Beats overrule the belief.
    source, is_moving
        What the last second's rate rested on, and whether it showed movement.
    support, lost_s
        How much the last seconds spoke for a pulse, and the time since it was last followed.
    passed_s
        For how long still seconds have been passed over, without a look at their spectra.
    """

    rates: Floats = field(default_factory=belief.ignorance)
    rate_bpm: float = nan
    source: Source = Source.NOTHING
    is_moving: bool = False
    support: float = 0.0
    lost_s: int = 0
    passed_s: int = 0
    memory: Memory = field(default_factory=Memory)

    @property
    def is_at_rest(self) -> bool:
        knows_colour = not isnan(self.memory.movement_ratio)
        return self.source == Source.BEATS and not self.is_moving and not knows_colour

    def pass_still(self, rate_bpm: float, n_seconds: int) -> None:
        """Take seconds whose beats go on as before, up to `rate_bpm`, and need no spectra."""
        self.rate_bpm = rate_bpm
        self.passed_s += n_seconds

    def step(self, second: Second, beats: BeatSecond) -> Step:
        """Take a second's spectra and beats, and go to the first state whose condition holds."""
        self.memory.rested_s += self.passed_s
        if self.lost_s == FORGETTING_S or self.passed_s > FRAME_S:
            self.memory = Memory(rested_s=self.memory.rested_s)
        memory, self.passed_s = self.memory, 0
        if self.source == Source.BEATS:
            self.rates = belief.certainty(rate_index(self.rate_bpm))
        likelihood = support.likelihood(second, memory)
        self.rates = belief.advanced(self.rates, likelihood)
        index = int(self.rates.argmax())
        rate_bpm = RATES_BPM.item(index)
        gain = support.gain(second, index, memory)
        self.is_moving = trust.is_moving(second, index, memory, self.is_moving)
        may_begin = self.source != Source.BEATS and trust.may_begin(second, index)
        is_held = self._holds(rate_bpm, gain, may_begin)
        is_seen = is_held and gain > 0

        if self._believes(beats, second, rate_bpm if is_seen else nan):
            self.source, self.rate_bpm = Source.BEATS, beats.rate_bpm
            self.support = support.FULL_SUPPORT
            memory.note_beats(second, rate_index(beats.rate_bpm))
        elif is_held:
            self.source, self.rate_bpm = Source.SPECTRA, rate_bpm
        else:
            self.source = Source.NOTHING
            memory.note_loss()
        if is_seen:
            memory.note_pulse(second, index)
        is_calm = self.source == Source.BEATS and not self.is_moving
        memory.rested_s = memory.rested_s + 1 if is_calm else 0
        self.lost_s = self.lost_s + 1 if self.source == Source.NOTHING else 0
        return Step(
            second, self.source, self.rates, likelihood, index, gain, may_begin, self.is_moving
        )

    def trusts(self, beats: BeatSecond, signs: TrustSigns) -> bool:
        """Tell whether beats with these `signs` are the pulse. The fit listens in here."""
        # Doubtful beats can carry a pulse on, but need all the more trust to begin one.
        doubt = max(LIKELY - beats.log_odds, 0.0) if self.source == Source.NOTHING else 0.0
        return bool(fitted.TRUST(signs) > doubt)

    def _believes(self, beats: BeatSecond, second: Second, spectral_bpm: float) -> bool:
        if isnan(beats.rate_bpm):
            return False
        if beats.is_steady and self.is_at_rest:
            return True
        past = trust.Past(self.rate_bpm, self.lost_s, spectral_bpm, self.is_moving)
        if trust.is_contradicted(beats.rate_bpm, second, self.memory, past):
            return False
        if not self.trusts(beats, trust.trust_signs(beats, second, self.memory, past)):
            return False
        return self.source != Source.NOTHING or not second.is_too_fast()

    def _holds(self, rate_bpm: float, gain: float, may_begin: bool) -> bool:
        """Add a second's support, and tell whether the spectra follow a pulse at `rate_bpm`."""
        was_held = self.source != Source.NOTHING
        if was_held and abs(rate_bpm - self.rate_bpm) > support.LEAP_BPM:
            self.support = 0.0
            return False
        if was_held:
            self.support = support.added(self.support, gain)
            return self.support > 0
        self.support = support.added(self.support, gain - support.BEGINNING_COST)
        return may_begin and self.support >= support.SUPPORT_TO_BEGIN
