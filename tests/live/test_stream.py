import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spo2kit import AlarmSettings, InputError, Model, Movement, Reading, Stream, analyze, simulate
from spo2kit.live.alarms import Alarms
from spo2kit.tracking.spectra import Spectrometer
from support import samples_of, steady


def readings(samples, fs=100, **options):
    return Stream(fs, ["red", "ir"], **options).push(samples)


@settings(max_examples=8)
@given(st.lists(st.integers(0, 500), max_size=12).map(sorted))
def test_readings_depend_on_neither_the_blocks_nor_the_future(cuts):
    samples, stream = samples_of(steady(20, 29.97)), Stream(29.97, ["red", "ir"])
    found = [reading for block in np.split(samples[:500], cuts) for reading in stream.push(block)]
    assert found == readings(samples, 29.97)[:16]


def test_single_samples_are_blocks_too():
    samples, stream = samples_of(steady(12, 25)), Stream(25, ["red", "ir"])
    assert [reading for row in samples for reading in stream.push(row)] == readings(samples, 25)


def test_it_warms_up_and_then_agrees_with_offline(linear_model):
    found = readings(samples_of(steady()), model=linear_model)
    assert [reading.time_s for reading in found] == list(range(1, 41))
    assert {(r.spo2, r.pulse_rate_bpm, r.reason) for r in found[:9]} == {
        (None, None, "Warming up.")
    }
    assert json.loads(json.dumps(found)) == found
    live, offline = pd.DataFrame(found[9:]), analyze(steady(), linear_model).series
    for column in ("spo2", "lower", "upper", "pulse_rate_bpm", "perfusion_index_pct"):
        assert (live[column] - offline[column]).abs().mean() < 0.1


@pytest.mark.parametrize("rate", [45, 72, 140])
def test_a_step_shows_within_12_s_and_raises_the_alarm(rate):
    course = np.repeat([97, 83], 300)
    recording = steady(60, spo2=course, pulse_rate_bpm=rate)
    found = {reading.time_s: reading for reading in readings(samples_of(recording))}
    assert found[30].spo2 > 96
    assert found[42].spo2 == pytest.approx(found[60].spo2, abs=0.5)
    first_low = min(t for t, reading in found.items() if reading.spo2 and reading.spo2 < 90)
    assert min(t for t, reading in found.items() if "low_spo2" in reading.alarms) == first_low + 10


@pytest.mark.parametrize("off_s", [20.0, 20.3, 20.7, 20.99])
@pytest.mark.parametrize("level", [0, 600, None], ids=["dark", "ambient", "same level"])
def test_a_finger_taken_off_blanks_the_numbers_within_5_s(off_s, level):
    samples, start = samples_of(steady()), round(100 * off_s)
    noise = np.random.default_rng(0).normal(0, 0 if level == 0 else 10, samples[start:].shape)
    samples[start:] = noise + (samples[start] if level is None else level)
    found = readings(samples)
    for reading in (reading for reading in found if reading.time_s > off_s + 4):
        assert (reading.spo2, reading.pulse_rate_bpm, reading.quality) == (None, None, 0)
        assert reading.reason
    assert found[-1].alarms == ["lost_signal"]


def test_the_waveform_is_upright_with_the_beats_on_its_crests():
    stream = Stream(100, ["red", "ir"])
    stream.push(samples_of(steady(30.5)))
    (time_s, values), (beats_s, heights) = stream.waveform, stream.beats
    assert (time_s[0], time_s[-1]) == pytest.approx((20.5, 30.49))
    assert np.diff(beats_s).mean() == pytest.approx(60 / 72, abs=0.03)
    assert heights.min() > 0.6 * values.max() > 0.3 * -values.min()


def test_the_waveform_does_not_depend_on_how_often_it_is_read():
    samples = samples_of(steady(70, 25))
    seldom, often = Stream(25, ["red", "ir"]), Stream(25, ["red", "ir"])
    seldom.push(samples)
    for block in np.array_split(samples, 100):
        often.push(block)
        drawn = often.waveform
    assert np.array(seldom.waveform) == pytest.approx(np.array(drawn))


def test_it_takes_spectra_at_the_same_seconds_as_a_recording(monkeypatch):
    """Those of a new pulse, none while it goes on as before, and then those of the movement."""
    recording = steady(70, 25, movement=Movement("tapping", 2, 50), accelerometer=False)
    take, taken = Spectrometer.__getitem__, []
    monkeypatch.setattr(Spectrometer, "__getitem__", lambda *a: taken.append(a[1]) or take(*a))
    Model().predict(recording)
    offline_s = [10 + number for number in taken]
    assert offline_s == [*range(10, 18), *range(offline_s[8], 71)]
    assert 50 < offline_s[8] <= 52

    stream, live_s = Stream(25, ["red", "ir"]), []
    for second, block in enumerate(np.split(samples_of(recording), 70), 1):
        taken.clear()
        stream.push(block)
        live_s += [second] * len(taken)
    assert live_s == offline_s


def test_strides_that_were_taken_for_a_pulse_are_soon_dropped():
    walking = Movement("walking", 4, 0)
    truth = simulate(120, 50, seed=10046, spo2=97, movement=walking, accelerometer=False)
    rates = np.array([r.pulse_rate_bpm for r in readings(samples_of(truth.recording), 50)], float)
    assert (np.abs(rates - 60 / truth.beats["foot_s"].diff().median()) > 10).sum() < 15


@pytest.mark.parametrize("back_s", [40, 41, 42, 43, 44])
def test_a_colour_that_comes_back_is_used_again_though_the_pulse_never_changed(back_s):
    samples = samples_of(steady(65, 25))
    samples[: 25 * back_s, 0] = samples[:, 0].mean() + np.random.default_rng(0).normal(
        0, 3 * samples[:, 0].std(), 25 * back_s
    )
    found = readings(samples, 25)
    assert (found[back_s - 1].spo2, found[back_s - 1].reason_code) == (None, "lone_channel")
    assert all(reading.spo2 for reading in found[back_s + 12 :])


def test_nothing_accumulates():
    stream, samples = Stream(25, ["red", "ir"]), samples_of(steady(60, 25))
    tracemalloc.start()
    try:
        sizes = []
        for _ in range(4):
            stream.push(samples)
            ours = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, "*/live/*")])
            sizes.append(sum(trace.size for trace in ours.traces))
    finally:
        tracemalloc.stop()
    assert sizes[-1] - sizes[1] < samples.nbytes / 4


@pytest.mark.parametrize("block", [np.zeros((2, 10)), np.zeros(5), [["a", "b"]]])
def test_a_wrong_block_is_named(block):
    with pytest.raises(InputError, match="A block must"):
        readings(block)


def sounding(name, spo2=(), rate=(), **limits):
    alarms = Alarms(AlarmSettings(**limits))
    values = [(value, 70) for value in spo2] + [(97, value) for value in rate]
    return [int(name in alarms.update(*pair, pair[0] is None)) for pair in values]


def test_a_short_dip_does_not_sound():
    assert not any(sounding("low_spo2", ([85] * 10 + [97]) * 3))


def test_hovering_at_the_limit_sounds_once_and_does_not_chatter():
    states = sounding("low_spo2", [89.6, 90.4] * 40 + [95] * 5)
    assert np.abs(np.diff(states)).sum() == 2


def test_losing_the_signal_does_not_clear_a_low_alarm():
    assert sounding("low_spo2", [80] * 12 + [None] * 30)[-1]


def test_the_limits_and_delays_of_the_pulse_can_be_set():
    fast = sounding("high_pulse_rate", rate=[110] * 4, high_pulse_bpm=100, pulse_delay_s=2)
    assert fast == [0, 0, 1, 1]
    assert sounding("low_pulse_rate", rate=[40] * 11)[-2:] == [0, 1]


def test_a_blank_reading_takes_a_sentence_as_well_as_a_code():
    reading = Reading.blank(1.0, "Warming up.", Model())
    assert (reading.reason, reading.reason_code) == ("Warming up.", "warming_up")
