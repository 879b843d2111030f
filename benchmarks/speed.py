"""Speed beside NeuroKit2 and HeartPy"""

from collections.abc import Callable

import heartpy
import neurokit2
import numpy as np
from scipy import signal

import spo2kit
from benchmarks.bench import print_table, real_data, seconds, stream_all, two_channels
from spo2kit.recording import PULSE_ROLES

DURATION_S, FS = 480, 500
BLOCK_S = 0.1
N_ROUNDS = 5
HEADINGS = [
    *("8 minutes of signal", "NeuroKit2, ms", "`analyze`, ms", "Times as fast"),
    *("`Stream`, ms", "Times as long"),
]


def main() -> None:
    still = two_channels(DURATION_S, FS, motion=False)
    cases = {"Simulated, still": still, "Simulated, short bursts": two_channels(DURATION_S, FS)}
    for movement in ("walking", "tapping"):
        moving = two_channels(DURATION_S, FS, movement=movement)
        light = {role: moving.channels[role] for role in ("red", "ir")}
        cases[f"Simulated, {movement}"] = spo2kit.Recording(light, FS)
        cases[f"Simulated, {movement}, with an accelerometer"] = moving
    if folder := real_data("bidmc"):
        cases["Real (BIDMC), one channel at 125 Hz"] = spo2kit.read(min(folder.glob("*.hea")))
    print_table(HEADINGS, [[name, *beside_neurokit(each)] for name, each in cases.items()])
    print_table(["Simulated, still", "Times as long as `analyze`"], beside_others(still))


def beside_neurokit(recording: spo2kit.Recording) -> list[str]:
    """`ppg_process` gets one channel, upright. `analyze` and the stream get all."""
    channels, fs = recording.channels, recording.fs
    upright = channels["ppg"] if "ppg" in channels else -channels["ir"]
    samples = np.column_stack(list(channels.values()))
    blocks = np.array_split(samples, round(recording.duration_s / BLOCK_S))
    peer, offline, live = in_turns(
        lambda: seconds(lambda: neurokit2.ppg_process(upright, fs), 1, warm_up=False),
        lambda: seconds(lambda: spo2kit.analyze(recording), 10),
        lambda: seconds(lambda: stream_all(fs, list(channels), blocks), 1, warm_up=False),
    )
    ms = [f"{1000 * each:.0f}" for each in (peer, offline, live)]
    return [*ms[:2], f"{peer / offline:.1f}", ms[2], f"{live / peer:.2f}"]


def beside_others(recording: spo2kit.Recording) -> list[list[str]]:
    fs = recording.fs
    rows = np.stack([values for role, values in recording.channels.items() if role in PULSE_ROLES])
    band = signal.butter(3, (0.75, 5), "bandpass", fs=fs, output="sos")
    # HeartPy finds no beats on a drifting baseline, so it gets the pulse already filtered.
    level = signal.sosfiltfilt(band, -recording.channels["ir"])
    ours, heart, bare, table = in_turns(
        lambda: seconds(lambda: spo2kit.analyze(recording)),
        lambda: seconds(lambda: heartpy.process(level, fs), 1),
        lambda: seconds(lambda: signal.sosfiltfilt(band, rows)),
        lambda: seconds(lambda: spo2kit.analyze(recording).beats),
    )
    timings = {
        "HeartPy's `process`, one filtered channel": heart,
        "A bare `sosfiltfilt` of both channels": bare,
        "`analyze`, and then reading its `beats`": table,
    }
    return [[name, f"{each / ours:.2f}"] for name, each in timings.items()]


def in_turns(*timers: Callable[[], float]) -> list[float]:
    """Return each one's best time. They take turns, so that a busy spell slows them alike."""
    return np.min([[timer() for timer in timers] for _ in range(N_ROUNDS)], axis=0).tolist()
