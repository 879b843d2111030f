"""What the pulse and the movement looked like, so that neither can pass for the other later."""

from collections import deque
from dataclasses import dataclass, field
from math import isnan

import numpy as np

from spo2kit.recording import Floats
from spo2kit.tracking.colour_evidence import ColourSecond
from spo2kit.tracking.rate_grid import OFF_COMB, RATES, RATES_BPM
from spo2kit.tracking.spectral_evidence import Second

UPDATE = 0.2  # the share of a memory that each second renews
MAX_STILL_CHANGE = 1.02  # of the still signal's power in a second
MAX_PULSE_CHANGE = 1.04  # likewise of the pulse's: one that stops takes a frame to fade
COEXISTING_S = 10  # longer than a frame, so that a pulse that changed its rate is not movement
MAX_MOVEMENT_CHANGE = 4.0  # times its least power in that time, movement is still the same one
MIN_MOVEMENT = 0.01  # of the strongest rhythm's power, for its colour to count
VENOUS_EXCESS = 0.25  # of R over the pulse's, which a desaturation takes a while to reach

_OFF_COMB = OFF_COMB[:, RATES]
_KEPT = 1 - UPDATE * _OFF_COMB
_SILENCE = np.zeros(len(RATES_BPM))


@dataclass
class Memory:
    """Powers are those of a `Second`, and 0 or infinite while unknown.

    Parameters
    ----------
    still_loudness, still_power, still_rate_bpm
        The whole power, the pulse's, and its rate, when clean beats were last seen.
    rested_s
        For how long beats have decided, with no sign of movement.
    pulse_power
        The pulse's of late.
    pulse_ratio, ratio_change
        The R of all that lay at the pulse's rate over a longer time, and how far it has strayed.
    movement, beside
        The power at each rate that was not the pulse's: of late, and in each of the last seconds
        at which the pulse was seen.
    movement_ratio, apart_s
        The movement's R, once that has long been above the pulse's. The count rises while it
        is, and falls while it is not.
    """

    still_loudness: float = np.inf
    still_power: float = np.inf
    still_rate_bpm: float = np.nan
    rested_s: int = 0
    pulse_power: float = 0.0
    movement: Floats = field(default_factory=lambda: np.zeros(len(RATES_BPM)))
    beside: deque[Floats] = field(default_factory=lambda: deque([_SILENCE], COEXISTING_S))
    movement_ratio: float = np.nan
    apart_s: int = 0
    pulse_ratio: float = np.nan
    ratio_change: float = 0.0

    def has_movement_colour(self, second: Second, index: int) -> bool:
        """Tell whether the only colour that is left at a rate is that of the movement before."""
        if not second.colours or second.colours.has_two:
            return False
        ratio = second.colours.ratio[index]
        return bool(
            ratio > self.movement_ratio - VENOUS_EXCESS / 2
            and ratio > self.pulse_ratio + VENOUS_EXCESS
            and self.movement.max() > MIN_MOVEMENT * second.power.max()
        )

    def known_movement(self, second: Second, index: int) -> float:
        """Return the power at a rate that is taken for movement, by its past or its colour."""
        if self.has_movement_colour(second, index):
            return float(second.nearby[index])
        least = min([powers.item(index) for powers in self.beside])
        return min(self.movement.item(index), MAX_MOVEMENT_CHANGE * least)

    def note_beats(self, second: Second, index: int) -> None:
        """Take a second that clean beats at the rate of `index` decide."""
        power = second.nearby.item(index)
        if power < 2 * self.still_power:
            self.still_rate_bpm = RATES_BPM[index]
        self.still_loudness = _followed(self.still_loudness, second.loudness, MAX_STILL_CHANGE)
        self.still_power = _followed(self.still_power, power, MAX_STILL_CHANGE)

    def note_pulse(self, second: Second, index: int) -> None:
        """Take a second at which the pulse stands out at the rate of `index`."""
        self.pulse_power = _followed(self.pulse_power, second.power.item(index), MAX_PULSE_CHANGE)
        if second.colours:
            self._note_colours(second.colours, index)
        self.beside.append(_OFF_COMB[index] * second.power)
        self.movement = _KEPT[index] * self.movement + UPDATE * self.beside[-1]

    def note_loss(self) -> None:
        """Take a second without a pulse, after which a weaker one will do."""
        self.pulse_power /= MAX_PULSE_CHANGE

    def _note_colours(self, colours: ColourSecond, index: int) -> None:
        ratio, venous_ratio = colours.ratio.item(index), colours.venous_ratio
        change = ratio - self.pulse_ratio
        self.ratio_change = max((1 - UPDATE) * self.ratio_change, abs(change))
        self.pulse_ratio = ratio if isnan(change) else self.pulse_ratio + UPDATE / 2 * change
        if colours.has_two and ratio < venous_ratio:
            self.apart_s = min(self.apart_s + 1, COEXISTING_S)
            if self.apart_s == COEXISTING_S:
                self.movement_ratio = venous_ratio
        else:
            self.apart_s = max(self.apart_s - 1, 0)
            if not self.apart_s:
                self.movement_ratio = np.nan


def _followed(remembered: float, seen: float, max_change: float) -> float:
    """Move a little towards what is seen, so that neither a jolt nor a lull sets the standard."""
    if not 0 < remembered < np.inf:
        return seen or remembered
    return min(max(seen, remembered / max_change), remembered * max_change)
