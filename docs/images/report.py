"""Make the README's picture from simulated signal: ``python docs/images/report.py``."""

from dataclasses import replace
from pathlib import Path

import spo2kit

COURSE = [96, 96, 96, 95, 89, 81, 78, 81, 89, 95, 96]  # of SpO2, spread over the recording
PANELS = ["SpO2 (%)", "Rate (bpm)", "Filtered", "Median beat"]


def main() -> None:
    simulation = spo2kit.simulate(60, seed=104, spo2=COURSE, pulse_rate_bpm=58)
    recording = replace(simulation.recording, name="A desaturation")
    figure = spo2kit.analyze(recording).plot(panels=PANELS)
    figure.set_size_inches(10.5, 7.4)
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=115)


if __name__ == "__main__":
    main()
