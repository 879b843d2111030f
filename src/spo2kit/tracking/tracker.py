"""Follow the pulse, and give one verdict for each second: its rate, or why there is none.

A recording and a stream take the same steps. A stream takes one second at a call.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import starmap

import numpy as np

from spo2kit.settings import BeatSettings
from spo2kit.signal.beats import Beats
from spo2kit.signal.pulse_band import PulseBand
from spo2kit.signal.spans import BATCH, runs
from spo2kit.tracking import spectral_rates
from spo2kit.tracking.beat_evidence import BeatEvidence
from spo2kit.tracking.motion_ratio import RatioState
from spo2kit.tracking.no_pulse import no_pulse_reasons
from spo2kit.tracking.seconds import Second, seconds_of
from spo2kit.tracking.spectra import Spectrometer
from spo2kit.tracking.states import PulseState, Source, Step
from spo2kit.tracking.track import Track

NORMAL_RATIO = 1.2  # swapped colours give this R only below 90%
NORMAL_FOR_S = 3


@dataclass
class Tracker:
    """All that is carried from one second to the next. It does not grow.

    Parameters
    ----------
    with_hindsight
        Revise each stretch that beats do not decide by what follows it.
    n_normal
        For how many seconds R has been normal.
    """

    with_hindsight: bool = False
    pulse: PulseState = field(default_factory=PulseState)
    ratio: RatioState = field(default_factory=RatioState)
    n_normal: int = 0

    def follow(
        self, band: PulseBand, beats: Beats, evidence: BeatEvidence, settings: BeatSettings
    ) -> Track:
        """Decide the next seconds, which are the ends of the windows of `evidence`."""
        track, seconds = Track.undecided(evidence.windows.time_s), seconds_of(evidence, band)
        track.pulse_rate_bpm[:] = track.live_rate_bpm[:] = evidence.pulse_rate_bpm
        for first in range(0, len(seconds), BATCH):  # which bounds the memory
            part = slice(first, first + BATCH)
            spectra = Spectrometer(band, track.time_s[part], settings)
            self._decide(track.part(part), seconds[part], spectra)
        if (is_blank := track.source == Source.NONE.value).any():
            reasons = no_pulse_reasons(band.clean, beats, evidence, track)
            track.reason_code[is_blank] = reasons[is_blank]
        track.reason_code[~is_blank] = ""
        ratio = np.where(track.source == Source.BEATS.value, evidence.ratio, track.ratio)
        n_normal = self.n_normal + (ratio <= NORMAL_RATIO).cumsum()
        track.ratio_was_normal[:] = n_normal >= NORMAL_FOR_S
        self.n_normal = min(int(n_normal[-1]), NORMAL_FOR_S)
        return track

    def _decide(self, track: Track, seconds: Sequence[Second], spectra: Spectrometer) -> None:
        """Fill in `track`, which has the rates of the beats."""
        pulse, from_beats = self.pulse, self.pulse.source == Source.BEATS
        steps: dict[int, Step] = {}
        for number, second in enumerate(seconds):
            if not pulse.takes_as_steady(second):
                step = steps[number] = pulse.step(second, spectra[number], spectra.band.clean)
                track.source[number], track.in_motion[number] = step.source, step.in_motion
                track.reason_code[number] = step.objection.value
                track.rest_power[number] = pulse.known.power
                track.live_rate_bpm[number] = pulse.rate_bpm if step.source else np.nan
        if not steps:
            self.ratio.rest(seconds)
            return
        for stretch in starmap(slice, runs(track.source != Source.BEATS.value).tolist()):
            own = [steps[number] for number in range(stretch.start, stretch.stop)]
            if self.with_hindsight:
                after_bpm = track.pulse_rate_bpm[stretch.stop : stretch.stop + 1]
                found = spectral_rates.smoothed(own, from_beats or stretch.start > 0, after_bpm)
            else:
                found = spectral_rates.filtered(own)
            track.pulse_rate_bpm[stretch], track.confidence[stretch] = found
            track.source[stretch] = np.where(np.isnan(found[0]), Source.NONE, Source.SPECTRUM)
        if spectra.band.is_led_by_pair:
            self.ratio.measure(track, seconds, steps, spectra.band)
