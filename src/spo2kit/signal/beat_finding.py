"""From the clean signal to its beats: detect, measure and judge each one."""

from math import sqrt

import numpy as np

from spo2kit.recording import Floats, Ints
from spo2kit.settings import BeatSettings
from spo2kit.signal import detectors, landmarks, quality
from spo2kit.signal.beats import Beats, Checks, Light, Shape
from spo2kit.signal.clean import CleanSignal
from spo2kit.signal.contour import Contour
from spo2kit.signal.detectors import Rises
from spo2kit.signal.filters import smooth
from spo2kit.signal.landmarks import Outline
from spo2kit.signal.spans import following, previous, refine, span_argmax, span_mean

FILTER_DELAY_S = 0.25  # the most by which a causal filter moves a peak
VALLEY_LEAD = 0.1  # of a period: how long before the foot the filtered valley may lie


def find_beats(clean: CleanSignal, settings: BeatSettings) -> Beats:
    """Detect, measure and judge every beat."""
    fs, calm = clean.fs, detectors.calm_pulse(clean.pulse, clean.fs)
    slope = detectors.pulse_slope(calm, fs)
    rises = Rises.of(slope, fs)
    wave = smooth(clean.pulse, fs, settings.landmark_band_hz)
    beats = landmarks.outline_beats(wave, slope, _detect(settings.method, clean, slope, rises), fs)
    likeness, asymmetry = quality.likeness(calm, beats), quality.asymmetry(slope, beats)
    del calm, slope  # which keeps a night small
    noise = _noise(clean, beats, wave, settings)
    height = landmarks.height_above_feet(wave, beats, beats.peak.astype(float))
    checks = Checks(
        probability=rises.nearest(beats.upstroke.astype(np.intp)),
        doubt=quality.doubt(rises, beats),
        snr=quality.signal_to_noise(height, noise, fs),
        likeness=likeness,
        asymmetry=asymmetry,
        agreement=quality.agreement(clean, beats),
        motion=quality.motion(clean, beats, settings.max_motion_g),
    )
    light = _light(clean, beats, checks, settings)
    codes = quality.rejections(clean, beats, checks, settings)
    return Beats(_shape(clean, beats, wave, noise, settings), light, checks, codes)


def _detect(method: str, clean: CleanSignal, slope: Floats, rises: Rises) -> Ints:
    if method == "upstroke":
        return detectors.upstroke(rises)
    if method == "terma":
        found = detectors.terma(clean.pulse, slope, clean.fs)
    else:
        found = detectors.find_peaks(clean.combined(clean.filtered), slope, clean.fs)
    return detectors.without_unlikely(found, rises)


def _noise(clean: CleanSignal, beats: Outline, wave: Floats, settings: BeatSettings) -> Floats:
    if (edge_hz := quality.noise_edge_hz(clean.fs)) != settings.landmark_band_hz:
        wave = smooth(clean.pulse, clean.fs, edge_hz)
    return quality.noise_level(clean.pulse, wave, beats, clean.fs)


def _shape(
    clean: CleanSignal, beats: Outline, wave: Floats, noise: Floats, settings: BeatSettings
) -> Shape:
    fs, main = clean.fs, clean.main_row
    noise_in_band = noise * sqrt(min(2 * settings.landmark_band_hz / fs, 1.0))
    foot, peak = refine(wave, np.concatenate((beats.foot, beats.peak))).reshape(2, -1)
    main_wave = wave
    if main != clean.leads.start:  # the pulse is made of two channels
        main_wave = smooth(clean.bridged[main], fs, settings.landmark_band_hz)
    last_upstroke = previous(np.where(beats.followed, beats.upstroke, np.nan), np.nan)
    return Shape(
        peak_s=clean.seconds(peak),
        foot_s=clean.seconds(foot),
        upstroke_s=clean.seconds(beats.upstroke),
        end_s=clean.seconds(beats.end),
        complete=beats.followed & (beats.foot > 0),
        foot_amplitude=clean.raw[main, beats.foot],
        systolic_amplitude=landmarks.height_above_feet(main_wave, beats, peak),
        rise_time_s=(peak - foot) / fs,
        interval_s=(beats.upstroke - last_upstroke) / fs,
        contour=Contour(clean, beats, wave, main_wave, noise_in_band),
    )


def _light(clean: CleanSignal, beats: Outline, checks: Checks, settings: BeatSettings) -> Light:
    """Measure AC and DC of each channel.

    Peak and valleys are placed once, on the combined pulse: taking each channel's own extremes
    would add its noise to its AC, and so pull R towards 1.
    """
    filtered = clean.combined(clean.filtered)
    latest = np.minimum(beats.peak + round(FILTER_DELAY_S * clean.fs), beats.end)
    top = span_argmax(filtered, beats.upstroke.astype(np.intp), latest)
    earliest = np.maximum(beats.foot - (VALLEY_LEAD * beats.period).astype(np.intp), 0)
    left = span_argmax(-filtered, np.minimum(earliest, top), top + 1)
    right = np.where(beats.followed, following(left, 0), left)
    rows = clean.filtered
    return Light(
        roles=clean.roles,
        maximum_s=clean.seconds(top),
        minimum_s=clean.seconds(left),
        ac=rows.take(top, axis=1) - (rows.take(left, axis=1) + rows.take(right, axis=1)) / 2,
        dc=np.abs(span_mean(clean.raw, beats.foot, beats.end)),
        spoilt=quality.spoilt_light(clean, beats, checks, settings),
    )
