"""Decide which column plays which role, from the user's flags, the names and the values."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from spo2kit.errors import InputError
from spo2kit.io.assembly.names import INITIAL, meaning, shared_words, squeezed
from spo2kit.io.assembly.selection import (
    ACCEL_ROLES,
    LIGHT_ROLES,
    channel_order,
    flag_of,
    label,
    listing,
    locate,
)
from spo2kit.io.assembly.selection import Selection as Selection
from spo2kit.recording import PULSE_ROLES, Floats, is_role

_PARTNERS = {"red": {"ir", "green"}, "green": {"red", "ir", "blue"}, "blue": {"green"}}
_AXIS_ROLES = [f"{sensor}_{axis}" for sensor in ("accel", "gyro") for axis in "xyz"]
_CLIP_WIDE = 50
_PTT_NAMES = {f"pleth{number}" for number in range(1, 7)} | {"lc1", "lc2"}


@dataclass
class Assignment:
    """Column indices by purpose, and what had to be assumed to settle them."""

    channels: dict[str, int]
    time: int | None = None
    counter: int | None = None
    is_readings: bool = False
    warnings: list[str] = field(default_factory=list)


def assign(
    names: Sequence[str],
    selection: Selection,
    preview: Sequence[Floats] | None = None,
    stamped: frozenset[int] = frozenset(),
) -> Assignment:
    """Give each role its column.

    Parameters
    ----------
    names
        One per column; empty where it has none.
    selection
        The user's choices, which always win.
    preview
        The first values of each column, NaN where they are no numbers. Without it the columns
        are signals of a format that has its own clock, and only their names count.
    stamped
        The columns that hold dates or times of day.
    """
    channels = {role: locate(names, column, role) for role, column in selection.flags.items()}
    if len(set(channels.values())) < len(channels):
        flags = ", ".join(f"{flag_of(role)} {column}" for role, column in selection.flags.items())
        raise InputError(f"One column is given two roles ({flags}). Give each its own column.")
    free = [index for index in range(len(names)) if index not in channels.values()]
    result = Assignment(channels, time=channels.pop("time", None))
    if preview is not None:
        free = [index for index in free if np.isfinite(preview[index]).any() or names[index]]
        free = _take_clocks(result, names, preview, free, stamped)
    if selection.ignores_time:
        result.time = result.counter = None
    _take_named(result, names, free)
    _take_motion(result, names, free, selection)
    _take_unnamed(result, names, preview, [i for i in free if i not in channels.values()])
    for role in ACCEL_ROLES if selection.ignores_accel else ():
        channels.pop(role, None)
    result.channels = dict(sorted(channels.items(), key=lambda item: channel_order(item[0])))
    return result


def _steps(values: Floats) -> Floats:
    return np.diff(values[np.isfinite(values)])


def is_counter(values: Floats) -> bool:
    """Tell whether `values` count up in ones."""
    steps = _steps(values)
    return len(steps) > 0 and bool(np.mean(steps == 1) > 0.8)


def _wraps(values: Floats) -> bool:
    """Tell a counter that starts again so often that it is no clock, or numbers sensors."""
    steps = _steps(values)
    if len(steps) < 20:
        return False
    goes_round = np.mean((steps == 1) | (steps == np.nanmin(values) - np.nanmax(values))) > 0.97
    return is_counter(values) or bool(goes_round and steps.any())


def is_clock(values: Floats) -> bool:
    """A clock hardly ever falls, and rises either evenly or for longer than a pulse wave does."""
    steps = _steps(values)
    rises = steps[steps > 0]
    if len(rises) < 3 or np.mean(steps < 0) > 0.02:
        return False
    return len(rises) >= 50 or bool(np.mean(np.abs(rises / np.median(rises) - 1) < 0.3) > 0.8)


def _take_clocks(
    result: Assignment,
    names: Sequence[str],
    preview: Sequence[Floats],
    free: list[int],
    stamped: frozenset[int],
) -> list[int]:
    """Pick the time column and the sample counter; return the columns that are neither."""
    kinds = {index: meaning(names[index])[0] for index in free}
    named = [index for index in free if kinds[index] == "time" or index in stamped]
    vague = [index for index in free if kinds[index] in ("", "counter") and index not in named]
    rising = [index for index in vague if is_clock(preview[index]) or _wraps(preview[index])]
    if len(rising) == len(free) and not result.channels:
        rising = []
    counters = [index for index in rising if is_counter(preview[index])]
    result.counter = next((index for index in counters if names[index]), None)
    unnamed = [i for i in rising if i not in counters and not kinds[i] and is_clock(preview[i])]
    times = [index for index in named if _steps(preview[index]).any()] or unnamed[:1]
    if result.time is None and times:
        result.time = max(times, key=lambda index: _fitness(_steps(preview[index])))
    return [index for index in free if index not in named and index not in rising]


def _fitness(steps: Floats) -> tuple[float, float]:
    """Rank clocks: one that ticks at each row, and of those a device's even one over a host's."""
    is_even = np.abs(steps - np.median(steps)) <= 0.3 * np.median(steps)
    return round(float(np.mean(steps > 0)), 1), round(float(np.mean(is_even)), 1)


def _take_named(result: Assignment, names: Sequence[str], free: list[int]) -> None:
    """Add the channels whose names give their role."""
    channels = result.channels
    flagged = set(channels) & set(PULSE_ROLES)
    keys = [squeezed(name) for name in names]
    if not flagged and _PTT_NAMES.issubset(keys):
        channels |= {role: keys.index(f"pleth{n}") for n, role in enumerate(LIGHT_ROLES[:3], 1)}
        flagged = set(channels)
        result.warnings.append(
            "The layout is that of the Pulse Transit Time PPG data set, so pleth_1, pleth_2 and "
            "pleth_3 were read as red, IR and green; --red and --ir choose others."
        )
    found: dict[str, list[int]] = {}
    for index in free:
        found.setdefault(meaning(names[index])[0], []).append(index)
    present = set(found) | set(channels)
    for role in sorted(found, key=lambda role: role == "ppg"):
        if role in channels or not is_role(role) or (role in PULSE_ROLES and "ppg" in flagged):
            continue
        if role in _AXIS_ROLES or (role == "ppg" and set(channels) & set(PULSE_ROLES)):
            continue
        sureness = min(meaning(names[index])[1] for index in found[role])
        best = [index for index in found[role] if meaning(names[index])[1] == sureness]
        if sureness == INITIAL and not _PARTNERS[role] & present:
            continue
        if len(best) == 1:
            channels[role] = best[0]
        elif role in PULSE_ROLES and not flagged:
            flags = "--red and --ir, or --ppg" if role == "ppg" else f"--{role}"
            raise InputError(
                f"Several columns could be {role}: {listing(names, best)}. Choose with {flags}."
            )


def _take_motion(
    result: Assignment, names: Sequence[str], free: list[int], selection: Selection
) -> None:
    """Add the motion axes. Of several sensors, take the one whose name is most like the PPG's."""
    channels, has_chosen = result.channels, False
    pulse = " ".join(names[index] for role, index in channels.items() if role in PULSE_ROLES)

    def rank(index: int) -> tuple[int, int, str]:  # by name last, so that all axes are one sensor's
        return -shared_words(names[index], pulse), meaning(names[index])[1], names[index]

    for role in (role for role in _AXIS_ROLES if role not in channels):
        if found := [index for index in free if meaning(names[index])[0] == role]:
            channels[role] = min(found, key=rank)
            has_chosen |= len(found) > 1 and role in ACCEL_ROLES
    if has_chosen and not selection.ignores_accel:
        taken = [channels[role] for role in ACCEL_ROLES if role in channels]
        result.warnings.append(
            f"Of several accelerometers, columns {listing(names, taken)} were read; --accel "
            "chooses others."
        )


def _take_unnamed(
    result: Assignment, names: Sequence[str], preview: Sequence[Floats] | None, free: list[int]
) -> None:
    """Settle a table whose names give no PPG channel, where that is safe."""
    channels = result.channels
    if set(channels) & set(PULSE_ROLES):
        return
    if preview is None:
        signals = [index for index in free if not names[index]]
    else:
        free = [index for index in free if np.isfinite(preview[index]).any()]
        unknown = ("", "counter", *PULSE_ROLES)
        signals = [index for index in free if meaning(names[index])[0] in unknown]
        signals = [index for index in signals if not _is_tag(preview[index])] or signals
    readings = [index for index in free if meaning(names[index])[0] == "spo2"]
    if readings and (preview is None or not any(_is_wave(preview[i]) for i in signals)):
        channels["ppg"], result.is_readings = readings[0], True
        result.warnings.append(
            f"The file holds an oximeter's readings, not a PPG waveform; "
            f"{label(names, readings[0])} was read as the only channel."
        )
    elif len(signals) == 1:
        channels["ppg"] = signals[0]
        if names[signals[0]]:
            result.warnings.append(
                f"The only signal, {label(names, signals[0])}, was read as PPG of unknown colour."
            )
    elif len(signals) == 2 and not any(names[index] for index in signals):
        channels["red"], channels["ir"] = signals
        red, ir = (index + 1 for index in signals)
        result.warnings.append(
            f"The columns have no names, so column {red} was read as red and column {ir} as IR; "
            f"if they are the other way round, give --red {ir} --ir {red}."
        )
    else:
        raise InputError(
            f"The names do not say which columns hold PPG of which colour: {listing(names)}. "
            "Give --red and --ir a name or number each, or --ppg for a single channel."
            + (" If each row is a clip, save each as a file." if len(names) >= _CLIP_WIDE else "")
        )


def _is_tag(values: Floats) -> bool:
    """Tell a small number that never changes, such as a sensor's, from a saturated channel."""
    known = values[np.isfinite(values)]
    return len(known) >= 20 and not np.ptp(known) and 0 < known[0] < 10


def _is_wave(values: Floats) -> bool:
    """A waveform changes at most samples, and does not keep to the small integers of readings."""
    known = values[np.isfinite(values)]
    is_small = np.all((known == known.round()) & (known >= 0) & (known <= 255))
    return len(known) > 1 and np.mean(np.diff(known) != 0) > 0.5 and not is_small
