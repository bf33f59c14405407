"""Known signal and events, written in random layouts, come back right or are refused. They are never wrong."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import event, given, settings
from hypothesis import strategies as st
from small_files import EIGHT, eeg_of, noise

from eeglight.core.errors import InputError
from eeglight.io.hints import Hints
from eeglight.io.opening import open_source

SAMPLES = 600
ROWS = np.arange(SAMPLES)
EVENTS = {100: 1, 250: 2, 400: 2, 520: 1}
DATE = pd.Timestamp("2024-03-01 23:59:59")
CLOCKS = {
    "time": lambda t: t.round(6),
    "Time (ms)": lambda t: (1000 * t).round(3),
    "timestamp": lambda t: (1.7e9 + t).round(3),
    "unix_ts": lambda t: (1.7e12 + 1000 * t[ROWS // 4 * 4]).round(),
    "TimeStamp": lambda t: (DATE + pd.to_timedelta(t, "s")).strftime("%Y-%m-%d %H:%M:%S.%f"),
    "Zeit": lambda t: (DATE + pd.to_timedelta(t, "s")).strftime("%H:%M:%S.%f"),
}
DEAD = [np.nan, 0, 4096, np.where(ROWS % 200 < 90, 187_500, -187_500)]
EXTRAS = {"Accel X": noise(1, 60, 1)[0].repeat(10) / 100, "rating": (ROWS // 100) * 1.1 % 3, "n": ROWS % 256}


@dataclass
class Truth:
    """What was written. `live` gives the samples of each live channel, by the name that it must get."""

    columns: dict
    live: dict
    channels: list
    sfreq: int
    has_clock: bool
    has_events: bool


@st.composite
def recordings(draw, are_named):
    count, sfreq = draw(st.integers(1, 8)), draw(st.sampled_from([125, 128, 250, 256, 500]))
    signal = noise(count, SAMPLES, draw(st.integers(0, 9))) + draw(st.sampled_from([0, 4000]))
    signal = signal.round() if draw(st.booleans()) else signal.round(2)
    names = (
        draw(st.sampled_from([EIGHT, [f"ch{n}" for n in range(8)]])) if are_named else [f"Ch{n}" for n in range(1, 9)]
    )
    channels = dict(zip(names, signal, strict=False))
    live = dict(channels)
    if count > 2 and (dead := draw(st.none() | st.sampled_from(list(channels)))):
        channels[dead] = np.broadcast_to(DEAD[draw(st.integers(0, len(DEAD) - 1))], SAMPLES)
        del live[dead]
    before, after = {}, {}
    if clock := draw(st.none() | st.sampled_from(list(CLOCKS))):
        draw(st.sampled_from([before, after]))[clock] = np.array(CLOCKS[clock](ROWS / sfreq))
    if has_events := draw(st.booleans()):
        rest = draw(st.sampled_from([0, np.nan]))
        draw(st.sampled_from([before, after]))["Marker"] = np.array([EVENTS.get(row, rest) for row in ROWS])
    for extra in draw(st.lists(st.sampled_from(list(EXTRAS)), unique=True)):
        (before if extra == "n" or (are_named and draw(st.booleans())) else after)[extra] = EXTRAS[extra]
    return Truth(before | channels | after, live, list(channels), sfreq, bool(clock), has_events)


def assert_right(source, truth):
    names, signal = eeg_of(source)
    assert truth.live.keys() <= set(names) <= set(truth.channels)
    assert source.header().channels[0].sfreq == truth.sfreq and not source.breaks()
    for name, values in truth.live.items():
        np.testing.assert_allclose(signal[names.index(name)], values, atol=1e-6)
    expected = [(pytest.approx(row / truth.sfreq), 0, str(code)) for row, code in EVENTS.items()]
    assert source.annotations() == (expected if truth.has_events else [])
    assert sum(item.kind == "column" for item in source.parts()) == len(truth.columns)


def opened(path, **hints):
    try:
        source = open_source(path, Hints(**hints))
    except InputError as refusal:
        assert "corpus." in str(refusal), "a refusal names the setting that settles it"
        event("refused")
        return None
    event("read")
    return source


@settings(max_examples=150)
@given(st.data(), st.booleans(), st.sampled_from([",", ";", "\t", ", ", " "]), st.sampled_from([700, 1 << 22]))
def test_tables(tmp_path_factory, data, are_named, separator, piece):
    truth, path = data.draw(recordings(are_named)), tmp_path_factory.getbasetemp() / "random.csv"
    frame = pd.DataFrame(truth.columns)
    if separator == " ":  # no cell may then hold a space
        frame = frame.rename(columns=lambda name: name.replace(" ", "_")).replace(" ", "T", regex=True)
    is_across = len(truth.channels) == len(truth.columns) > 1 and data.draw(st.booleans())
    decimal = data.draw(st.sampled_from(".," if separator in ";\t" else "."))
    layout = {"header": are_named and not is_across, "index": are_named and is_across, "decimal": decimal}
    text = (frame.T if is_across else frame).to_csv(sep="|", na_rep="nan" if separator == " " else "", **layout)
    above = data.draw(st.sampled_from(["", "# My study\n", f"% Sample rate = {truth.sfreq} Hz\n"]))
    path.write_text(above + text.replace("|", separator), newline=data.draw(st.sampled_from(["\n", "\r\n"])))
    sfreq = data.draw(st.sampled_from([None, truth.sfreq]))
    with patch("eeglight.io.formats.text._CHARACTERS_AT_ONCE", piece * 8):
        source = opened(path, sfreq=sfreq)
        assert source or not (are_named and sfreq), "a table with headings and a rate leaves no doubt"
        if source:
            assert_right(source, truth)


@settings(max_examples=60)
@given(recordings(are_named=False), st.booleans())
def test_continuous_arrays(tmp_path_factory, truth, is_transposed):
    if all(values.dtype.kind != "O" for values in truth.columns.values()):
        array, path = np.array(list(truth.columns.values()), float), tmp_path_factory.getbasetemp() / "random.npy"
        np.save(path, array.T if is_transposed else array)
        if source := opened(path, sfreq=truth.sfreq):
            assert_right(source, truth)


@settings(max_examples=80)
@given(
    st.tuples(st.sampled_from([6, 20, 48, 150]), st.sampled_from([3, 8, 22, 64]), st.sampled_from([100, 128, 251])),
    st.permutations(range(3)),
    st.sampled_from([".mat", ".npz"]),
    st.booleans(),
)
def test_arrays_of_trials(tmp_path_factory, shape, order, suffix, is_smooth):
    trials = noise(shape[0] * shape[1], shape[2]).reshape(shape).astype(np.float32)
    trials = trials.cumsum(axis=2) if is_smooth else trials
    labels, path = np.random.default_rng(0).integers(1, 3, shape[0]), tmp_path_factory.getbasetemp() / f"trials{suffix}"
    content = {"data": trials.transpose(order), "labels": labels, "srate": 100}
    scipy.io.savemat(path, content) if suffix == ".mat" else np.savez(path, **content)
    axes = [("trials", "channels", "samples")[axis] for axis in order]
    source = opened(path) or open_source(path, Hints(axes=axes))
    np.testing.assert_array_equal(eeg_of(source)[1], np.hstack(trials))
    assert [mark.text for mark in source.annotations()] == list(map(str, labels))
