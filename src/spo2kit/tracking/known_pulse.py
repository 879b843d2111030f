"""The pulse as it was when last seen at rest, and the laws that tie a later rhythm to it."""

from collections import deque
from dataclasses import dataclass, field
from math import isnan, nan

from spo2kit.tracking.rate_grid import FRAME_S
from spo2kit.tracking.seconds import Second

SAME_RATE = 0.07  # the most by which one rhythm's rate differs from itself, as a share
SAME_POWER = 1.25  # likewise its power, as a factor
SAME_RATIO = 0.15  # likewise its R
RATIO_DRIFT = 0.03  # in a second: a fast desaturation
POWER_DRIFT = 1.02  # the factor by which the power at rest follows what is seen, each second
SCATTER_FLOOR = 0.003  # as of movement that moves R by 0.01
STEADY_MOTION = 0.4  # of the acceleration that rejects a beat


@dataclass
class KnownPulse:
    """What later seconds are compared with. Values are NaN while unknown.

    Parameters
    ----------
    recent
        The last seconds at which beats gave the rate, with no movement. The oldest is a frame
        back, so that it holds nothing of a change that has only begun.
    unseen_s
        For how long no rhythm has been measured at rest since then.
    power
        That of a `Second`, at rest.
    rival_bpm
        The rate of the last beats that were taken for movement.
    """

    recent: deque[Second] = field(default_factory=lambda: deque(maxlen=FRAME_S))
    unseen_s: int = 0
    power: float = nan
    rival_bpm: float = nan

    def note(self, second: Second, in_motion: bool) -> None:
        """Take a second whose beats are the pulse."""
        if not in_motion:
            self.recent.append(second)
            self.unseen_s, self.rival_bpm = 0, nan
        self.power = followed(self.power, second.power, POWER_DRIFT)

    def goes_on(self, second: Second) -> bool:
        """Tell whether a second's beats are as they were, so that it needs no spectrum."""
        if len(self.recent) < FRAME_S:
            return False
        before = self.recent[0]
        return (
            abs(second.rate_bpm / before.rate_bpm - 1) <= SAME_RATE
            and 1 / SAME_POWER**2 < second.power / self.power < SAME_POWER
            and not abs(second.ratio - before.ratio) > SAME_RATIO / 2
            and not self.has_more_scatter(second)
            and not second.motion > STEADY_MOTION
            and not second.level_changed
        )

    def has_more_scatter(self, second: Second) -> bool:
        return second.scatter > SAME_POWER**2 * self.recent[0].scatter + SCATTER_FLOOR

    def growth(self, second: Second) -> float:
        """Return a second's power over that of this pulse at the rate of its beats."""
        if not self.recent:
            return nan
        # A faster pulse of the same height has a steeper slope.
        speed = second.rate_bpm / self.recent[0].rate_bpm
        return second.power / self.power / (speed**2 if speed > 1 else 1.0)

    def rules_out(self, rate_bpm: float, ratio: float, power: float, asymmetry: float) -> bool:
        """Tell whether a rhythm is another than the pulse, even if the pulse has gone.

        A pulse does not change its R at one moment with its rate or its size. In a desaturation
        that changes those too, R moves gradually and the beats keep their shape.
        """
        if not self.recent:
            return False
        before, last = self.recent[0], self.recent[-1]
        if not abs(ratio - before.ratio) > SAME_RATIO:
            return False
        has_rate = abs(rate_bpm / before.rate_bpm - 1) <= SAME_RATE
        size_change = max(power / self.power, self.power / power)
        if has_rate and not size_change > SAME_POWER**3:
            return False
        if ratio < before.ratio and asymmetry > before.asymmetry:
            return False  # more arterial in both ways: what went before was the movement
        if abs(rate_bpm / self.rival_bpm - 1) <= SAME_RATE:
            return True
        is_gradual = abs(ratio - last.ratio) <= SAME_RATIO + RATIO_DRIFT * self.unseen_s
        has_shape = (
            asymmetry**2 > before.asymmetry
            and 1 / 4 < power / self.power / min(rate_bpm / before.rate_bpm, 1) ** 2 < 10
        )
        return not (is_gradual and (has_shape or size_change < SAME_POWER))


def followed(known: float, seen: float, most_change: float) -> float:
    """Move towards what is `seen` by a limited factor, so that a brief change moves it little."""
    if isnan(known) or not known > 0:
        return seen
    return min(max(seen, known / most_change), known * most_change)
