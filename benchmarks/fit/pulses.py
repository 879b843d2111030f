"""Examples for the score that tells a pulse from other rises. The labels come from true beats."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.scenes import Scene
from spo2kit import PreprocessSettings, Recording
from spo2kit.signal.clean import clean_signal
from spo2kit.signal.detectors import calm_pulse, pulse_slope
from spo2kit.signal.rises import find_rises, rise_features
from spo2kit.signal.spans import span_argmax, span_reduce

LAGS_S = np.arange(-0.2, 1.3, 0.01)  # monitors delay their PLETH by up to a second
SIMULATED_LAGS_S = np.arange(0, 0.2, 0.01)
MATCH_S = (-0.09, 0.13)  # an early beat takes longer to eject
LEAST_MATCH = 0.5  # in a record with less, the sensor is off
CLIP_S, N_CLIPS = (2, 6), 3


def examples(scene: Scene) -> Iterator[pd.DataFrame]:
    """Yield the features of the scene's rises, and of those in a few short clips of it."""
    settings = PreprocessSettings(
        polarity="rising" if "ppg" in scene.recording.channels else "auto"
    )
    rows = _rises(scene.recording, settings)
    if len(rows) < 3:
        return
    match, lag_s = _lag_s(rows, scene, LAGS_S if scene.is_real else SIMULATED_LAGS_S)
    if scene.is_real and match < LEAST_MATCH:
        return
    scene = replace(scene, beats_s=scene.beats_s + lag_s, time_s=scene.time_s + lag_s)
    yield _labelled(rows, scene)
    rng = np.random.default_rng(scene.recording.n_samples + len(rows))
    for end_s in rng.choice(scene.time_s, N_CLIPS) - lag_s:
        start_s = end_s - rng.uniform(*CLIP_S)
        if len(rows := _rises(scene.recording.crop(start_s, end_s), settings)):
            yield _labelled(rows.assign(time_s=rows["time_s"] + start_s), scene)


def _rises(recording: Recording, settings: PreprocessSettings) -> pd.DataFrame:
    clean = clean_signal(recording, settings)
    slope = pulse_slope(calm_pulse(clean.pulse, clean.fs), clean.fs)
    if not len(index := find_rises(slope, clean.fs)):
        return pd.DataFrame()
    features = rise_features(slope, clean.fs, index)._asdict()
    return pd.DataFrame(features).assign(time_s=clean.seconds(index), steep=slope[index])


def _is_scored(time_s: np.ndarray, scene: Scene) -> np.ndarray:
    ends_s = np.append(scene.time_s, np.inf)
    return ends_s[np.searchsorted(ends_s, time_s)] - time_s < scene.window_s


def _lag_s(rows: pd.DataFrame, scene: Scene, lags_s: np.ndarray) -> tuple[float, float]:
    """Return how well the steep rises follow the true beats, and at which lag."""
    time_s, steep, beats_s = rows["time_s"].to_numpy(), rows["steep"].to_numpy(), scene.beats_s
    steepest = span_reduce(np.maximum, steep, *np.searchsorted(time_s, [time_s - 1, time_s + 1]))
    at_s = time_s[(steep > steepest / 2) & _is_scored(time_s - 0.5, scene)] - lags_s[:, None]
    after = np.searchsorted(beats_s, at_s).clip(1, len(beats_s) - 1)
    off_s = np.minimum(np.abs(at_s - beats_s[after]), np.abs(at_s - beats_s[after - 1]))
    match = np.exp(-0.5 * (off_s / 0.04) ** 2).sum(axis=1) / max(at_s.shape[1], 1)
    return match.max(), lags_s[match.argmax()]


def _labelled(rows: pd.DataFrame, scene: Scene) -> pd.DataFrame:
    """The steepest rise near each true beat is its pulse."""
    time_s, label = rows["time_s"].to_numpy(), np.zeros(len(rows), bool)
    first, stop = np.searchsorted(time_s, np.add.outer(MATCH_S, scene.beats_s))
    label[span_argmax(rows["steep"].to_numpy(), first[stop > first], stop[stop > first])] = True
    return rows.assign(label=label)[_is_scored(time_s, scene)].drop(columns=["time_s", "steep"])
