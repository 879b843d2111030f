"""A quick look at a recording, before any beat is known: where does which channel pulse?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from spo2kit.recording import Floats
from spo2kit.signal.detectors import LONGEST_BEAT_S, SHORTEST_BEAT_S
from spo2kit.signal.filters import in_pulse_band, pulse_band_stride, smooth
from spo2kit.signal.lines import LOWEST_HZ
from spo2kit.signal.spans import divide, frames, row_max, row_mean, spread_starts

BLOCK_S = 6.0
MOST_BLOCKS = 24
PULSING = 0.55  # the `repeat` of a block that has a pulse, or rhythmic movement


@dataclass(frozen=True, eq=False)
class Survey:
    """Blocks spread over a signal. Each row of `slopes` is one's slope, in the pulse's band.

    `repeat` is how well a block repeats itself at its best lag, from about 0.3 for noise to 1.
    """

    slopes: Floats
    repeat: Floats

    @property
    def power(self) -> Floats:
        return row_mean(self.slopes * self.slopes)


def blocks_of(rows: NDArray[Any], fs: float) -> NDArray[Any]:
    """Return (rows, blocks, samples), with the blocks spread evenly over the signal."""
    n_samples = rows.shape[1]
    size = min(round(BLOCK_S * fs), n_samples)
    count = min(-(-n_samples // size), MOST_BLOCKS)
    return frames(rows, size)[:, spread_starts(n_samples, size, count)]


def slopes_of(blocks: Floats, fs: float) -> Floats:
    """Return the slope along the last axis in the pulse's band, at its low rate."""
    slow = in_pulse_band(blocks, fs)
    slopes = slow[..., 1:] - slow[..., :-1]
    return slopes - smooth(slopes, fs / pulse_band_stride(fs), LOWEST_HZ / 1.5)


def survey(slopes: Floats, fs: float) -> Survey:
    """Measure how each row of `slopes` repeats. `fs` is the rate of the blocks behind them."""
    rate, size = fs / pulse_band_stride(fs), slopes.shape[1]
    scaled = divide(slopes, row_max(np.abs(slopes))[:, None], fill=0.0)
    n_fft = fft.next_fast_len(size + size // 2, real=True)
    products = fft.irfft(np.abs(fft.rfft(scaled, n_fft)) ** 2, n_fft)
    lags = np.arange(round(SHORTEST_BEAT_S * rate), min(round(LONGEST_BEAT_S * rate), size // 2))
    # A slow wave such as the breath is like itself at any short lag, without repeating.
    products[:, 1:] *= np.logical_or.accumulate(products < 0, axis=1)[:, 1:]
    best = (products[:, lags] * size / (size - lags)).max(axis=1, initial=0.0)
    return Survey(slopes, divide(best, products[:, 0], fill=0.0))
