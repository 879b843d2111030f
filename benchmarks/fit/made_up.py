"""Simulated pulse trains of many shapes, rhythms and sensors, so that a fit learns none alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from benchmarks.scenes import WINDOW_S, Scene, counted_bpm
from spo2kit import Recording
from spo2kit.datasets.movement import band_noise
from spo2kit.datasets.rhythm import RHYTHMS as EVENTS
from spo2kit.datasets.rhythm import with_events

FINE_HZ, LEAD_IN_S = 200, 3
RHYTHMS = ("regular",) * 7 + ("irregular",) * 3 + ("extra_beats", "bigeminy", "trigeminy", "runs")
RHYTHMS += ("runs", "leap")


def pulse_train(
    seed: int, duration_s: int = 30, rhythms: Sequence[str] = RHYTHMS, round_share: float = 0.25
) -> Scene:
    """Make one channel. Its `beats_s` are the steepest points of the pulses."""
    rng = np.random.default_rng([seed, 17])
    rhythm, breath_hz = rng.choice(rhythms), rng.uniform(0.1, 0.4)
    span_bpm = {"regular": (29, 225), "irregular": (50, 160)}.get(rhythm, (45, 100))
    period_s = 60 / np.exp(rng.uniform(*np.log(span_bpm)))
    onsets_s, heights = _beats(rhythm, period_s, breath_hz, duration_s, rng)
    # A wrist, a camera or a monitor's filter rounds the pulse.
    shape = ndimage.gaussian_filter1d(_shape(period_s, rng), 0.1 + rng.exponential(0.02) * FINE_HZ)
    if rhythm == "regular" and rng.random() < round_share:  # a round wave with one overtone
        phase = np.linspace(0, 2 * np.pi, round(period_s * FINE_HZ))
        shape = -np.cos(phase) + rng.uniform(0, 0.4) * np.cos(2 * phase + rng.uniform(0, 7))
        shape = np.roll(shape, -shape.argmin()) - shape.min()
    impulses = np.bincount(np.round(onsets_s * FINE_HZ).astype(int), heights)
    wave = signal.fftconvolve(impulses, shape)[LEAD_IN_S * FINE_HZ :][: duration_s * FINE_HZ]
    fs = rng.choice([10, 15, *(20, 25, 30, 50, 64, 100, 125) * 2])
    time_s = np.arange(duration_s * fs) / fs
    wave = np.interp(time_s, np.arange(len(wave)) / FINE_HZ, wave - wave.mean()) / np.ptp(wave)
    if rhythm == "regular" and period_s > 0.6 and rng.random() < 0.2:  # a sensor that is too slow
        knots_s = np.arange(0, duration_s, 1 / rng.uniform(5, 10))
        wave = np.interp(time_s, knots_s, np.interp(knots_s, time_s, wave))
    if rng.random() < 0.3:  # vessels open and close
        wave *= np.exp(0.35 * band_noise((0.01, 0.1), (4 * len(wave),), fs, rng)[-len(wave) :])
    breath = np.sin(2 * np.pi * breath_hz * time_s + rng.uniform(0, 7))
    wave = wave * (1 + rng.uniform(0, 0.25) * breath) + rng.exponential(0.2) * breath
    wave += _noise(len(wave), fs, rng) * rng.choice([0.1, 1, 1])
    beats_s = onsets_s - LEAD_IN_S + np.diff(shape).argmax() / FINE_HZ
    ends_s = np.arange(WINDOW_S, duration_s + 1)
    recording = Recording({"ppg": wave}, fs)
    return Scene("Simulated", recording, ends_s, counted_bpm(beats_s, ends_s), beats_s=beats_s)


def as_sensed(seed: int) -> Scene:
    """Make a pulse train as a monitor, a camera or an oximeter sees it, whose R may step."""
    scene, rng = pulse_train(seed), np.random.default_rng([seed, 19])
    wave, fs = scene.recording.channels["ppg"], scene.recording.fs
    ratio = np.interp(
        np.arange(len(wave)) / fs, np.sort(rng.uniform(5, 25, 2)), [0.5, rng.uniform(0.4, 1.3)]
    )
    if rng.random() < 0.2:  # a finger warms up, or is pressed on more lightly
        growth = np.interp(np.arange(len(wave)) / fs, np.sort(rng.uniform(10, 25, 2)), [0, 1])
        wave = wave * rng.uniform(1.5, 3.5) ** (growth - 1)
    own = rng.exponential(0.01) * rng.standard_normal(len(wave))
    oximeter = {"red": 1 - 0.02 * (ratio * wave + own), "ir": 1 - 0.02 * wave}
    channels = ({"ppg": wave}, {"blue": -wave}, oximeter)[seed % 3]
    return replace(scene, recording=Recording(channels, fs))


def with_two_bells(seed: int) -> Scene:
    """Make a pulse that falls as fast as it rises, with a diastolic wave nearly as tall."""
    rng, time_s = np.random.default_rng([seed, 20]), np.arange(20 * 50) / 50
    period_s, width_s, delay_s, height = rng.uniform([0.52, 0.04, 0.2, 0.5], [1.1, 0.08, 0.3, 0.95])
    beats_s = np.cumsum(period_s * rng.normal(1, 0.02, 45)) - 1
    since_s = time_s[:, None] - beats_s - width_s
    bells = (np.exp(-0.5 * ((since_s - late_s) / width_s) ** 2) for late_s in (0, delay_s))
    wave = (next(bells) + height * next(bells)).sum(axis=1) + _noise(len(time_s), 50, rng) / 10
    ends_s = np.arange(WINDOW_S, 21)
    return Scene("Simulated", Recording({"ppg": wave}, 50), ends_s, counted_bpm(beats_s, ends_s))


def with_strides(seed: int) -> Scene:
    """Add a swinging arm and its steps in any mix, from the start or after a rest."""
    scene, rng = pulse_train(seed, 60), np.random.default_rng([seed, 18])
    wave, fs = scene.recording.channels["ppg"], scene.recording.fs
    rate_change, size_change = band_noise((0.02, 0.5), (2, len(wave)), fs, rng)
    swing_hz = rng.uniform(0.7, 1.5) * (1 + rng.uniform(0.005, 0.03) * rate_change)
    phases = 2 * np.pi * np.outer([1, 2, 3, 4], np.cumsum(swing_hz) / fs) + rng.uniform(
        0, 7, (4, 1)
    )
    strides = np.exp(rng.normal([-0.3, 0, -2, -2], 0.8)) @ np.cos(phases)
    strides *= (1 + rng.uniform(0.05, 0.2) * size_change) / strides.std()
    # With no rest before them, strides that drown the pulse cannot be told from one.
    start_s, most = ((-20, -0.5), (15, 0.5), (15, 0.5))[seed % 3]
    onset = (np.arange(len(wave)) / fs - start_s) / rng.uniform(1, 15)
    wave = wave + np.exp(rng.uniform(-1.5, most)) * onset.clip(0, 1) * strides
    return replace(scene, title="Simulated movement", recording=Recording({"green": -wave}, fs))


def _beats(
    rhythm: str, period_s: float, breath_hz: float, duration_s: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    count = round(3 * duration_s / period_s)
    # The breath sways a slow heart most.
    sway = min(rng.exponential(0.06), 0.2) * min(period_s, 1)
    change = sway * np.sin(2 * np.pi * breath_hz * period_s * np.arange(count))
    intervals_s = period_s * (1 + change + rng.normal(0, rng.uniform(0.005, 0.04), count))
    if rhythm == "irregular":
        spread = rng.uniform(0.12, 0.3)
        intervals_s = (period_s * rng.gamma(spread**-2, spread**2, count)).clip(min=0.27)
    elif rhythm == "runs":
        paces = np.resize([rng.uniform(0.5, 0.9), rng.uniform(1.1, 2.4)], count)
        lengths = rng.integers(1, np.resize([10, 4], count))
        intervals_s *= np.repeat(paces * rng.uniform(0.95, 1.05, count), lengths)[:count]
    elif rhythm == "leap":
        intervals_s[round(rng.uniform(13, 20) / period_s) :] *= rng.uniform(0.5, 2)
    kind = rhythm if rhythm in EVENTS else "regular"
    pauses_s = [(rng.uniform(5, 25), rng.uniform(2, 8))] if rng.random() < 0.15 else []
    onsets_s, heights = with_events(np.cumsum(intervals_s), kind, pauses_s, rng)
    if kind != rhythm:  # the heart ejects what it had time to take in
        heights *= (intervals_s / period_s).clip(max=1.4) ** max(rng.uniform(-0.5, 1.2), 0)
    return onsets_s, heights


def _shape(period_s: float, rng: np.random.Generator) -> np.ndarray:
    """Return a systolic wave, a diastolic wave and a run-off. A fast pulse is shorter."""
    pace = min(period_s / 0.8, 1) ** rng.uniform(0.3, 1)
    time_s = (np.arange(4 * FINE_HZ) / FINE_HZ - 0.2).clip(min=0) / pace
    peak_s, power = rng.uniform(0.11, 0.24), rng.uniform(2, 8)
    systolic = (time_s / peak_s) ** power * np.exp(power * (1 - time_s / peak_s))
    delay_s, width_s = rng.uniform(0.2, 0.38), rng.uniform(0.06, 0.14)
    diastolic = np.exp(-0.5 * ((time_s - peak_s - delay_s) / width_s) ** 2)
    run_off = np.exp(-((time_s / rng.uniform(0.2, 1.1)) ** rng.uniform(1, 3)))
    run_off *= 1 - np.exp(-((time_s / peak_s) ** 3))
    run_off *= np.exp(rng.normal(-0.6, 1.1))
    if rng.random() < 0.25:  # two narrow bells, with a deep notch between them
        systolic = np.exp(-0.5 * ((time_s - peak_s) / rng.uniform(0.045, 0.1)) ** 2)
        diastolic = np.exp(-0.5 * ((time_s - peak_s - delay_s - 0.03) / (0.8 * width_s)) ** 2)
        run_off *= rng.choice([0, 0.2])
    return systolic + 0.85 * rng.random() ** 1.3 * diastolic + run_off


def _noise(n_samples: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """Return white noise, drift and ripple, and now and then a jolt, for a pulse of height 1."""
    white, *sizes = np.exp(
        rng.uniform(np.log(0.001), np.log([0.12 * np.sqrt(fs / 50), 0.25, 0.18]))
    )
    noise = white * rng.standard_normal(n_samples)
    for size, band_hz in zip(
        sizes, ((0.1, 1), (rng.uniform(1, 4), min(9.5, 0.49 * fs))), strict=True
    ):
        noise += size * band_noise(band_hz, (n_samples,), fs, rng)
    if rng.random() < 0.3:
        since_s = np.arange(n_samples) / fs - rng.uniform(0, n_samples / fs)
        jolt = rng.uniform(0.2, 1.5) * np.exp(-((since_s / rng.uniform(0.4, 2)) ** 4))
        noise += jolt * band_noise((0.2, rng.uniform(1, 4)), (n_samples,), fs, rng)
    return noise
