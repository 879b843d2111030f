"""A spectrum of a few seconds of light in which to look for steady tones."""

from functools import lru_cache

import numpy as np
from scipy import fft

from spo2kit.recording import Floats

LOWEST_HZ = 0.5  # a slower wave is the breath
HIGHEST_RATE_BPM = 225.0  # that is reported: 220, with room for variability
LOBE_HZ = 0.4  # to either side of a steady tone
LEAST_OVERTONE = 0.005  # of a pulse's power. A lamp and mains hum have less.
SHARP = 20.0  # times the median power. The highest of a few hundred bins of noise stays below.


def line_spectrum(frame: Floats, fs: float, highest_hz: float = 20.0) -> tuple[Floats, Floats]:
    """Return frequencies, and each row's power at them, for the `frame` scaled to unit range."""
    hz, taper, ramp = _axes(frame.shape[1], fs)
    frame = (frame - frame[:, :1] - ramp * (frame[:, -1:] - frame[:, :1])) / (np.ptp(frame) or 1.0)
    frame -= frame.sum(axis=1, keepdims=True) / len(taper)
    band = slice(*hz.searchsorted([LOWEST_HZ, highest_hz + 1e-6]))
    return hz[band], np.abs(fft.rfft(frame * taper)[:, band]) ** 2


def has_overtone(hz: Floats, power: Floats) -> bool:
    """Tell whether the strongest line has one, as a pulse does."""
    at_twice = np.abs(hz - 2 * hz[power.argmax()]) < LOBE_HZ
    return bool(power[at_twice].max(initial=0) > LEAST_OVERTONE * power.max())


@lru_cache(maxsize=16)
def _axes(size: int, fs: float) -> tuple[Floats, Floats, Floats]:
    return fft.rfftfreq(size, 1 / fs), np.hanning(size), np.linspace(0, 1, size)
