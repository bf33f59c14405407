"""`load_model`: every kind of input, and a stream in uneven pieces, give what `predict` writes for the file."""

import gc
import tracemalloc
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from toys import experiment, tiny_network

import eeglight
from eeglight.api.model import Model
from eeglight.data.settings import AdaptSettings
from eeglight.deploy.exported import ExportedModel
from eeglight.predictors.base import Takes

NAMES = ["F7", "T3", "F8", "T4", "ECG"]
DEVICE = {"sfreq": 200, "channels": NAMES, "unit": "uV"}


def microvolts(seed, onset_s=20, seconds=60):
    """A seizure of 15 s on the left, from an amplifier with an offset."""
    values = np.random.default_rng(seed).normal(3000, 10, (len(NAMES), seconds * 200))
    values[0, onset_s * 200 : (onset_s + 15) * 200] += 60 * np.sin(2 * np.pi * 4 * np.arange(15 * 200) / 200)
    return values


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder, spans = tmp_path_factory.mktemp("live"), [(0, 20, "calm"), (20, 35, "ictal"), (35, 60, "calm")]
    made = [eeglight.Recording.from_array(microvolts(n), subject=n, spans=spans, **DEVICE) for n in range(4)]
    config = experiment(
        positive="ictal",
        preprocess={"montage": "double_banana", "highpass": 0.5, "lowpass": 30, "sfreq": 64, "causal": True},
        window={"seconds": 2},
        split={"folds": 2},
        events={"enabled": True, "smoothing_s": [2], "threshold": [0.5], "min_duration_s": [3], "merge_s": [2]},
    )
    run = eeglight.run(config, "train.max_epochs=8", model=tiny_network, data=made, out=folder / "run", workers=0)
    return run.export(folder / "model.eeglight", data=made)


def test_a_path_a_raw_a_recording_and_an_array_give_the_rows_of_the_file(exported, tmp_path):
    values, model = microvolts(9), eeglight.load_model(exported)
    raw = mne.io.RawArray(values * 1e-6, mne.create_info(NAMES, 200, "eeg"), verbose="error")
    raw.save(tmp_path / "new_raw.fif", fmt="double", verbose="error")
    (result,) = eeglight.predict(exported, tmp_path / "new_raw.fif", out=tmp_path)
    for windows in (
        model.predict(tmp_path / "new_raw.fif"),
        model.predict(raw),
        model.predict(eeglight.Recording.from_raw(raw, subject=1, label="calm")),
        model.predict(values[::-1] / 1000, sfreq=200, channels=NAMES[::-1], unit="mV"),
    ):
        pd.testing.assert_frame_equal(windows, pd.read_csv(result.files[0]), atol=1e-5)
    assert len(result.events) == 1
    for events in (model.events(raw), model.events(windows), model.events(values, **DEVICE)):
        assert [tuple(row[:3]) for row in events.to_numpy()] == list(result.events)


@pytest.mark.parametrize("lost", [False, True])
def test_uneven_pieces_give_the_whole_recording_and_the_alarm_comes_with_its_sample(exported, lost):
    values, model = microvolts(9), eeglight.load_model(exported)
    if lost:
        values[1, 2000:2100] = np.nan
    cuts = np.sort(np.append(np.random.default_rng(0).integers(0, 9000, 150), [0, 1, 2, 2]))
    stream, rows, alarms, pushed, active = model.stream(**DEVICE), [], [], 0, []
    for piece in np.split(values, cuts, axis=1):
        buffer = piece.copy()
        rows.append(stream.push(buffer))
        buffer[:] = 0  # a device reuses its buffer
        before, pushed = pushed, pushed + piece.shape[1]
        assert all(before < 200 * time <= pushed for time in (*rows[-1].stop_s, *(a.start_s for a in stream.alarms)))
        alarms += stream.alarms
        active += [pushed / 200] * stream.in_alarm
    expected = model.predict(values, **DEVICE)
    assert len(expected) == 59 - 2 * lost
    pd.testing.assert_frame_equal(pd.concat(rows, ignore_index=True), expected, atol=1e-5)
    ((start_s, stop_s, label, _),) = model.events(expected).to_numpy()
    assert alarms == [(start_s, label)] and 22 < start_s < 28
    assert start_s <= min(active) < start_s + 2 and stop_s < max(active) <= stop_s + 2


def test_the_delay_of_the_study_is_that_of_the_stream(exported):
    events = eeglight.load_run(exported.parent / "run").summary["events"]["pooled"]
    stream = eeglight.load_model(exported).stream(**DEVICE)
    stream.push(microvolts(9))
    assert events["found"] == 4 and events["delay_s"] == pytest.approx(stream.alarms[0].start_s - 20, abs=1)


def test_memory_does_not_grow(exported):
    stream, piece = eeglight.load_model(exported).stream(**DEVICE), microvolts(0)[:, :2000]
    tracemalloc.start()
    sizes = []
    for _ in range(2):
        for _ in range(20):
            stream.push(piece)
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 200 * 64 * 4, "That would be one channel of the signal."


def test_a_model_that_needs_the_future_says_so(exported):
    model = ExportedModel.load(exported)
    unfiltered = replace(model.pipeline, causal=False, highpass=None, lowpass=None)
    for changes, reason in [
        ({"pipeline": replace(model.pipeline, causal=False)}, "filters use future samples"),
        ({"pipeline": unfiltered}, "resampling uses future samples"),
        ({"zscore": "recording"}, "including its future"),
        ({"adapt": AdaptSettings(mode="unlabelled")}, "adapt.mode=null"),
    ]:
        with pytest.raises(eeglight.InputError, match=f"{reason}.*preprocess.causal=true"):
            Model(replace(model, **changes)).stream(**DEVICE)
    plain, at_its_rate = Model(replace(model, pipeline=unfiltered)), DEVICE | {"sfreq": 64}
    values = microvolts(0)[:, :640]
    pd.testing.assert_frame_equal(plain.stream(**at_its_rate).push(values), plain.predict(values, **at_its_rate))
    model.fitted.takes = Takes(sequence=4)
    with pytest.raises(eeglight.InputError, match="together with future ones"):
        Model(model).stream(**DEVICE)


def test_bad_input_gets_its_cure(exported, tmp_path):
    model, values = eeglight.load_model(exported), microvolts(0)
    recording = eeglight.Recording.from_array(values, subject=1, label="calm", **DEVICE)
    for call, message in [
        (lambda: model.predict(values, sfreq=200), "Add its channels=.* and unit="),
        (lambda: model.predict(values.T, **DEVICE), "Transpose"),
        (lambda: model.predict(values[:, :100], **DEVICE), "no 2 s of unbroken signal"),
        (lambda: model.predict(recording, sfreq=100), "states its own sfreq"),
        (lambda: model.predict({"F7": 1}), "not dict"),
        (lambda: model.stream(**DEVICE | {"channels": NAMES[:3]}), "lacks the channels F8-T8"),
        (lambda: model.stream(**DEVICE | {"unit": "counts"}), "must be 'V'"),
        (lambda: model.stream(**DEVICE).push(values.T), "Transpose"),
        (lambda: eeglight.predict(exported, recording, out=tmp_path), "load_model"),
    ]:
        with pytest.raises(eeglight.InputError, match=message):
            call()
