"""The features from which the `TRUST` network tells the pulse's beats from a movement's."""

from math import exp, isnan, log, sqrt
from typing import NamedTuple

import numpy as np

from spo2kit.tracking.known_pulse import KnownPulse
from spo2kit.tracking.motion_sensor import Activity
from spo2kit.tracking.rate_grid import OFF_COMB, RATES, RATES_BPM, TINY, rate_index
from spo2kit.tracking.seconds import Second
from spo2kit.tracking.spectra import Spectrum

# What counts as another rhythm, a row for each rate. The frame's edges and the breath put power
# near to a rhythm, so that counts less.
_OTHERS = OFF_COMB[:, RATES] * np.where(np.abs(RATES_BPM - RATES_BPM[:, None]) <= 25, 0.25, 1.0)


class Context(NamedTuple):
    """The last rate given and its age, the spectrum's rate, any movement, and the sensor's kind."""

    last_bpm: float
    lost_s: int
    spectral_bpm: float
    in_motion: bool
    is_camera: bool

    @property
    def is_new(self) -> bool:
        """Whether the last second had no pulse."""
        return self.lost_s > 0 or isnan(self.last_bpm)


class TrustFeatures(NamedTuple):
    """Powers are logarithms, against that at the rate of the beats."""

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
    has_no_reference: float  # walking would go unnoticed
    # The past. No pulse changes its rate and grows several times over at once, but steps do.
    goes_on: float  # 1 at the last rate
    leap: float
    is_moving: float
    off_spectra: float
    growth: float  # since the pulse was at rest
    growth_at_other_rate: float
    at_known_rate: float  # a pulse that is still there has not changed its rate


def trust_features(
    second: Second, spectrum: Spectrum, known: KnownPulse, context: Context
) -> TrustFeatures:
    """Measure the rhythm at the rate of a second's beats."""
    index, colours = rate_index(second.rate_bpm), spectrum.colours
    power = spectrum.nearby.item(index) + TINY

    def relative(other: float, highest: float = 2.0) -> float:
        return min(max(log(other / power + TINY), -5.0), highest)

    def apart(rate_bpm: float) -> float:
        """From 0 at the same rate, steeply at first, to 1 at 30% off."""
        return 0.0 if isnan(rate_bpm) else sqrt(min(abs(log(second.rate_bpm / rate_bpm)) / 0.3, 1))

    recency = 0.0 if isnan(context.last_bpm) else exp(-context.lost_s / 15)
    has_two = spectrum.has_two_sources and context.in_motion
    has_sensor = spectrum.activity != Activity.UNKNOWN
    growth, rest_bpm = 0.0, known.recent[0].rate_bpm if known.recent else np.nan
    if known.recent and not (has_sensor or spectrum.has_two_sources):
        # A faster pulse of the same height has a steeper slope.
        expected = known.power * max(second.rate_bpm / rest_bpm, 1) ** 2
        growth = min(max(log(second.power / expected), 0.0), 3.0)
    at_known = spectrum.power.item(rate_index(rest_bpm)) if known.recent else 0.0
    return TrustFeatures(
        log_odds=min(second.log_odds, 8.0),
        log_asymmetry=log(min(max(second.asymmetry, 0.7), 3.0)),
        log_rate=log(second.rate_bpm / 60),
        floor=relative(spectrum.floor.item(index)),
        overtone=relative(max(spectrum.overtone[max(index - 2, 0) : index + 3].tolist()), 0.0),
        half_rate=relative(spectrum.at_half(index)),
        other_rhythm=relative((spectrum.power * _OTHERS[index]).max()),
        sensor_rests=spectrum.activity == Activity.REST,
        log_colour_odds=log(colours.odds.item(index)) if colours and has_two else 0.0,
        has_two_colours=has_two,
        has_no_reference=not (has_sensor or colours or context.is_camera),
        goes_on=recency * (1 - apart(context.last_bpm)),
        leap=recency * apart(context.last_bpm),
        is_moving=context.in_motion,
        off_spectra=apart(context.spectral_bpm),
        growth=growth,
        growth_at_other_rate=growth * apart(rest_bpm),
        at_known_rate=relative(at_known) if apart(rest_bpm) > 0.6 else -5.0,
    )
