"""The axis of every spectrum, and the pulse rates that the tracker tells apart."""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from spo2kit.recording import Floats, Ints
from spo2kit.signal.pulse_band import slope_gain

TINY = 1e-100  # added to powers that divide
FRAME_S = 8  # of signal in each second's spectrum
STEP_BPM = 2.5
BINS_BPM = STEP_BPM * np.arange(151)  # up to 375, so that most pulses show an overtone
RATES = slice(11, 91)  # the bins that can be a pulse's rate: 27.5 to 225
RATES_BPM = BINS_BPM[RATES]

LOBE_BPM = 10.0  # how far from its rate a steady wave shows in one frame
RING_BPM = 45.0
IN_BAND = RATES_BPM[0] <= BINS_BPM


def _near(centres_bpm: Floats, reach_bpm: Floats | float) -> Floats:
    return (np.abs(BINS_BPM - centres_bpm[:, None]) <= np.reshape(reach_bpm, (-1, 1))).astype(float)


def _harmonic(number: int) -> Floats:
    centres_bpm = number * RATES_BPM
    return _near(centres_bpm, LOBE_BPM)


def _ring(number: int) -> Floats:
    others = np.max([_harmonic(other) for other in range(1, number + 2)], axis=0)
    ring = _near(number * RATES_BPM, RING_BPM) * (1 - others) * IN_BAND
    return ring / np.maximum(ring.sum(axis=1, keepdims=True), 1)


# Masks over the bins, a row for each rate
HARMONICS = np.stack([_harmonic(number) for number in (1, 2, 3)])
LOBE = HARMONICS[0]  # the pulse's fundamental
COMB = HARMONICS.max(axis=0)
OFF_COMB = (1 - COMB) * IN_BAND
RINGS = np.stack([_ring(number) for number in (1, 2, 3)])  # weights of what lies around each


def at_harmonics(spectra: Floats, count: int = len(HARMONICS)) -> Floats:
    """Return (harmonics, seconds, rates): the spectra at each multiple; 0 past their end."""
    found = np.zeros((count, len(spectra), len(RATES_BPM)), spectra.dtype)
    for number, by_rate in enumerate(found, 1):
        inside = spectra[:, number * RATES.start : number * RATES.stop : number]
        by_rate[:, : inside.shape[1]] = inside
    return found


def highest_nearby(by_rate: Floats) -> Floats:
    """Return, for each rate, the highest value within a lobe of it."""
    return ndimage.maximum_filter1d(by_rate, 2 * round(LOBE_BPM / STEP_BPM) + 1)


@lru_cache(maxsize=16)
def gains_at(fs: float) -> Floats:
    """Return the `slope_gain` at each rate, in a pulse band at `fs`."""
    return slope_gain(RATES_BPM / 60, fs)


def rate_indices(rates_bpm: Floats) -> Ints:
    """Return the places in `RATES_BPM` of the nearest rates."""
    places = np.rint(rates_bpm / STEP_BPM) - RATES.start
    return places.clip(0.0, len(RATES_BPM) - 1.0).astype(np.intp)


def rate_index(rate_bpm: float) -> int:
    """As `rate_indices`, but far faster for one rate."""
    return min(max(int(rate_bpm / STEP_BPM + 0.5) - RATES.start, 0), len(RATES_BPM) - 1)
