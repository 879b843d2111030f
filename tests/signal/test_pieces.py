"""Work done in pieces and batches gives what plain NumPy and SciPy give at once."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage, signal

from spo2kit import PreprocessSettings, analyze
from spo2kit.signal import filters, spans
from support import steady

WALK = np.random.default_rng(0).normal(size=(2, 9001)).cumsum(axis=1)


@pytest.mark.parametrize("stride", [1, 3, 8])
@pytest.mark.parametrize("n_samples", [1, 7, 64, 9001])
def test_smoothing_is_a_convolution_that_holds_the_ends(monkeypatch, stride, n_samples):
    monkeypatch.setattr(filters, "PIECE", 1000)
    rows = WALK[:, :n_samples]
    plain = ndimage.convolve1d(rows, signal.firwin(51, 6, fs=100), mode="nearest")
    assert filters.smooth(rows, 100, 6, stride) == pytest.approx(plain[:, ::stride], abs=1e-10)


def test_smoothing_leaves_a_flat_stretch_exactly_flat():
    samples = np.append(WALK[0, :100], np.full(300, 1e5 / 3))
    assert (filters.smooth(samples, 100, 6)[130:] == 1e5 / 3).all()


def test_the_filter_leaves_no_seam_between_pieces(monkeypatch):
    whole = filters.filter_signal(WALK, 25, PreprocessSettings())
    monkeypatch.setattr(filters, "PIECE", 1)
    assert filters.filter_signal(WALK, 25, PreprocessSettings()) == pytest.approx(whole, abs=1e-6)


def test_spans_may_be_empty_or_reach_the_end():
    start, stop = np.array([0, 1, 2, 3, 0]), np.array([2, 1, 4, 4, 4])
    sums = spans.span_reduce(np.add, np.array([1.0, 2, 4, 8]), start, stop)
    assert sums.tolist() == [3, 2, 12, 8, 15]


WITH_GAPS = st.one_of(st.just(np.nan), st.floats(-1e6, 1e6))


@settings(max_examples=40)
@given(arrays(float, st.tuples(st.integers(1, 3), st.integers(1, 12)), elements=WITH_GAPS))
def test_statistics_of_rows_pass_over_nan_as_pandas_does(rows):
    with pd.option_context("compute.use_bottleneck", False):
        table = pd.DataFrame(rows.T)
        pairs = [
            (spans.row_median(rows), table.median()),
            (spans.row_quantile(rows, 0.2), table.quantile(0.2)),
            (spans.row_mean(rows), table.mean()),
            (spans.row_sd(rows), table.std()),
            (spans.row_sum(rows), table.sum()),
            (spans.row_max(rows), table.max()),
            (spans.row_min(rows), table.min()),
            (spans.row_count(rows), table.count()),
            (spans.trailing_median(rows, 5), table.rolling(5, 1).median().T),
        ]
    for ours, theirs in pairs:
        assert ours == pytest.approx(theirs.to_numpy(), nan_ok=True, abs=1e-6)


def test_the_medians_of_a_large_table_are_those_of_its_rows():
    rows = np.where(WALK[0, :9000] > WALK[1, :9000], WALK[0, :9000], np.nan).reshape(-1, 30)
    each = [spans.median(row) for row in rows]
    assert 0 < np.isnan(each).sum() < len(rows)
    assert spans.row_median(rows) == pytest.approx(each, nan_ok=True)


@pytest.mark.parametrize("n_samples", [1, 2, 5, 40])
@pytest.mark.parametrize(("before", "after"), [(0, 0), (1, 0), (0, 3), (4, 4), (5, 1), (13, 60)])
def test_a_mirror_image_is_numpys(n_samples, before, after):
    rows = WALK[:, :n_samples]
    plain = np.pad(rows, ((0, 0), (before, after)), mode="reflect")
    assert np.array_equal(spans.mirrored(rows, -before, n_samples + after), plain)


@pytest.mark.parametrize("size", [1, 2, 7, 300])
@pytest.mark.parametrize("n_samples", [50, 299, 9001])
def test_a_trailing_mean_is_scipys(size, n_samples):
    rows = WALK[:, :n_samples]
    plain = ndimage.uniform_filter1d(rows, size, origin=(size - 1) // 2)
    assert spans.trailing_mean(rows, size) == pytest.approx(plain, abs=1e-9)


@settings(max_examples=30)
@given(arrays(bool, st.integers(0, 20)), st.integers(1, 4))
def test_lasting_runs_are_those_that_an_opening_keeps(marked, length):
    plain = ndimage.binary_opening(marked, np.ones(length, bool))
    assert spans.lasting(marked, length).tolist() == plain.tolist()


def test_beats_do_not_depend_on_the_size_of_a_batch(monkeypatch):
    recording = steady(diastolic=0.4)
    whole = analyze(recording).beats
    monkeypatch.setattr(spans, "BATCH", 7)
    pd.testing.assert_frame_equal(analyze(recording).beats, whole, rtol=1e-9)
