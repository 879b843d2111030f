"""A spectrum of a few seconds of light in which to look for steady tones."""

from functools import lru_cache

import numpy as np
from scipy import fft

from spo2kit.recording import Floats

LOWEST_HZ = 0.5  # a slower wave is the breath
HIGHEST_RATE_BPM = 225.0  # that is reported: 220, with room for variability
SHARP = 20.0  # times the median power. The highest of a few hundred bins of noise stays below.


def line_spectrum(frame: Floats, fs: float, highest_hz: float = 20.0) -> tuple[Floats, Floats]:
    """Return frequencies, and each row's power at them, for the `frame` scaled to unit range."""
    hz, taper, ramp = _axes(frame.shape[1], fs)
    frame = (frame - frame[:, :1] - ramp * (frame[:, -1:] - frame[:, :1])) / (np.ptp(frame) or 1.0)
    frame -= frame.sum(axis=1, keepdims=True) / len(taper)
    band = slice(*hz.searchsorted([LOWEST_HZ, highest_hz + 1e-6]))
    return hz[band], np.abs(fft.rfft(frame * taper)[:, band]) ** 2


@lru_cache(maxsize=16)
def _axes(size: int, fs: float) -> tuple[Floats, Floats, Floats]:
    return fft.rfftfreq(size, 1 / fs), np.hanning(size), np.linspace(0, 1, size)
