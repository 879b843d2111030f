"""Notice a sensor that nobody wears, and that sees the flicker of a lamp.

Light from outside adds the same counts to every colour, is dim, and flickers as one tone. A pulse
takes a share of each colour's own bright light, and has overtones.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from spo2kit.recording import Flags, Floats
from spo2kit.signal.spans import (
    divide,
    frames,
    row_max,
    row_mean,
    row_median,
    row_min,
    spread_starts,
)

BLOCK_S = 8.0
RATE_HZ = 20.0
LOWEST_HZ = 0.3
TONE_BAND_HZ = (0.55, 4.0)  # a slower one is the breath, and a faster one passes for no pulse
LOBE_HZ = 0.4  # of a steady tone in one block
MAX_COUNT_RATIO = 1.35  # between the colours in which the tone is largest and smallest
MIN_TONE_OVER_NOISE = 20.0
MAX_OTHER_OVER_NOISE = 12.0  # the highest of a hundred bins of noise stays below this
MAX_OTHER_OVER_TONE = 0.01  # the roundest pulses have an overtone of twice that power
MAX_OTHER_OVER_DIM_TONE = 0.2  # a rectified flicker has an overtone too
MAX_BENEATH_OVER_NOISE = 50.0
DIM_NOISE = 1e-3  # of the level; a worn sensor has a tenth of that
MAX_FLICKER = 0.2  # of the level; with more, the level was taken out


def lamp_lit(raw: Floats, fs: float) -> Flags:
    """Mark the samples at which `raw`, shaped (colours, samples), holds a lamp and no pulse."""
    n_samples, stride = raw.shape[1], max(int(fs / RATE_HZ), 1)
    size = min(round(BLOCK_S * fs), n_samples) // stride
    if len(raw) < 2 or size * stride < BLOCK_S / 2 * fs:
        return np.zeros(n_samples, bool)
    count = -(-n_samples // (size * stride))
    starts = spread_starts(n_samples, size * stride, count)
    blocks = frames(raw, size * stride)[:, starts, ::stride]
    levels = row_mean(blocks)
    hz, taper = _axis_and_taper(size, fs / stride)
    each = np.abs(fft.rfft((blocks - levels[..., None]) * taper)[..., -len(hz) :])
    power = divide(each.sum(axis=0), len(each) * each.max(), fill=0.0) ** 2

    peak, block = power.argmax(axis=1), np.arange(count)
    tone, noise, counts = power[block, peak], row_median(power), each[:, block, peak].T
    is_lamp = (hz[peak] >= TONE_BAND_HZ[0]) & (hz[peak] <= TONE_BAND_HZ[1])
    is_lamp &= row_max(counts) < MAX_COUNT_RATIO * row_min(counts)
    is_lamp &= tone > MIN_TONE_OVER_NOISE * noise
    other = row_max(power * (np.abs(hz - hz[peak, None]) > LOBE_HZ))
    is_lamp &= other < np.maximum(MAX_OTHER_OVER_NOISE * noise, MAX_OTHER_OVER_DIM_TONE * tone)
    if not is_lamp.any():
        return np.zeros(n_samples, bool)

    is_pure = other < np.maximum(MAX_OTHER_OVER_NOISE * noise, MAX_OTHER_OVER_TONE * tone)
    white = row_median(power[:, hz > 0.7 * hz[-1]])  # above most movement
    # The counts of noise in a sample, and of the tone at its crest
    noise_counts, tone_counts = each.max() * np.sqrt([white * 3.8 / size, tone * 16 / size**2])
    level = levels.mean(axis=0)
    is_dim = (noise_counts > DIM_NOISE * level) & (tone_counts < MAX_FLICKER * level)
    # Taps pass for the noise of a dim light, but the pulse beneath them is no overtone.
    beneath = row_max(power * (hz < hz[peak, None] - LOBE_HZ))
    is_dim &= beneath < MAX_BENEATH_OVER_NOISE * noise
    is_lamp &= is_pure | is_dim
    if not is_lamp.any():
        return np.zeros(n_samples, bool)
    is_lamp |= ndimage.median_filter(is_lamp, 5)  # noise can spoil a block or two
    return np.repeat(is_lamp, np.diff(starts, append=n_samples))


@lru_cache(maxsize=16)
def _axis_and_taper(size: int, rate: float) -> tuple[Floats, Floats]:
    """Return a block's frequencies from `LOWEST_HZ` up, and its taper."""
    hz = fft.rfftfreq(size, 1 / rate)
    return hz[hz >= LOWEST_HZ], np.hanning(size)
