"""The outline of each beat beyond its foot and peak. Only features and tables need it."""

from dataclasses import dataclass
from functools import cached_property

from spo2kit.recording import Floats
from spo2kit.signal import landmarks
from spo2kit.signal.clean import CleanSignal
from spo2kit.signal.landmarks import Outline


@dataclass(frozen=True, eq=False)
class Contour:
    """Each property has one value a beat, and is worked out when it is first read.

    Notch and diastolic peak are NaN where the pulse has none. Their amplitudes are heights above
    the line between the feet.

    Parameters
    ----------
    wave, main_wave
        The combined pulse, which gives the times, and the main channel, which gives the
        amplitudes. Both are in the landmarks' band.
    noise
        Each beat's RMS of noise in that band.
    """

    clean: CleanSignal
    beats: Outline
    wave: Floats
    main_wave: Floats
    noise: Floats

    @cached_property
    def _notch_and_crest(self) -> tuple[Floats, Floats]:
        return landmarks.diastolic_wave(self.wave, self.beats, self.noise, self.clean.fs)

    @property
    def notch_s(self) -> Floats:
        return self.clean.seconds(self._notch_and_crest[0])

    @property
    def diastolic_s(self) -> Floats:
        return self.clean.seconds(self._notch_and_crest[1])

    @property
    def notch_amplitude(self) -> Floats:
        return landmarks.height_above_feet(self.main_wave, self.beats, self._notch_and_crest[0])

    @property
    def diastolic_amplitude(self) -> Floats:
        return landmarks.height_above_feet(self.main_wave, self.beats, self._notch_and_crest[1])

    @cached_property
    def width_s(self) -> Floats:
        """The time that the beat spends above half its height."""
        return landmarks.width_at(self.wave, self.beats, 0.5) / self.clean.fs
