"""Examples for the scores of a window's beats: by themselves, and against spectra and the past."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from benchmarks.pulse import RIGHT_BPM
from benchmarks.scenes import Scene, counted_bpm
from spo2kit import Recording, Settings
from spo2kit.features.measure import measure
from spo2kit.signal.beat_finding import find_beats
from spo2kit.signal.beats import Beats
from spo2kit.signal.clean import clean_signal
from spo2kit.signal.spans import row_mean
from spo2kit.tracking.beat_evidence import window_features
from spo2kit.tracking.known_pulse import KnownPulse
from spo2kit.tracking.seconds import Second
from spo2kit.tracking.states import PulseState
from spo2kit.tracking.tracker import Tracker
from spo2kit.tracking.trust import TrustFeatures
from spo2kit.tracking.windows import assign_beats

SETTINGS = Settings()
SHORT_S = (3.0, 5.0)
CLIP_S, N_CLIPS = (2, 4), 3
FORGETS_EVERY = 3
IN_MOTION_BPM = 4.0  # the spectra do better than beats that are further off
ECG_LEAD_S = 0.7  # how long the ECG usually comes before a monitor's PLETH


def window_examples(scene: Scene) -> Iterator[pd.DataFrame]:
    """Yield whole windows, fewer short ones, and a few clips that are cut out of the scene."""
    recording, beats = scene.recording, _beats(scene.recording)
    yield _windows(beats, recording, scene.time_s, scene.window_s, scene.rate_bpm)
    for length_s in SHORT_S:
        time_s = scene.time_s[::3]
        yield _windows(beats, recording, time_s, length_s, _true_bpm(scene, time_s, length_s))
    rng = np.random.default_rng(len(beats))
    for end_s in rng.choice(scene.time_s, N_CLIPS):
        clip = recording.crop(end_s - rng.uniform(*CLIP_S), end_s)
        true_bpm = _true_bpm(scene, np.array([end_s]), clip.duration_s)
        yield _windows(_beats(clip), clip, np.array([clip.duration_s]), clip.duration_s, true_bpm)


def _beats(recording: Recording) -> Beats:
    return find_beats(clean_signal(recording, SETTINGS.preprocess), SETTINGS.beats)


def _true_bpm(scene: Scene, time_s: np.ndarray, length_s: float) -> np.ndarray:
    if scene.beats_s is None:
        return np.full(len(time_s), np.nan)
    return counted_bpm(scene.beats_s + scene.is_real * ECG_LEAD_S, time_s, length_s)


def _windows(
    beats: Beats, recording: Recording, time_s: np.ndarray, length_s: float, true_bpm: np.ndarray
) -> pd.DataFrame:
    windows = assign_beats(beats, time_s, length_s, recording.duration_s, SETTINGS.features)
    rate_bpm = 60 / row_mean(windows.rows(beats.accepted_intervals_s))
    # One beat more or less in a short window moves its rate further.
    is_right = np.abs(rate_bpm - true_bpm) <= RIGHT_BPM * np.sqrt(max(10 / length_s, 1))
    rows = pd.DataFrame(window_features(beats, windows)._asdict()).assign(label=is_right).dropna()
    return rows[rows["coverage"] >= SETTINGS.features.min_coverage]


@dataclass
class _Listener(PulseState):
    """Notes each question. With `is_taught`, the truth answers it wherever it is known."""

    true_bpm: dict[float, float] = field(default_factory=dict)
    within_bpm: float = np.inf
    is_taught: bool = False
    rows: list[dict[str, float]] = field(default_factory=list)

    def trusts(self, beats: Second, features: TrustFeatures) -> bool:
        if beats.time_s not in self.true_bpm:
            return self.is_taught or super().trusts(beats, features)
        is_right = abs(beats.rate_bpm - self.true_bpm[beats.time_s]) <= self.within_bpm
        self.rows.append(features._asdict() | {"label": is_right})
        if (
            self.is_taught
            and self.within_bpm > IN_MOTION_BPM
            and len(self.rows) % FORGETS_EVERY == 0
        ):  # makes more beginnings
            self.rate_bpm, self.known = np.nan, KnownPulse()
            return False
        return is_right if self.is_taught else super().trusts(beats, features)


def _within_bpm(scene: Scene) -> float:
    """A simulated still pulse is the pulse however it was counted, which is judged elsewhere."""
    if scene.is_real:
        return RIGHT_BPM
    return IN_MOTION_BPM if "movement" in scene.title or "exercise" in scene.title else np.inf


def trust_examples(scene: Scene, is_taught: bool) -> Iterator[pd.DataFrame]:
    """Yield the seconds at which the tracker has to decide. They depend on its earlier answers."""
    true_bpm = dict(zip(scene.time_s, scene.rate_bpm, strict=True))
    if np.isnan(scene.rate_bpm).all():  # movement takes the pulse's place before it is scored
        true_bpm |= dict.fromkeys(scene.time_s - 10, np.nan)
    listener = _Listener(true_bpm=true_bpm, within_bpm=_within_bpm(scene), is_taught=is_taught)
    measure(scene.recording, SETTINGS, Tracker(pulse=listener))
    if listener.rows:
        yield pd.DataFrame(listener.rows, dtype=float)
