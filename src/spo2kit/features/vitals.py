"""The vital signs of each window: from its beats where they are believed, else from the track."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spo2kit.features.causes import no_pulse_reasons
from spo2kit.features.measure import Measurement
from spo2kit.features.timing import window_timing
from spo2kit.oximetry.rate import spectral_rate_bpm
from spo2kit.oximetry.ratio import HIGHEST_PERFUSION_PCT, beat_ratio, envelope_ratio
from spo2kit.reasons import Codes, Reason, first_reason, sentences_of
from spo2kit.recording import FeatureTable, Flags, Floats, Ints
from spo2kit.signal.spans import fill_nan, row_mean, row_median, span_rows
from spo2kit.tracking.beat_evidence import BeatEvidence
from spo2kit.tracking.rate_grid import FRAME_S
from spo2kit.tracking.states import Source
from spo2kit.tracking.windows import Windows

TRACKED_QUALITY = 0.5  # of a window without clean beats, times the track's confidence
MOST_OVERRULED = 0.3  # of the seconds in a long window whose beats are believed
SAME_RATE_SHARE = 0.06  # within which a long window's beats agree with the track
MOVING_BEATS = 2  # rejected for motion, for a window to count as moving


@dataclass(frozen=True, eq=False)
class Vitals:
    """One value for each window; NaN where it cannot be measured.

    Parameters
    ----------
    pulse_rhythm, sdnn_ms, rmssd_ms
        Only from beats that were seen.
    quality
        From 0, with no pulse, to 1.
    ratio_was_normal
        See `spo2kit.tracking.track.Track`.
    reason_code
        Why there is no pulse, or why a pulse has no R.
    by_beats
        Whether the values come from the window's beats.
    """

    time_s: Floats
    ratio: Floats
    pulse_rate_bpm: Floats
    sdnn_ms: Floats
    rmssd_ms: Floats
    perfusion_index_pct: Floats
    quality: Floats
    in_motion: Flags
    ratio_was_normal: Flags
    reason_code: Codes
    by_beats: Flags
    pulse_rhythm: NDArray[np.object_]

    @property
    def by_spectra(self) -> Flags:
        return np.isfinite(self.pulse_rate_bpm) & ~self.by_beats

    def columns(self) -> FeatureTable:
        """Return them as the first columns of a feature table."""
        columns = dict(vars(self))
        del columns["by_beats"], columns["pulse_rhythm"]
        return columns | {"reason": sentences_of(self.reason_code)}


def vital_signs(measured: Measurement, windows: Windows) -> Vitals:
    """Return R, pulse rate, variability, perfusion and quality, or NaN and a reason."""
    track, beats = measured.track, measured.evidence_of(windows)
    last, frames = _seconds_within(measured, windows)
    has_track = windows.time_s >= track.time_s[0] - 1e-6
    by_beats, by_spectra = _deciders(measured, beats, has_track, last, frames)
    has_tracked = by_spectra.any()

    def either(of_beats: Floats, tracked: Floats) -> Floats:
        """Take the beats' value, or the mean of the track's over the frames within the window."""
        values = np.where(by_beats, of_beats, np.nan)
        if has_tracked:
            within = row_mean(span_rows(tracked, frames[0][by_spectra], frames[1][by_spectra]))
            values[by_spectra] = np.where(np.isnan(tracked[last[by_spectra]]), np.nan, within)
        return values

    sdnn_ms, rmssd_ms, rhythm = window_timing(measured.beats, windows, by_beats)
    ratio = either(_ratio(measured, beats), track.ratio)
    perfusion = either(beats.perfusion_pct, track.perfusion_pct)
    is_shaken = windows.count(measured.beats.code == Reason.MOTION.value) >= MOVING_BEATS
    in_motion = is_shaken | (has_track & track.in_motion[last] & ~by_beats)

    no_ratio = np.isnan(ratio) & (measured.clean.n_leading == 2)
    codes = _no_ratio_reasons(measured, windows, no_ratio, by_spectra, track.is_clipped[last])
    if (blank := ~by_beats & ~by_spectra).any():
        codes[blank] = no_pulse_reasons(measured, beats, in_motion)[blank]
    return Vitals(
        time_s=windows.time_s,
        ratio=ratio,
        pulse_rate_bpm=either(_rate_bpm(measured, beats), track.pulse_rate_bpm),
        sdnn_ms=sdnn_ms,
        rmssd_ms=rmssd_ms,
        perfusion_index_pct=np.where(perfusion <= HIGHEST_PERFUSION_PCT, perfusion, np.nan),
        quality=fill_nan(either(beats.quality, TRACKED_QUALITY * track.confidence)),
        in_motion=in_motion,
        ratio_was_normal=has_track & track.ratio_was_normal[last],
        reason_code=codes,
        by_beats=by_beats,
        pulse_rhythm=rhythm,
    )


def _deciders(
    measured: Measurement,
    beats: BeatEvidence,
    has_track: Flags,
    last: Ints,
    frames: tuple[Ints, Ints],
) -> tuple[Flags, Flags]:
    """Mark the windows that their beats decide, and those that the track does."""
    track, windows = measured.track, beats.windows
    is_overruled = track.is_overruled
    is_tracked = has_track & (track.source[last] == Source.SPECTRA.value)
    if windows.length_s < measured.evidence.windows.length_s:
        # So few beats can be a piece of the movement that the longer window shows.
        is_overruled = is_overruled | (track.in_motion & (track.source != Source.BEATS))
    by_beats = beats.convincing & ~(has_track & is_overruled[last])
    if windows.length_s > measured.evidence.windows.length_s:
        overruled, tracked, rate_bpm = (
            row_mean(span_rows(values.astype(float), *frames))
            for values in (is_overruled, track.source == Source.SPECTRA, track.pulse_rate_bpm)
        )
        is_doubted = overruled + tracked > 0
        is_off = is_doubted & (np.abs(beats.pulse_rate_bpm / rate_bpm - 1) > SAME_RATE_SHARE)
        by_beats &= (overruled < MOST_OVERRULED) & ~is_off
        is_tracked = track.source[last] != Source.NOTHING
    return by_beats, is_tracked & ~by_beats


def _seconds_within(measured: Measurement, windows: Windows) -> tuple[Ints, tuple[Ints, Ints]]:
    """Return each window's last second of the track, and those whose frames lie within it."""
    seconds = measured.track.time_s
    last = np.maximum(seconds.searchsorted(windows.time_s + 1e-6) - 1, 0)
    first = seconds.searchsorted(windows.time_s - windows.length_s + FRAME_S - 1e-6)
    return last, (np.minimum(first, last), last + 1)


def _rate_bpm(measured: Measurement, beats: BeatEvidence) -> Floats:
    if measured.settings.features.rate_method == "spectrum":
        return spectral_rate_bpm(measured.clean, beats.windows.time_s, beats.windows.length_s)
    return beats.pulse_rate_bpm


def _ratio(measured: Measurement, beats: BeatEvidence) -> Floats:
    if measured.settings.features.ratio_method != "envelope":
        return beats.ratio
    seconds, windows = np.arange(0.5, measured.duration_s), beats.windows
    envelope = envelope_ratio(measured.clean, measured.beats, seconds)
    edges = np.searchsorted(seconds, [windows.time_s - windows.length_s, windows.time_s])
    return np.where(np.isnan(beats.ratio), np.nan, row_median(span_rows(envelope, *edges)))


def _no_ratio_reasons(
    measured: Measurement, windows: Windows, no_ratio: Flags, by_spectra: Flags, is_clipped: Flags
) -> Codes:
    """Say why a pulse in two colours has no R. A missing DC is left for the model to name."""
    holding = {}
    if no_ratio.any():
        spoilt = measured.beats.light.spoilt
        n_lone, n_clipped = (
            windows.count(spoilt == reason.value)
            for reason in (Reason.LONE_CHANNEL, Reason.RATIO_CLIPPED)
        )
        has_dc = np.isfinite(beat_ratio(measured.clean, measured.beats)).any()
        holding = {
            Reason.LONE_CHANNEL: no_ratio & (n_lone > n_clipped),
            Reason.RATIO_CLIPPED: no_ratio & ((n_clipped > 0) | (by_spectra & is_clipped)),
            Reason.RATIO_IN_MOTION: no_ratio & by_spectra & has_dc,
        }
    return first_reason(holding, len(no_ratio))
