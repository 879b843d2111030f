"""Alarms with a delay before they sound and hysteresis before they clear."""

from dataclasses import dataclass

import numpy as np

from spo2kit.errors import InputError
from spo2kit.recording import Floats
from spo2kit.settings import check_range
from spo2kit.signal.spans import frames

LOST_SIGNAL = "lost_signal"
ADVISORY_HYSTERESIS = 0.1  # of the screen's threshold


@dataclass(frozen=True)
class AlarmSettings:
    """When alarms sound and clear.

    Parameters
    ----------
    low_spo2, spo2_delay_s
        ``low_spo2`` sounds once SpO2 has been below the limit for this long.
    low_pulse_bpm, high_pulse_bpm, pulse_delay_s
        Likewise ``low_pulse_rate`` and ``high_pulse_rate``.
    lost_delay_s
        ``lost_signal`` sounds once the numbers have been blank for this long.
    spo2_hysteresis, pulse_hysteresis_bpm, clear_delay_s
        An alarm clears once its value has been this far inside the limit for this long.
    low_run_beats, high_run_beats
        So many intervals in a row whose mean rate is beyond a limit sound its alarm at once. With
        0, only the window's rate does.
    advisory_delay_s
        A screen's advisory shows once its probability has been over the threshold for this long.
    """

    low_spo2: float = 90.0
    spo2_delay_s: float = 10.0
    low_pulse_bpm: float = 45.0
    high_pulse_bpm: float = 130.0
    pulse_delay_s: float = 10.0
    lost_delay_s: float = 3.0
    spo2_hysteresis: float = 1.0
    pulse_hysteresis_bpm: float = 3.0
    clear_delay_s: float = 2.0
    advisory_delay_s: float = 20.0
    low_run_beats: int = 4
    high_run_beats: int = 6

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_range(name, value, 0, 100 if name == "low_spo2" else 3600)
        if self.low_pulse_bpm >= self.high_pulse_bpm:
            raise InputError("The low limit of the pulse rate must be below the high one.")


@dataclass
class _Alarm:
    delay_s: float
    clear_delay_s: float
    is_on: bool = False
    n_seconds: int = 0

    def sound(self) -> None:
        """Turn on now, and start the wait for clearing anew."""
        self.is_on, self.n_seconds = True, 0

    def update(self, excess: float | None, hysteresis: float = 0.0) -> bool:
        """Take the next second's distance past the limit. A missing one changes nothing.

        Within the hysteresis a pending alarm waits, so that hovering at the limit still sounds.
        """
        if excess is None:
            return self.is_on
        is_clear = excess <= -hysteresis
        if is_clear if self.is_on else excess > 0:
            self.n_seconds += 1
        elif self.is_on or is_clear:
            self.n_seconds = 0
        if self.n_seconds > (self.clear_delay_s if self.is_on else self.delay_s):
            self.is_on, self.n_seconds = not self.is_on, 0
        return self.is_on


class Alarms:
    """The state of all alarms. Losing the signal does not clear one that is sounding."""

    def __init__(self, settings: AlarmSettings) -> None:
        self._settings = settings
        delays_s = {
            "low_spo2": settings.spo2_delay_s,
            "low_pulse_rate": settings.pulse_delay_s,
            "high_pulse_rate": settings.pulse_delay_s,
            LOST_SIGNAL: settings.lost_delay_s,
        }
        self._alarms = {name: _Alarm(s, settings.clear_delay_s) for name, s in delays_s.items()}

    def update(self, spo2: float | None, rate_bpm: float | None, is_lost: bool | None) -> list[str]:
        """Take the next second's values, and return the names of the alarms that sound."""
        limits = self._settings
        states = (
            (None if spo2 is None else limits.low_spo2 - spo2, limits.spo2_hysteresis),
            (rate_bpm and limits.low_pulse_bpm - rate_bpm, limits.pulse_hysteresis_bpm),
            (rate_bpm and rate_bpm - limits.high_pulse_bpm, limits.pulse_hysteresis_bpm),
            (is_lost, 0.0),
        )
        pairs = zip(self._alarms.items(), states, strict=True)
        return [name for (name, alarm), state in pairs if alarm.update(*state)]

    def sound_lost_signal(self) -> None:
        """Skip the delay, because the loss is certain."""
        self._alarms[LOST_SIGNAL].sound()

    def hear_beats(self, intervals_s: Floats) -> None:
        """Take a window's intervals, with NaN for a break, and skip the delay for any run."""
        limits = self._settings
        if (_run_rates_bpm(intervals_s, limits.low_run_beats) < limits.low_pulse_bpm).any():
            self._alarms["low_pulse_rate"].sound()
        if (_run_rates_bpm(intervals_s, limits.high_run_beats) > limits.high_pulse_bpm).any():
            self._alarms["high_pulse_rate"].sound()


def _run_rates_bpm(intervals_s: Floats, n_beats: int) -> Floats:
    if not 1 <= n_beats <= len(intervals_s):
        return np.empty(0)
    return 60 / frames(intervals_s, int(n_beats)).mean(axis=1)


class Advisory:
    """The state of a screen's advisory. It is no alarm, and has no bearing on any."""

    def __init__(self, threshold: float, settings: AlarmSettings) -> None:
        self._threshold = threshold
        self._state = _Alarm(settings.advisory_delay_s, settings.clear_delay_s)

    def update(self, probability: float | None) -> bool:
        """Take the next second's probability, and tell whether the advisory shows.

        A second without one neither counts nor shows it.
        """
        if probability is None:
            return False
        hysteresis = ADVISORY_HYSTERESIS * self._threshold
        return self._state.update(probability - self._threshold, hysteresis)
