"""How well each pulse rate explains each second's spectra."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from typing import NamedTuple, Self

import numpy as np

from spo2kit.recording import Flags, Floats
from spo2kit.signal.spans import row_max, row_mean
from spo2kit.tracking.colour_evidence import SECOND_SOURCE, ColourEvidence, ColourSecond
from spo2kit.tracking.rate_grid import RATES, RING, TINY, at_harmonics, highest_nearby
from spo2kit.tracking.spectra import Spectra

# The likelihood is made of powers over the spectrum's mean.
LEAST_POWER = 0.15
HIDDEN_POWER = 1.2  # granted where the sensor shakes, since the pulse may lie beneath
OVERTONE_WEIGHT = 0.9
TEMPER = 0.75  # frames overlap, so each second's evidence is only partly new


class Second(NamedTuple):
    """One second's row of `SpectralEvidence`, with what its `Spectra` and `Shaking` say."""

    power: Floats
    overtone: Floats
    floor: Floats
    nearby: Floats
    usual: float
    loudness: float
    likelihood: Floats
    is_dead: bool
    has_motion_reference: bool
    colours: ColourSecond | None
    whole_power: Floats
    newest_power: float
    shaking: Floats
    is_shaken: bool
    may_shake: bool
    sensor_rests: bool
    may_hide_strides: bool
    is_too_fast: Callable[[], bool]


@dataclass(frozen=True, eq=False)
class SpectralEvidence:
    """Arrays are (seconds, rates) or (seconds,).

    Parameters
    ----------
    power, overtone
        The power that no sensor explains, at each rate and at twice the rate.
    floor, nearby
        Its usual level to both sides of each rate, and its highest within a lobe.
    usual, loudness
        The mean over all rates of that power, and of the light's whole power.
    likelihood
        Of each rate, up to a factor.
    is_dead, has_motion_reference
        Whether the signal is gone, and whether a sensor or a second colour can tell movement.
    """

    spectra: Spectra
    power: Floats
    overtone: Floats
    floor: Floats
    nearby: Floats
    usual: Floats
    loudness: Floats
    likelihood: Floats
    is_dead: Flags
    has_motion_reference: Flags
    colours: ColourEvidence | None

    def seconds(self) -> list[Second]:
        """Return the rows. The columns below stand in the order of the fields of `Second`."""
        spectra, shaking = self.spectra, self.spectra.shaking
        return list(
            map(
                Second,
                self.power,
                self.overtone,
                self.floor,
                self.nearby,
                self.usual.tolist(),
                self.loudness.tolist(),
                self.likelihood,
                self.is_dead.tolist(),
                self.has_motion_reference.tolist(),
                self.colours.seconds() if self.colours else repeat(None),
                spectra.power[:, RATES],
                spectra.newest_power.tolist(),
                shaking.power,
                shaking.is_sure.tolist(),
                shaking.is_possible.tolist(),
                shaking.rests.tolist(),
                repeat(spectra.may_hide_strides),
                (partial(spectra.is_too_fast, row) for row in range(len(self.power))),
            )
        )

    @classmethod
    def of(cls, spectra: Spectra) -> Self:
        """Weigh spectra."""
        power, overtone = at_harmonics(spectra.shaking.unexplained, 2)
        usual, loudness = row_mean(power) + TINY, row_mean(spectra.power[:, RATES])
        colours = None
        if spectra.products is not None:
            colours = ColourEvidence.of(spectra.products, spectra.slope_gain)
        relative = (part * (1 / usual[:, None]) for part in (power, overtone))
        return cls(
            spectra,
            power,
            overtone,
            # The mean of amplitudes is less moved than that of powers by a peak nearby.
            floor=(np.sqrt(spectra.shaking.unexplained) @ RING.T) ** 2 + TINY,
            nearby=highest_nearby(power),
            usual=usual,
            loudness=loudness,
            likelihood=_likelihood(spectra.shaking.power, colours, *relative),
            is_dead=spectra.is_dead | (loudness <= TINY),
            has_motion_reference=spectra.shaking.is_possible
            | (colours.has_two if colours else False),
            colours=colours,
        )


def _likelihood(
    shaking: Floats, colours: ColourEvidence | None, peak: Floats, overtone: Floats
) -> Floats:
    if colours:
        # The clearer the second colour, the more of the IR's own spectrum is movement.
        has_two = colours.has_two[:, None]
        trust = 1 / (1 + has_two * row_max(colours.peak)[:, None] / SECOND_SOURCE)
        peak = (trust * peak + has_two * colours.peak) * colours.odds
        overtone = trust * overtone + has_two * colours.overtones
    peak = peak + LEAST_POWER + HIDDEN_POWER * shaking
    return np.exp(TEMPER * (np.log(peak) + OVERTONE_WEIGHT * np.log(overtone + 1)))
