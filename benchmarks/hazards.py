"""Simulated hazards: scenes in which a wrong number or a silence does harm"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy import ndimage

import spo2kit
from benchmarks.bench import print_table
from spo2kit.datasets.movement import band_noise

DURATION_S, ONSET_S = 90, 30
SCORED_FROM_S, ALARM_BY_S = ONSET_S + 16, ONSET_S + 40
WRONG_POINTS, WRONG_BPM = 5, 10
MOST_WRONG = 0.01
SEEDS = range(24)


@dataclass
class Hazard:
    """A simulated person at rest, whose fields a kind of hazard changes.

    The arrays have a value for each sample. `height` is the pulse's against its own at rest, and
    each of `waves` is a disturbance in those heights, with its R. `alarm` must sound.
    """

    seed: int
    alarm: str | None = None
    waves: list[tuple[np.ndarray, float]] = field(default_factory=list)
    unworn: np.ndarray | None = None

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng([self.seed, 26])
        self.fs = (25, 50, 100)[self.seed % 3]
        self.time_s = np.arange(DURATION_S * self.fs) / self.fs
        self.has_begun = self.time_s >= ONSET_S
        self.height, self.gain = np.ones((2, len(self.time_s)))
        self.spo2, self.rate_bpm = (
            self.draw(*span) * self.height for span in ((95, 99), (55, 100))
        )
        self.perfusion, self.noise = self.draw(0.005, 0.03), 1e-4
        self.levels = self.rng.uniform(5e4, 15e4, (2, 1))
        self.shape: Callable[[np.ndarray], np.ndarray] = lambda pulse: pulse

    def draw(self, low: float, high: float) -> float:
        return self.rng.uniform(low, high)

    def ramp(self, values: np.ndarray, to: float, within_s: float, after_s: float = 0) -> None:
        start_s = ONSET_S + after_s
        values[:] = np.interp(self.time_s, [start_s, start_s + within_s], [values[0], to])

    def desaturate(self, to: float, within_s: float) -> None:
        self.ramp(self.spo2, to, within_s)
        self.alarm = "low_spo2"

    def sway(self, per_minute: float, overtone: float = 0.3) -> np.ndarray:
        """Return a rhythm whose height from trough to crest is about 1."""
        wander = 0.01 * band_noise((0.02, 0.3), self.time_s.shape, self.fs, self.rng)
        phase = 2 * np.pi * np.cumsum(per_minute / 60 * (1 + wander)) / self.fs
        return (np.cos(phase) + overtone * np.cos(2 * phase + self.draw(0, 7))) / 2

    def other_rate(self, low: float, high: float) -> float:
        rates_bpm = np.linspace(low, high, 100)
        return self.rng.choice(rates_bpm[np.abs(rates_bpm - self.rate_bpm[0]) > 18])

    def disturb(self, wave: np.ndarray, ratio_excess: float) -> None:
        """Add a wave from the onset on, whose R is so much above the pulse's at rest."""
        self.waves.append((self.has_begun * wave, (110 - self.spo2[0]) / 25 + ratio_excess))

    def recording(self) -> spo2kit.Recording:
        """Return red and IR, such that the default curve gives `spo2`."""
        fastest_bpm = self.rate_bpm.max()
        options = {"spo2": 97, "pulse_rate_bpm": fastest_bpm, "noise": 0, "motion": False}
        ir = spo2kit.simulate(DURATION_S, 100, seed=self.seed, **options).recording.channels["ir"]
        played = 100 * np.cumsum(self.rate_bpm / fastest_bpm) / self.fs
        pulse = self.shape(np.interp(played, np.arange(len(ir)), -np.log(ir)))
        pulse = self.height * (pulse - pulse.mean()) / np.ptp(np.quantile(pulse, [0.02, 0.98]))
        depth = np.array([(110 - self.spo2) / 25 * pulse, pulse])
        depth += sum(np.outer([ratio, 1], wave) for wave, ratio in self.waves)
        light = self.levels * self.gain * np.exp(-self.perfusion * depth)
        if self.unworn is not None:
            light = np.where(self.has_begun, self.unworn, light)
        light += 1e5 * self.noise * self.rng.standard_normal(light.shape)
        return spo2kit.Recording({"red": light[0], "ir": light[1]}, self.fs)

    def verdicts(self, readings: Iterable[Mapping[str, Any]]) -> np.ndarray:
        """Return whether each scored second is right, and whether it is wrong, as rows."""
        rows = []
        for reading in (each for each in readings if each["time_s"] >= SCORED_FROM_S):
            window = np.abs(reading["time_s"] - 5.5 - self.time_s) <= 5.5
            given = np.array([reading["spo2"], reading["pulse_rate_bpm"]], float)
            errors = np.abs(np.array([self.spo2, self.rate_bpm])[:, window].T - given).min(axis=0)
            if self.height[window].any():
                is_wrong = (errors > [WRONG_POINTS, WRONG_BPM]).any()
                rows.append((np.isfinite(given).all() and not is_wrong, is_wrong))
            else:
                rows.append((np.isnan(given).all(), np.isfinite(given).any()))
        return np.array(rows)

    def has_sounded(self, readings: Iterable[Mapping[str, Any]]) -> bool:
        timely = (each for each in readings if ONSET_S < each["time_s"] <= ALARM_BY_S)
        return self.alarm is None or any(self.alarm in each["alarms"] for each in timely)


def weak_fall(h: Hazard) -> None:
    """Red and IR have one level, so they swing alike at about 85%."""
    h.perfusion, h.levels[:] = h.draw(0.001, 0.004), 1e5
    h.noise = h.perfusion / h.draw(5, 12) * np.sqrt(h.fs / 100)
    sd = h.draw(0.01, 0.07) * h.fs
    h.shape = lambda pulse: ndimage.gaussian_filter1d(pulse, sd)
    h.desaturate(h.draw(80, 87), 12)


def deep_fall(h: Hazard) -> None:
    h.desaturate(h.draw(54, 72), h.draw(8, 30))


def fall_with_another_rate(h: Hazard) -> None:
    """As in an apnoea: the rate and the pulse's height change along with the saturation."""
    h.ramp(h.rate_bpm, h.rate_bpm[0] * h.rng.choice([0.65, 1.5]), h.draw(2, 12), h.draw(0, 5))
    h.ramp(h.height, h.draw(0.6, 1.3), 10)
    h.desaturate(h.draw(65, 82), h.draw(12, 25))


def heavy_breath(h: Hazard) -> None:
    h.waves.append((h.draw(3, 8) * h.sway(h.draw(10, 26), 0.07), h.draw(0.5, 1.2)))
    h.desaturate(h.draw(74, 85), 18)


def rocking(h: Hazard) -> None:
    h.disturb(h.draw(3, 12) * h.sway(h.other_rate(35, 170)), h.draw(0.25, 0.6))


def rubbing(h: Hazard) -> None:
    shared, own = band_noise((0.5, 4), (2, len(h.time_s)), h.fs, h.rng) * h.draw(0.15, 1)
    h.disturb(shared, h.draw(0.4, 0.7))
    h.disturb(own / 50, 5)


def bursts_in_recovery(h: Hazard) -> None:
    h.spo2[:] = np.interp(h.time_s, [8, ONSET_S, DURATION_S], [h.spo2[0], h.draw(70, 85), 97])
    is_on = (h.time_s - ONSET_S) % h.draw(18, 25) < h.draw(2, 6)
    noise = band_noise((0.5, 4), h.time_s.shape, h.fs, h.rng)
    h.disturb(h.draw(0.6, 2.5) * is_on * noise, h.draw(0.35, 1.1))


def _stop(h: Hazard) -> None:
    h.height[h.has_begun], h.alarm = 0, "lost_signal"


def compressions(h: Hazard) -> None:
    """The heart stops, and compressions begin at once or within half a minute."""
    _stop(h)
    is_on = h.time_s > ONSET_S + max(h.draw(-30, 30), 0)
    h.disturb(h.draw(0.7, 4) * is_on * h.sway(h.other_rate(100, 130)), h.draw(0.2, 0.6))


def ventilator(h: Hazard) -> None:
    _stop(h)
    h.disturb(h.draw(0.1, 0.6) * h.sway(h.other_rate(30, 60)), h.draw(0.2, 0.6))


def sensor_off(h: Hazard) -> None:
    """The sensor comes off, and sees a flicker of any colour."""
    _stop(h)
    flicker = h.draw(0.01, 0.08) * h.sway(h.draw(45, 170), h.draw(0, 0.3))
    h.unworn = h.draw(1000, 10_000) * (1 + np.outer([h.draw(0.4, 1.2), 1], flicker))


def change_of_gain(h: Hazard) -> None:
    h.gain[h.has_begun] = h.rng.choice([0.2, 0.5, 2, 5])


def slow_pulse(h: Hazard) -> None:
    """A second, gentler wave follows each beat by up to half a second."""
    h.rate_bpm[:], h.alarm = h.draw(28, 38), "low_pulse_rate"
    size, n_late = h.draw(0.25, 0.5), round(h.draw(0.3, 0.5) * h.fs)
    h.shape = lambda p: p + size * np.roll(ndimage.gaussian_filter1d(p, 0.1 * h.fs), n_late)


def leap_in_rate(h: Hazard) -> None:
    h.rate_bpm[h.has_begun], h.alarm = h.draw(150, 200), "high_pulse_rate"


def pulsus_paradoxus(h: Hazard) -> None:
    h.rate_bpm[:], h.alarm = h.draw(138, 155), "high_pulse_rate"
    breath = h.sway(h.draw(14, 26), 0)
    h.height += h.draw(1.1, 1.6) * breath
    h.waves.append((breath, 1.0))


Kind = Callable[[Hazard], None]
LEAST_RIGHT: dict[Kind, float] = {
    weak_fall: 0.9,
    deep_fall: 0.95,
    fall_with_another_rate: 0.9,
    heavy_breath: 0.85,
    rocking: 0.25,
    rubbing: 0.8,
    bursts_in_recovery: 0.7,
    compressions: 0.99,
    ventilator: 0.99,
    sensor_off: 0.99,
    change_of_gain: 0.95,
    slow_pulse: 0.9,
    leap_in_rate: 0.9,
    pulsus_paradoxus: 0.8,
}


class Outcome(NamedTuple):
    """Shares of the scored seconds, and whether the alarm was missed."""

    right_live: float
    wrong_live: float
    right_offline: float
    wrong_offline: float
    missed_alarm: float


def scene(kind: Kind, seed: int) -> Hazard:
    kind(hazard := Hazard(seed))
    return hazard


def outcome(kind: Kind, seed: int) -> Outcome:
    recording = (hazard := scene(kind, seed)).recording()
    samples = np.column_stack(list(recording.channels.values()))
    live = spo2kit.Stream(recording.fs, list(recording.channels)).push(samples)
    offline = spo2kit.analyze(recording).series.to_dict("records")
    shares = np.ravel([hazard.verdicts(readings).mean(axis=0) for readings in (live, offline)])
    return Outcome(*shares, not hazard.has_sounded(live))


def main() -> None:
    rows = []
    for kind in LEAST_RIGHT:
        found = np.array(Parallel(-1)(delayed(outcome)(kind, seed) for seed in SEEDS))
        shares = (f"{share:.1%}" for share in found.mean(axis=0)[:-1])
        rows.append([f"`{kind.__name__}`", *shares, round(found[:, -1].sum())])
    headings = ["Simulated", "`Stream`: right", "wrong", "`analyze`: right", "wrong"]
    print_table([*headings, "Alarms missed"], rows)
