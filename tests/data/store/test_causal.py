"""`preprocess.causal`: no sample depends on a later one, and where the signal is cut changes nothing."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from eeglight.data.store import preprocess as module
from eeglight.data.store.preprocess import Pipeline, preprocess
from eeglight.io.source import Channel, Header, MemorySource, Source
from eeglight.signals.causal import CausalFilter, CausalResampler
from eeglight.signals.filters import RESAMPLER_REACH, rate_ratio

PIPELINE = Pipeline(("C3-C4", "C4"), 128, highpass=0.5, lowpass=45, causal=True)
RATES = [64, 100, 128, 173.61, 200, 256]


def noise(samples):
    return np.random.default_rng(0).normal(5000, 20, (2, samples))  # with the offset of a DC amplifier


def source_of(values, rate):
    return MemorySource(values, Header.uniform(("C3", "C4"), rate, values.shape[1]))


def whole(source, pipeline=PIPELINE, extent=None):
    return np.hstack(list(preprocess(source, pipeline, extent)))


@pytest.mark.parametrize("rate", RATES)
def test_changing_the_future_changes_nothing_before_it(rate):
    values, changed = noise(round(10 * rate)), noise(round(10 * rate))
    changed[:, int(np.ceil(6 * rate)) :] += 300
    for causal in (True, False):
        before, after = (whole(source_of(one, rate), replace(PIPELINE, causal=causal)) for one in (values, changed))
        assert np.array_equal(before[:, : 6 * 128], after[:, : 6 * 128]) == causal
        assert np.abs(before).max() < 200, "The offset must not ring."


@pytest.mark.parametrize("rate", [200, 256])
def test_it_is_the_usual_resampling_delayed_and_a_filter_run_forwards(rate):
    values = noise(20 * rate)
    resampled = whole(source_of(values, rate), Pipeline(("C4",), 128))[:, :-RESAMPLER_REACH]
    expected = signal.sosfilt(signal.butter(4, (0.5, 45), "bandpass", fs=128, output="sos"), resampled - 5000.0)
    np.testing.assert_allclose(whole(source_of(values, rate))[1, -500:], expected[0, -500:], atol=5e-3)


@given(st.sampled_from(RATES), st.lists(st.integers(0, 900), max_size=12), st.integers(0, 880))
def test_pieces_of_any_length_give_the_signal_of_the_file_even_around_a_gap(rate, cuts, gap):
    values = noise(900)
    values[0, gap : gap + 7] = np.nan
    resampler, filtering = CausalResampler(rate_ratio(rate, 128)), CausalFilter(PIPELINE.sections)
    pushed = np.hstack([filtering.push(resampler.push(piece)) for piece in np.split(values, sorted(cuts), axis=1)])
    expected = whole(source_of(values, rate), replace(PIPELINE, channels=("C3", "C4")))
    np.testing.assert_allclose(pushed, expected, atol=1e-3)
    assert 0 < np.isnan(pushed[1]).sum() < 60 and np.nanmax(np.abs(pushed)) < 200


@pytest.mark.parametrize("rate", RATES)
def test_neither_chunks_nor_an_extent_change_the_samples(rate, monkeypatch):
    source = source_of(noise(round(40 * rate) + 1), rate)
    expected = whole(source)
    monkeypatch.setattr(module, "_CHUNK_SAMPLES", 777)
    np.testing.assert_allclose(whole(source), expected, atol=1e-4)
    np.testing.assert_allclose(whole(source, extent=(30, 35)), expected[:, 30 * 128 : 35 * 128], atol=1e-3)


class TwoRatesAndAJoin(Source):
    def header(self):
        return Header((Channel("C3", 256), Channel("C4", 100)), 8)

    def breaks(self):
        return [(3.305, 3.305)]

    def read(self, channels, start_s, stop_s):
        rates = [(256, 100)[index] for index in channels]
        return [1000.0 * (np.arange(round(start_s * r), round(stop_s * r)) >= round(3.305 * r)) for r in rates]


def test_the_jump_at_a_join_reaches_no_filter():
    found = whole(TwoRatesAndAJoin())
    assert found.shape == (2, 8 * 128) and np.abs(found).max() < 1e-3
