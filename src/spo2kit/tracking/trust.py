"""Tell the pulse's rhythm from a movement's. An `index` is the place of a rate on the grid."""

from math import exp, inf, isnan, log, sqrt
from typing import NamedTuple

import numpy as np

from spo2kit.tracking.colour_evidence import SECOND_SOURCE
from spo2kit.tracking.memory import Memory
from spo2kit.tracking.rate_grid import OFF_COMB, RATES, RATES_BPM, TINY, rate_index
from spo2kit.tracking.spectral_evidence import Second

MAX_STILL_LOUDNESS = 1.6  # times the still signal's power
MAX_CALM_LOUDNESS = 1.25  # likewise, in a fast desaturation, and for a movement to be over
MIN_UNEXPLAINED = 0.1  # of a pulse's power is left once the sensor's share is taken out
MAX_SHAKING = 0.2  # of the sensor's strongest rhythm, at the rate of a pulse that begins
MIN_COLOUR_ODDS = 0.2  # below which a rhythm is venous
SAME_BPM = 4.0  # within which beats and spectra agree
SAME_SHARE = 0.06  # likewise, for a fast pulse
SAME_RATIO = 0.06  # within which two rhythms have one colour
OWN_REACH_BPM = 15.0  # from a harmonic of the pulse, within which a second colour may be its own
RESTED_S = 6  # after which a change of colour may be a desaturation
RATE_MEMORY_S = 15.0  # in which the last rate loses most of its say
SHOULDER_BPM = 25.0  # the frame's edges and the breath put power this near to a rhythm

# What counts as another rhythm, a row for each rate
_OTHERS = OFF_COMB[:, RATES] * np.where(
    np.abs(RATES_BPM - RATES_BPM[:, None]) <= SHOULDER_BPM, 0.25, 1.0
)


class BeatSecond(NamedTuple):
    """A second's `BeatEvidence`. The rate is NaN unless the beats are convincing."""

    rate_bpm: float
    log_odds: float
    asymmetry: float
    is_steady: bool
    time_s: float


class Past(NamedTuple):
    """The last rate given and its age, the rate that the spectra show, and any movement."""

    rate_bpm: float
    lost_s: int
    spectral_bpm: float
    is_moving: bool


class TrustSigns(NamedTuple):
    """Whether convincing beats are the pulse. Powers are logarithms, against that at their rate."""

    # The beats and their spectrum. Strides and narrow noise fall as fast as they rise.
    log_odds: float
    log_asymmetry: float
    log_rate: float
    floor: float
    overtone: float
    half_rate: float  # as of an arm that swings once in two steps
    other_rhythm: float
    # What a sensor or the colours show
    sensor_rests: float
    log_colour_odds: float
    has_two_colours: float
    has_no_reference: float
    # The past. No pulse changes its rate and grows several times over at once, but steps do.
    goes_on: float  # 1 at the last rate
    leap: float
    is_moving: float
    off_spectra: float
    growth: float  # since the pulse was still
    growth_at_other_rate: float
    known_movement: float


def trust_signs(beats: BeatSecond, second: Second, memory: Memory, past: Past) -> TrustSigns:
    """Measure the rhythm at the rate of `beats`."""
    index = rate_index(beats.rate_bpm)
    power = float(second.nearby[index]) + TINY

    def relative(other: float, lowest: float = -5.0, highest: float = 2.0) -> float:
        return min(max(log(other / power + TINY), lowest), highest)

    def apart(rate_bpm: float) -> float:
        """From 0 at the same rate, steeply at first, to 1 at 30% off."""
        return 0.0 if isnan(rate_bpm) else sqrt(min(abs(log(beats.rate_bpm / rate_bpm)) / 0.3, 1))

    recency = 0.0 if isnan(past.rate_bpm) else exp(-past.lost_s / RATE_MEMORY_S)
    has_two = _has_two_colours(second, index, memory)
    is_unchecked = not (second.has_motion_reference or second.sensor_rests)
    # A faster pulse of the same height has a steeper slope.
    speed = 1.0 if isnan(memory.still_rate_bpm) else max(beats.rate_bpm / memory.still_rate_bpm, 1)
    growth = -relative(memory.still_power * speed**2, -3.0, 0.0) * is_unchecked
    return TrustSigns(
        log_odds=min(beats.log_odds, 8.0),
        log_asymmetry=log(min(max(beats.asymmetry, 1.0), 3.0)),
        log_rate=log(beats.rate_bpm / 60),
        floor=relative(second.floor[index]),
        overtone=relative(second.overtone[max(index - 2, 0) : index + 3].max(), highest=0.0),
        half_rate=relative(_at_half(second, index)),
        other_rhythm=relative((second.power * _OTHERS[index]).max()),
        sensor_rests=second.sensor_rests,
        log_colour_odds=log(second.colours.odds[index]) if second.colours and has_two else 0.0,
        has_two_colours=has_two,
        has_no_reference=second.may_hide_strides,
        goes_on=recency * (1 - apart(past.rate_bpm)),
        leap=recency * apart(past.rate_bpm),
        is_moving=past.is_moving,
        off_spectra=apart(past.spectral_bpm),
        growth=growth,
        growth_at_other_rate=growth * apart(memory.still_rate_bpm),
        known_movement=relative(memory.known_movement(second, index), -3.0, 0.0),
    )


def is_moving(second: Second, index: int, memory: Memory, was_moving: bool) -> bool:
    """Tell whether the sensor, the colours or the sheer power show movement beside this rhythm."""
    if second.is_shaken or _has_two_colours(second, index, memory):
        return True
    if (
        was_moving
        and second.colours
        and second.loudness > MAX_CALM_LOUDNESS * memory.still_loudness
    ):
        return True  # for a moment it may lie on the pulse, where its colour passes for the pulse's
    return second.loudness > MAX_STILL_LOUDNESS * min(second.usual, memory.still_loudness)


def may_begin(second: Second, index: int) -> bool:
    """Tell whether a sensor or the colours show a rhythm to be the pulse, without beats."""
    if second.shaking.item(index) > MAX_SHAKING:
        return False
    if second.colours and second.colours.has_two:
        return second.colours.peak.item(index) > SECOND_SOURCE
    return second.may_shake


def is_contradicted(rate_bpm: float, second: Second, memory: Memory, past: Past) -> bool:
    """Tell whether a sensor or the colours show a rhythm to be movement, however fine its beats."""
    index = rate_index(rate_bpm)
    power = second.nearby[index]
    if power < MIN_UNEXPLAINED * second.whole_power[index]:
        return True
    if second.colours and _has_two_colours(second, index, memory):
        # Beats mix the two. That is harmless if the second was always there, as a fast breath is.
        is_new = second.loudness > MAX_CALM_LOUDNESS * memory.still_loudness
        if is_new and not isnan(past.spectral_bpm):
            return True
        is_elsewhere = abs(rate_bpm - past.spectral_bpm) > max(SAME_BPM, SAME_SHARE * rate_bpm)
        return is_elsewhere or second.colours.odds[index] < MIN_COLOUR_ODDS
    return memory.has_movement_colour(second, index)


def _has_two_colours(second: Second, index: int, memory: Memory) -> bool:
    """A fast desaturation shows two colours as well, but it leaves the IR as it was."""
    if not (second.colours and second.colours.has_two):
        return False
    if not second.loudness <= MAX_CALM_LOUDNESS * memory.still_loudness < inf:
        return True
    ratio = second.colours.ratio.item(index)
    change = max(memory.ratio_change, abs(ratio - memory.pulse_ratio))
    multiple = RATES_BPM[second.colours.peak.argmax()] / RATES_BPM[index]
    return not (
        (change > SAME_RATIO or memory.rested_s >= RESTED_S)
        and abs(multiple - max(round(multiple), 1)) * RATES_BPM[index] <= OWN_REACH_BPM
        and abs(second.colours.venous_ratio - ratio) < SAME_RATIO
    )


def _at_half(second: Second, index: int) -> float:
    """Return the power at half the rate, with what the slope took from it."""
    half_bpm = RATES_BPM[index] / 2
    return 4 * second.power[rate_index(half_bpm)] if half_bpm >= RATES_BPM[0] else 0.0
