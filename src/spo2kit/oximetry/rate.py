"""Pulse rate and its variability."""

import numpy as np
from scipy import fft

from spo2kit.recording import Floats
from spo2kit.signal.clean import CleanSignal
from spo2kit.signal.filters import smooth
from spo2kit.signal.spans import frames, gradient, refine, row_count, row_mean, row_sd

RATE_RANGE_BPM = (27.0, 230.0)
SPECTRUM_RATE_HZ = 12.5
OVERTONE_REACH = 0.06  # of its rate, within which a peak is a multiple of a slower one


def variability_ms(intervals_s: Floats) -> tuple[Floats, Floats]:
    """Return SDNN and RMSSD along the last axis. NaN marks a break in the sequence."""
    to_ms = np.where(row_count(intervals_s) > 2, 1000.0, np.nan)
    steps_s = intervals_s[..., 1:] - intervals_s[..., :-1]
    return to_ms * row_sd(intervals_s), to_ms * np.sqrt(row_mean(steps_s * steps_s))


def spectral_rate_bpm(clean: CleanSignal, stop_s: Floats, window_s: float) -> Floats:
    """Return the rate at the spectrum's dominant peak, in the window before each of `stop_s`.

    A strong peak at a half or a third of that frequency is taken as the true fundamental.
    """
    stride = max(int(clean.fs / SPECTRUM_RATE_HZ), 1)
    fs = clean.fs / stride
    # The slope weakens breathing and drift without a band edge near the slowest pulses.
    slope = gradient(smooth(clean.pulse, clean.fs, 4.5, stride))
    size = min(round(window_s * fs), len(slope))
    start = (np.round(stop_s * fs).astype(np.intp) - size).clip(0, len(slope) - size)
    rows = frames(slope, size)[start]
    rows = (rows - rows.mean(axis=1, keepdims=True)) * np.hanning(size + 1)[:-1]
    n_fft = fft.next_fast_len(4 * size, real=True)
    bpm = 60 * fft.rfftfreq(n_fft, 1 / fs)
    bpm = bpm[: bpm.searchsorted(RATE_RANGE_BPM[1], side="right") + 1]
    height = np.abs(fft.rfft(rows, n_fft)[:, : len(bpm)])

    peaks, inner = np.zeros(height.shape), height[:, 1:-1]
    is_crest = (inner > height[:, :-2]) & (inner >= height[:, 2:])
    peaks[:, 1:-1] = inner * (is_crest & (bpm[1:-1] >= RATE_RANGE_BPM[0]))
    dominant = best = peaks.argmax(axis=1)
    strongest, dominant_bpm = peaks.max(axis=1, initial=0), bpm[dominant, None]
    for harmonic in range(2, 7):
        if dominant_bpm.max(initial=0) * (1 + OVERTONE_REACH) < harmonic * RATE_RANGE_BPM[0]:
            break
        near = peaks * (np.abs(bpm * harmonic - dominant_bpm) < OVERTONE_REACH * dominant_bpm)
        best = np.where(near.max(axis=1) > 0.7 * strongest / harmonic, near.argmax(axis=1), best)
    offset = np.arange(len(best)) * len(bpm)
    return np.where(
        strongest > 0, (refine(height.ravel(), offset + best) - offset) * bpm[1], np.nan
    )
