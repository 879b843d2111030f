"""The spectrum of the last 8 s, and how well each pulse rate explains it."""

from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from spo2kit.recording import Floats
from spo2kit.settings import BeatSettings
from spo2kit.signal.pulse_band import PulseBand
from spo2kit.signal.spans import row_max, row_mean
from spo2kit.tracking.colour_evidence import SECOND_SOURCE, ColourEvidence
from spo2kit.tracking.fourier import cospectrum, frames_before, power_of, transform
from spo2kit.tracking.motion_sensor import Activity, sensor_frames
from spo2kit.tracking.rate_grid import (
    FRAME_S,
    RATES,
    RATES_BPM,
    RINGS,
    TINY,
    at_harmonics,
    highest_nearby,
    rate_index,
)

# The likelihood is made of powers over the spectrum's mean. These were tuned on the odd-numbered
# treadmill records.
LEAST_POWER = 0.15
HIDDEN_POWER = 1.2  # granted where the motion sensor has power, since the pulse may lie beneath
TEMPER = 0.72  # frames overlap, so each second's evidence is only partly new


class Spectrum(NamedTuple):
    """One second's powers of the light's slope. The arrays have a value for each rate.

    Parameters
    ----------
    whole_power, power, overtone
        All of it, the part that no motion sensor explains, and that part at twice the rate.
    floor, nearby
        The usual `power` to both sides of each rate, and the highest within a lobe.
    likelihood
        Of each rate, up to a factor.
    activity, sensor_power
        What a motion sensor shows.
    colours
        What red and IR say, if they lead and have their DC.
    """

    whole_power: Floats
    power: Floats
    overtone: Floats
    floor: Floats
    nearby: Floats
    likelihood: Floats
    activity: Activity
    sensor_power: Floats
    colours: ColourEvidence | None

    @property
    def has_two_sources(self) -> bool:
        return self.colours is not None and self.colours.has_two_sources

    def contrast(self, index: int) -> float:
        return self.power.item(index) / self.floor.item(index)

    def at_half(self, index: int) -> float:
        """Return the power at half a rate, made up for the slope's lower gain there."""
        half_bpm = RATES_BPM.item(index) / 2
        return 4 * self.power.item(rate_index(half_bpm)) if half_bpm >= RATES_BPM[0] else 0.0

    @property
    def can_cancel_motion(self) -> bool:
        return self.activity >= Activity.SOME or self.has_two_sources


class Spectrometer:
    """Take the spectra of the frames that end at `time_s`, as they are asked for in turn.

    A call costs as much as many seconds do, so it reads ahead: twice as far each time, for as
    long as every second is asked for.
    """

    def __init__(self, band: PulseBand, time_s: Floats, settings: BeatSettings) -> None:
        self.band, self._time_s, self._settings = band, time_s, settings
        self._first = 0
        self._spectra: list[Spectrum] = []

    def __getitem__(self, second: int) -> Spectrum:
        if (beyond := second - self._first - len(self._spectra)) >= 0:
            count = max(0 if beyond else 2 * len(self._spectra), 2 * FRAME_S)
            self._first, self._spectra = second, self.at(self._time_s[second : second + count])
        return self._spectra[second - self._first]

    def at(self, time_s: Floats) -> list[Spectrum]:
        """Return the spectra of the frames that end at `time_s`, which rise."""
        band, stop = self.band, self.band.stops(time_s)
        waves = transform(frames_before(band.slopes, stop, band.count(FRAME_S)), band.fs)
        whole = power_of(waves[-1])
        sensor = sensor_frames(band, stop, whole, self._settings.max_motion_g)
        power, overtone = at_harmonics(sensor.unexplained, 2)
        scale = 1 / (row_mean(power) + TINY)[:, None]
        peak, second = power * scale, overtone * scale
        colours = None
        if band.is_led_by_pair:
            # Relative powers need no more than single precision, which is twice as fast.
            products: Any = np.array([power_of(waves[0]), cospectrum(*waves), whole], np.float32)
            colours = ColourEvidence.of(products, sensor.activity == Activity.REST)
            # The clearer the second source, the more of the IR's own spectrum is movement.
            has_two = np.reshape(colours.has_two_sources, (-1, 1))
            share = 1 / (1 + has_two * row_max(colours.peak)[:, None] / SECOND_SOURCE)
            peak = (share * peak + has_two * colours.peak) * colours.odds
            second = share * second + has_two * colours.overtones
        odds = (peak + LEAST_POWER + HIDDEN_POWER * sensor.power) * (second + 1)
        # Who asks more of the beats than the default does, asks as much more of the spectrum.
        strictness = max(self._settings.min_snr / BeatSettings.min_snr, 1.0)
        rows = zip(
            whole[:, RATES],
            power,
            overtone,
            # The mean of amplitudes is less moved than that of powers by a peak nearby.
            (strictness * np.sqrt(sensor.unexplained) @ RINGS[0].T) ** 2 + TINY,
            highest_nearby(power),
            np.exp(TEMPER * np.log(odds)),
            sensor.activity.tolist(),
            sensor.power,
            colours.rows() if colours else repeat(None),
            strict=False,
        )
        return list(map(Spectrum._make, rows))
