"""Which accepted beats to report: those of a stretch that convinces, by itself or among others."""

import numpy as np
from scipy import ndimage

from spo2kit.features.measure import Measurement
from spo2kit.features.vitals import Vitals
from spo2kit.oximetry.rate import HIGHEST_RATE_BPM
from spo2kit.reasons import Reason
from spo2kit.recording import Flags
from spo2kit.signal.beats import Beats
from spo2kit.signal.spans import lasting, row_mean
from spo2kit.tracking.beat_evidence import POSSIBLE, judge
from spo2kit.tracking.states import Source
from spo2kit.tracking.windows import Windows

SHORTEST_STRETCH_S = 5.0
NEIGHBOURHOOD_S = 60.0
LASTING_S = 3  # of movement, before it counts against the beats of a short stretch
COMMON_SHARE = 0.25


def confirm_beats(measured: Measurement, windows: Windows, vitals: Vitals) -> Beats:
    """Return the beats with those rejected that no window of `vitals`, or short stretch, trusts."""
    beats, track, tracked = measured.beats, measured.track, measured.evidence.windows
    by_beats = track.source == Source.BEATS
    trusted = windows.beats_within(vitals.by_beats) | tracked.beats_within(by_beats)
    if (trusted | beats.rejected).all():
        return beats
    if (vitals.reason_code == Reason.RATE_TOO_HIGH).all():
        return beats.rejecting(~trusted, Reason.RATE_TOO_HIGH)
    is_tracked = track.source == Source.SPECTRA
    is_moving = track.in_motion & (track.is_overruled | is_tracked)
    moving = tracked.beats_within(lasting(is_moving, LASTING_S))
    beats = beats.rejecting(~trusted & moving, Reason.MOTION)
    return beats.rejecting(~trusted & ~_in_short_stretches(measured), Reason.UNCONVINCING)


def _in_short_stretches(measured: Measurement) -> Flags:
    """Search enough noise and some stretch will pass. So one that has few such neighbours must
    outweigh the number searched around it.
    """
    settings, windows = measured.settings.features, measured.windows(length_s=SHORTEST_STRETCH_S)
    _, log_odds = judge(measured.beats, windows, settings)
    intervals_s = row_mean(windows.rows(measured.beats.accepted_intervals_s))
    is_sound = (log_odds > POSSIBLE) & (intervals_s >= 60 / HIGHEST_RATE_BPM)
    n_near = min(round(NEIGHBOURHOOD_S / settings.step_s) + 1, len(is_sound))
    is_common = ndimage.uniform_filter1d(is_sound.astype(float), n_near) >= COMMON_SHARE
    best = ndimage.maximum_filter1d(log_odds, round(SHORTEST_STRETCH_S) * 2 + 1)
    return windows.beats_within(is_sound & (is_common | (best > POSSIBLE + np.log(n_near))))
