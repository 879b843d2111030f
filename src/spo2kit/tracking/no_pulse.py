"""The reason in a verdict of no pulse."""

import numpy as np

from spo2kit.oximetry.pauses import find_pauses
from spo2kit.reasons import Codes, Reason
from spo2kit.signal.beats import Beats
from spo2kit.signal.clean import CleanSignal
from spo2kit.signal.faults import FAULT_REASONS, FLAT_S, Fault
from spo2kit.signal.spans import span_reduce
from spo2kit.tracking.beat_evidence import BeatEvidence
from spo2kit.tracking.track import Track

REJECTIONS = (
    *FAULT_REASONS.values(),
    *(Reason.MOTION, Reason.NOISE, Reason.CHANNELS_DISAGREE, Reason.UNLIKE_NEIGHBOURS),
)


def no_pulse_reasons(
    clean: CleanSignal, beats: Beats, evidence: BeatEvidence, track: Track
) -> Codes:
    """Return the reason that each second would have. Each cause below outranks those above it."""
    windows, objections = evidence.windows, track.reason_code
    counts = np.stack([windows.count(beats.code == cause.value) for cause in REJECTIONS])
    codes = np.array([cause.value for cause in REJECTIONS], object)[counts.argmax(axis=0)]
    codes[~counts.any(axis=0)] = Reason.UNCONVINCING.value
    codes[~counts.any(axis=0) & (windows.stop - windows.first <= 3)] = Reason.NO_BEATS.value
    codes[evidence.are_pulses] = Reason.INTERVAL.value
    codes[track.in_motion] = Reason.MOTION.value
    codes = np.where(objections == Reason.NONE.value, codes, objections)
    codes[evidence.is_too_fast] = Reason.RATE_TOO_HIGH.value
    # A pause leaves its windows blank until the pulse has filled them again.
    start_s, length_s = np.vstack([(-np.inf, 0), find_pauses(clean, beats)]).T
    latest = np.searchsorted(start_s, windows.time_s) - 1
    codes[windows.time_s < (start_s + length_s)[latest] + windows.length_s / 2] = Reason.PAUSE.value
    stop = np.minimum(np.round(windows.time_s * clean.fs).astype(np.intp), len(clean.faults))
    start = np.maximum(stop - round(FLAT_S * clean.fs), 0)
    fault = span_reduce(np.maximum, clean.faults, start, stop)
    for lasting in (Fault.FLAT, Fault.GAP, Fault.LAMP):
        codes[fault == lasting] = FAULT_REASONS[lasting].value
    return codes
