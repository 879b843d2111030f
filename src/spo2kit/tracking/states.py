"""One second's verdict: whether there is a pulse, and whether beats or spectrum give its rate."""

from dataclasses import dataclass, field
from enum import IntEnum
from math import isnan, nan
from typing import NamedTuple

from spo2kit.reasons import Reason
from spo2kit.recording import Floats
from spo2kit.signal import fitted
from spo2kit.signal.clean import CleanSignal
from spo2kit.tracking import belief, support, tones
from spo2kit.tracking.beat_evidence import LIKELY_LOG_ODDS
from spo2kit.tracking.colour_evidence import SECOND_SOURCE
from spo2kit.tracking.known_pulse import (
    POWER_DRIFT,
    SAME_POWER,
    SAME_RATE,
    SAME_RATIO,
    KnownPulse,
    followed,
)
from spo2kit.tracking.motion_sensor import Activity
from spo2kit.tracking.rate_grid import FRAME_S, RATES_BPM, rate_index
from spo2kit.tracking.seconds import Second
from spo2kit.tracking.spectra import Spectrum
from spo2kit.tracking.trust import Context, TrustFeatures, trust_features

LEAST_ASYMMETRY = 1.2  # of a wave that is surely no lamp's: it rises so many times faster
LEAST_UNEXPLAINED = 0.1  # of a pulse's power is left once the motion sensor's share is taken out
MOST_BIAS = 0.04
SHARP = 30
SHARP2 = 30
LEAST_ODDS = 0.2  # that a motion sensor or the colours leave a rhythm, for it to be the pulse


class Source(IntEnum):
    """What a second's rate comes from."""

    NONE = 0
    BEATS = 1
    SPECTRUM = 2


class Step(NamedTuple):
    """What a second gave, from the past alone.

    Parameters
    ----------
    objection
        Why a rhythm was not taken for the pulse, if one was not.
    belief, index, gain, may_begin
        The probability of each rate, the place of the likeliest, the support that it earned, and
        whether anything shows it to be the pulse.
    """

    second: Second
    spectrum: Spectrum
    source: Source
    in_motion: bool
    objection: Reason
    belief: Floats
    index: int
    gain: float
    may_begin: bool


@dataclass
class PulseState:
    """All that is remembered of the pulse.

    Parameters
    ----------
    rates, rate_bpm
        The belief over the rate, and the last rate that was given.
    source, in_motion
        The last second's.
    support, pulse_power
        See `spo2kit.tracking.support`.
    lost_s
        The time since a pulse was last followed.
    may_be_unworn, is_too_fast
        Whether the sensor came off or saw a lamp, and whether the sampling rate seems wrong.
    """

    rates: Floats = field(default_factory=belief.prior)
    rate_bpm: float = nan
    source: Source = Source.NONE
    in_motion: bool = False
    support: float = 0.0
    pulse_power: float = 0.0
    lost_s: int = 0
    may_be_unworn: bool = False
    is_too_fast: bool = False
    known: KnownPulse = field(default_factory=KnownPulse)

    @property
    def is_at_rest(self) -> bool:
        return self.source == Source.BEATS and not self.in_motion

    @property
    def is_settled(self) -> bool:
        """Whether the last second's beats went on as before."""
        return self.is_at_rest and not self.pulse_power

    def takes_as_steady(self, second: Second) -> bool:
        """Take a second whose beats go on as before, and tell whether it was one."""
        if is_steady := self.is_at_rest and self.known.goes_on(second):
            self.known.note(second, in_motion=False)
            self.rate_bpm, self.pulse_power = second.rate_bpm, 0.0
        return is_steady

    def step(self, second: Second, spectrum: Spectrum, clean: CleanSignal) -> Step:
        """Decide a second by its spectrum and its beats."""
        if second.level_changed and self.known.recent:
            self.known, self.may_be_unworn = KnownPulse(), True
        if is_early := second.time_s < FRAME_S:  # beats must decide alone
            spectrum = spectrum._replace(colours=None)
        if spectrum.activity == Activity.REST and isnan(self.rate_bpm) and self.lost_s < 3:
            self.support = support.FULL_SUPPORT
        if self.source == Source.BEATS:
            self.rates = belief.around(rate_index(self.rate_bpm))
        self.rates = belief.advanced(self.rates, spectrum.likelihood)
        index = int(self.rates.argmax())
        rate_bpm = RATES_BPM.item(index)
        self.known.unseen_s += 1
        self.in_motion = self._shows_motion(second, spectrum, index)
        objection = self._objection_to_any(second, spectrum, clean)
        gain = support.gain(second, spectrum, index, self.pulse_power)
        if is_early or objection or self._is_other_rhythm(second, spectrum, index):
            gain = -support.FULL_SUPPORT
        may_begin = self.source != Source.BEATS and _shows_pulse(spectrum, index)
        is_held = self._holds(rate_bpm, gain, may_begin)
        is_seen = is_held and gain > 0

        has_beats = not isnan(second.rate_bpm)
        if has_beats and not objection and not is_early:
            context = Context(
                self.rate_bpm,
                self.lost_s,
                rate_bpm if is_seen else nan,
                self.in_motion,
                is_camera="blue" in clean.roles,
            )
            objection = self._objection_to_beats(second, spectrum, context)
        if objection == Reason.MOTION:
            self.known.rival_bpm = second.rate_bpm
        if has_beats and not objection:
            self.source, self.rate_bpm = Source.BEATS, second.rate_bpm
            self.support, self.may_be_unworn = support.FULL_SUPPORT, False
            self.in_motion &= spectrum.activity != Activity.REST
            if not (self.in_motion and spectrum.can_cancel_motion):
                self.known.note(second, self.in_motion)
        elif is_held:
            self.source, self.rate_bpm = Source.SPECTRUM, rate_bpm
            if is_seen and spectrum.colours and not self.in_motion:
                ratio = spectrum.colours.ratio.item(index)
                self.known.note(
                    second._replace(rate_bpm=rate_bpm, ratio=ratio, asymmetry=1.0), False
                )
        else:
            self.source = Source.NONE
            self.pulse_power /= POWER_DRIFT**2
        if is_seen:
            seen = spectrum.power.item(index)
            self.pulse_power = followed(self.pulse_power, seen, POWER_DRIFT**2)
        self.lost_s = self.lost_s + 1 if self.source == Source.NONE else 0
        decided = (self.source, self.in_motion, objection)
        return Step(second, spectrum, *decided, self.rates, index, gain, may_begin)

    def trusts(self, second: Second, features: TrustFeatures) -> bool:
        """Ask the network whether beats with these `features` are the pulse."""
        # Unsure beats can carry a pulse on, but need all the more trust to begin one.
        lacking = max(LIKELY_LOG_ODDS - second.log_odds, 0.0) if self.source == Source.NONE else 0.0
        return bool(fitted.TRUST(features) > lacking)

    def _shows_motion(self, second: Second, spectrum: Spectrum, index: int) -> bool:
        """Movement adds power. A fast desaturation looks like two sources too, but adds none."""
        if spectrum.activity == Activity.STRONG:
            return True
        if spectrum.colours and self.known.growth(second) < SAME_POWER**3:
            if not self.known.has_more_scatter(second):
                return False
        growth = second.power / self.known.power
        if spectrum.colours and spectrum.has_two_sources:
            mixed = spectrum.colours.ratio_from(index)
            is_biased = abs(mixed - spectrum.colours.ratio.item(index)) > MOST_BIAS * max(mixed, 1)
            is_venous = abs(mixed - spectrum.colours.venous_ratio) < 2 * SAME_RATIO
            return (
                growth > SAME_POWER
                or is_biased
                or (is_venous and (self.in_motion or isnan(growth)))
            )
        if spectrum.colours and isnan(growth) and self.in_motion:
            return isnan(second.rate_bpm)
        if spectrum.activity == Activity.SOME:
            return growth > SAME_POWER**2 or spectrum.whole_power.sum() > 1.6 * spectrum.power.sum()
        return growth > (SAME_POWER if self.in_motion and spectrum.colours else SAME_POWER**2)

    def _objection_to_any(self, second: Second, spectrum: Spectrum, clean: CleanSignal) -> Reason:
        """Say why no rhythm in this second can be a pulse, if there is such a reason."""
        if second.level_changed:
            return Reason.NO_CONTACT
        if spectrum.has_two_sources and not self.may_be_unworn:
            return Reason.NONE
        has_beats = second.rate_bpm > 0
        if self.source == Source.NONE and (has_beats or self.lost_s % FRAME_S == 0):
            self.is_too_fast = tones.is_too_fast(clean, second.time_s)
            # Once a pulse is known and the level stays, equal swings are a desaturation.
            if not self.known.recent and tones.is_lamp(clean, second.time_s, self.may_be_unworn):
                self.may_be_unworn = True
                return Reason.AMBIENT_LIGHT
        if self.is_too_fast:
            return Reason.RATE_TOO_HIGH
        if self.may_be_unworn and not (has_beats and second.asymmetry >= LEAST_ASYMMETRY):
            return Reason.AMBIENT_LIGHT if has_beats else Reason.NO_CONTACT
        return Reason.NONE

    def _is_other_rhythm(self, second: Second, spectrum: Spectrum, index: int) -> bool:
        """Tell whether the spectrum's rate may be that of a movement."""
        if spectrum.can_cancel_motion:
            return False
        if spectrum.colours:
            ratio = spectrum.colours.ratio.item(index)
            return self.known.rules_out(RATES_BPM.item(index), ratio, nan, nan)
        return self.in_motion and spectrum.activity == Activity.UNKNOWN

    def _objection_to_beats(self, second: Second, spectrum: Spectrum, context: Context) -> Reason:
        """Say why reliable beats are not the pulse's, if they are not. The laws come first."""
        index = rate_index(second.rate_bpm)
        if spectrum.nearby[index] < LEAST_UNEXPLAINED * spectrum.whole_power[index]:
            return Reason.MOTION
        if self.source == Source.NONE and spectrum.sensor_power[index] > LEAST_ODDS:
            return Reason.MOTION
        if self.known.rules_out(second.rate_bpm, second.ratio, second.power, second.asymmetry):
            return Reason.MOTION
        off_spectrum = second.rate_bpm / context.spectral_bpm - 1
        if spectrum.colours and spectrum.has_two_sources:
            if spectrum.colours.odds[index] < LEAST_ODDS and (
                self.in_motion or not self.known.recent
            ):
                return Reason.MOTION
            if self.in_motion and not isnan(off_spectrum):  # beats mix the two
                return Reason.MOTION
        if (
            spectrum.colours
            and self.known.growth(second) > SAME_POWER**4
            and not abs(off_spectrum) <= SAME_RATE
        ):
            if abs(second.rate_bpm / self.known.recent[0].rate_bpm - 1) > SAME_RATE:
                return Reason.MOTION
        if abs(off_spectrum) > SAME_RATE / (1 + self.in_motion):
            at = rate_index(context.spectral_bpm)
            is_miscount = (
                abs(off_spectrum) < 0.4 or spectrum.nearby[index] < 0.1 * spectrum.power[at]
            )
            if is_miscount and spectrum.power[at] > SHARP * spectrum.floor[at]:
                return Reason.RATE_AMBIGUOUS
        if self.trusts(second, trust_features(second, spectrum, self.known, context)):
            return Reason.NONE
        return Reason.MOTION if self.in_motion else Reason.RATE_AMBIGUOUS

    def _holds(self, rate_bpm: float, gain: float, may_begin: bool) -> bool:
        """Add a second's support, and tell whether the spectrum follows a pulse at `rate_bpm`."""
        if self.source == Source.NONE:
            self.support = support.added(self.support, gain - support.BEGINNING_COST)
            return may_begin and support.is_enough_to_begin(self.support)
        has_leapt = belief.is_leap(rate_bpm - self.rate_bpm)
        self.support = 0.0 if has_leapt else support.added(self.support, gain)
        return self.support > 0


def _shows_pulse(spectrum: Spectrum, index: int) -> bool:
    """Tell whether a motion sensor or the colours show a rhythm to be the pulse, without beats."""
    if spectrum.sensor_power.item(index) > LEAST_ODDS:
        return False
    if spectrum.colours and spectrum.has_two_sources:
        is_arterial = (
            spectrum.colours.ratio.item(index) < spectrum.colours.venous_ratio + SAME_RATIO
        )
        return is_arterial and spectrum.colours.peak.item(index) > SECOND_SOURCE
    if spectrum.colours and spectrum.activity <= Activity.REST:
        if spectrum.at_half(index) > spectrum.power[index]:
            return False
        return (
            spectrum.colours.is_coherent
            and spectrum.power[index]
            > (SHARP / 2 if spectrum.activity == Activity.REST else SHARP2) * spectrum.floor[index]
        )
    return spectrum.activity >= Activity.SOME
