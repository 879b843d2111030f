"""What the benchmarks share."""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import spo2kit


def real_data(part: str) -> Path | None:
    """Return a folder of real recordings, or say that it is missing."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SPO2KIT_DATA", default)) / part
    if folder.exists():
        return folder
    print(f"Skipped: {folder} is missing. Set SPO2KIT_DATA.")
    return None


def two_channels(duration_s: float, fs: float, **options: Any) -> spo2kit.Recording:
    """Simulate red and IR, by default with a burst of movement every minute and a half.

    `options` are those of `spo2kit.simulate`. A lasting `movement` keeps its accelerometer.
    """
    channels = spo2kit.simulate(duration_s, fs, **options).recording.channels
    axes = [role for role in channels if role.startswith("accel") and "movement" in options]
    return spo2kit.Recording({role: channels[role] for role in ("red", "ir", *axes)}, fs)


def stream_all(
    fs: float, roles: Sequence[str], blocks: Iterable[Any], model: spo2kit.Model | None = None
) -> None:
    """Push `blocks` through a new stream."""
    stream = spo2kit.Stream(fs, roles, model)
    for block in blocks:
        stream.push(block)


def seconds(work: Callable[[], object], repeats: int = 5, warm_up: bool = True) -> float:
    """Return the shortest of several timings, by default after a call to warm up."""
    timings = []
    for _ in range(repeats + warm_up):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings[warm_up:])


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown."""
    for row in (headings, ["---"] * len(headings), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)
