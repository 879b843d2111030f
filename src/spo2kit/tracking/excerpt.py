"""Frames of a signal's slope at a low rate, and their spectra. The slope weakens drift."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal, special

from spo2kit.recording import Floats
from spo2kit.signal.filters import smooth
from spo2kit.signal.spans import following, frames, previous, span_reduce
from spo2kit.tracking.rate_grid import BINS_BPM

Complexes = NDArray[np.complex128]

LOWEST_RATE_HZ = 12.5
BAND_HZ = 5.3
DRIFT_S = 0.88
MARGIN_S = 2.5  # around the frames, for the filters to settle in
TAPER = 0.3  # the share of a frame that is faded in and out
HUGE = 1e30  # no sensor gives more, and powers of it still fit
ALL_BINS = slice(0, len(BINS_BPM))


class Excerpt:
    """The parts of a signal that hold the `length_s` before each of `time_s`, joined end to end.

    Frames are mostly wanted at a few seconds only, and this spares filtering the rest.

    Attributes
    ----------
    rate
        The low rate.
    stop
        Where each frame ends in the excerpt, at the low rate.
    """

    def __init__(self, fs: float, n_samples: int, time_s: Floats, length_s: float) -> None:
        self._fs, self._stride = fs, max(int(fs / LOWEST_RATE_HZ), 1)
        self.rate = fs / self._stride
        n_slow = -(-n_samples // self._stride)
        stop = np.rint(time_s * self.rate).clip(1.0, n_slow).astype(np.intp)
        firsts = np.maximum(stop - self.count(length_s + MARGIN_S), 0)
        lasts = np.minimum(stop + self.count(MARGIN_S), n_slow)
        ended = previous(lasts, 0)
        begins_part = firsts > ended
        self.stop = stop - ((firsts - ended) * begins_part).cumsum()
        begins_part[0] = True
        edges = np.array([firsts[begins_part], lasts[following(begins_part, True)]])
        self._parts = [slice(*pair) for pair in (self._stride * edges.T).tolist()]

    def count(self, duration_s: float) -> int:
        """Return the number of samples at the low rate."""
        return round(duration_s * self.rate)

    def of(self, rows: NDArray) -> NDArray:
        """Return the excerpt of `rows`, at their own rate."""
        parts = [rows[..., part] for part in self._parts]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def thinned(self, excerpt: NDArray) -> NDArray:
        """Lower the rate without filtering."""
        return excerpt[..., :: self._stride]

    def slowed(self, excerpt: Floats) -> Floats:
        """Lower the rate."""
        return smooth(excerpt, self._fs, BAND_HZ, self._stride)

    def without_drift(self, steps: Floats) -> Floats:
        """Turn `steps` at the low rate into the slope whose spectrum is taken."""
        return steps - ndimage.uniform_filter1d(steps, _n_drift(self.rate))

    def frames(self, slow: Floats, size: int) -> Floats:
        """Return (rows, frames, `size`) values before each stop, with zeros before the start."""
        padded = np.concatenate([np.zeros((len(slow), size)), slow], axis=1)
        return frames(padded, size)[:, self.stop]

    def means(self, slow: NDArray, size: int, lag: int = 0) -> Floats:
        """Return the mean of the frames of `size` that end `lag` samples before each stop."""
        stop = np.maximum(self.stop - lag, 0)
        sums = span_reduce(np.add, slow.astype(float, copy=False), np.maximum(stop - size, 0), stop)
        return sums * (stop > 0) / size


def steps_of(rows: Floats) -> Floats:
    """Return each sample's change from the one before."""
    steps = np.zeros(rows.shape)
    np.subtract(rows[:, 1:], rows[:, :-1], out=steps[:, 1:])
    return steps.clip(-HUGE, HUGE)


def transform(rows: Floats, rate: float, bins: slice = ALL_BINS) -> Complexes:
    """Return the spectrum at the `bins`, scaled so that a steady wave's peak is its amplitude."""
    size = rows.shape[-1]
    basis = _basis(size, rate)[:, 2 * bins.start : 2 * bins.stop]  # real and imaginary in turn
    flat = np.ascontiguousarray(rows).reshape(-1, size) @ basis
    return flat.view(np.complex128).reshape(*rows.shape[:-1], bins.stop - bins.start)


def power_of(waves: Complexes) -> Floats:
    return in_step(waves, waves)


def in_step(first: Complexes, second: Complexes) -> Floats:
    """Return the real part of the cross power of two spectra."""
    both = first.view(np.float64) * second.view(np.float64)
    return both[..., ::2] + both[..., 1::2]


@lru_cache(maxsize=16)
def slope_gain(rate: float) -> Floats:
    """Return by how much the slope multiplies a wave's height, for each bin."""
    angle = 2 * np.pi * BINS_BPM / 60 / rate
    return np.abs(2 * np.sin(angle / 2) * (1 - special.diric(angle, _n_drift(rate))))


def _n_drift(rate: float) -> int:
    return 2 * int(DRIFT_S * rate / 2) + 1


@lru_cache(maxsize=16)
def _basis(size: int, rate: float) -> Floats:
    taper = signal.windows.tukey(size + 2, TAPER)[1:-1]
    waves = np.exp(-2j * np.pi * np.outer(np.arange(size) / rate, BINS_BPM / 60))
    waves *= (rate / 2 >= BINS_BPM / 60) * (2 * taper / taper.sum())[:, None]
    return waves.view(np.float64)
