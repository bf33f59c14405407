"""Sleep staging from files to scores."""

import numpy as np
import pytest
import torch
from hypothesis import example, given
from hypothesis import strategies as st
from sklearn.metrics import cohen_kappa_score, f1_score

import eeglight
from eeglight.corpora.public import isruc, mass, sleep_edf
from eeglight.corpora.sidecars.hypnogram import STAGES, Nights, consecutive_epochs
from eeglight.data.dataset import assemble
from eeglight.data.settings import WindowSettings
from eeglight.data.store.mapped import Store
from eeglight.data.store.preprocess import Pipeline
from eeglight.data.windows.cutting import cut
from eeglight.io.source import Header, MemorySource
from eeglight.simulation.simulate import simulate

CORPORA = {
    "sleep_edf": (sleep_edf.read, {"study": "both", "wake_minutes": 1}, "Pz-Oz"),
    "mass": (mass.read, {}, "O2"),
    "isruc": (isruc.read, {}, "O2-A1"),
}


def epochs_of(corpus):
    return {
        (recording.name, round((span.start_s + 30 * i) / 30, 2)): span.label
        for recording in corpus.recordings
        for span in recording.spans
        for i in range(round((span.stop_s - span.start_s) / 30))
    }


@pytest.mark.parametrize("name", CORPORA)
def test_runs_are_consecutive_and_each_scored_epoch_is_tested_once(name, tmp_path):
    read, settings, channel = CORPORA[name]
    folder = simulate(name, tmp_path / "data", subjects=4 if name == "mass" else 3, epochs=24)
    corpus = read(folder, **settings)
    experiment = {
        "corpus": {"name": name, **settings},
        "model": {"name": "tiny_sleep_net", "sequence": 7, "width": 2, "hidden": 2},
        "preprocess": {"channels": [channel], "sfreq": 8},
        "window": {"seconds": 30},
        "split": {"folds": 2},
        "train": {"max_epochs": 1, "scaler": None, "balance": "weights"},
    }
    seen = []

    def watch(module, inputs):
        if hasattr(module, "lstm"):
            seen.extend(inputs[0][:, :, 0].numpy())

    with torch.nn.modules.module.register_module_forward_pre_hook(watch):
        run = eeglight.run(experiment, data=folder, out=tmp_path / "run", workers=0)

    # A window is recognised by its samples, so this sees what the network saw.
    store, where = Store(Pipeline((channel,), 8.0)), {}
    for recording in corpus.recordings:
        entry = store.find(recording)
        assert entry.samples == round(8 * (recording.extent[1] - recording.extent[0]))
        for index, window in enumerate(store.open([entry])[entry.offset :][: entry.samples].reshape(-1, 240)):
            where[window.tobytes()] = (recording.name, round(recording.extent[0] / 30 + index, 2))
    epochs, context = epochs_of(corpus), set()
    for windows in (windows for windows in seen if windows[0].tobytes() in where):
        places = list(dict.fromkeys(where[window.tobytes()] for window in windows))
        assert len({night for night, _ in places}) == 1
        np.testing.assert_allclose(np.diff([epoch for _, epoch in places]), 1, atol=0.02)
        context |= set(places)
    assert context == set(epochs)  # with the unscored ones, and without the gaps

    tested = run.predictions.sort_values(["recording", "start_s"])
    scored = sorted((*place, stage) for place, stage in epochs.items() if stage)
    assert list(zip(tested.recording, tested.label, strict=True)) == [(night, stage) for night, _, stage in scored]
    np.testing.assert_allclose(tested.start_s / 30, [epoch for _, epoch, _ in scored], atol=0.01)
    assert run.splits.groupby(["fold", "subject"]).role.nunique().max() == 1
    assert (run.folder / "figures/hypnograms_1.svg").exists()


@given(onset=st.integers(0, 60_000).map(lambda ms: ms / 1000), sfreq=st.sampled_from([100, 128, 200, 256]))
@example(onset=11.125, sfreq=100)
@example(onset=11.345, sfreq=100)
@example(onset=16.005, sfreq=100)
def test_no_epoch_is_lost_to_an_onset_between_samples(onset, sfreq, tmp_path_factory):
    stages = STAGES * 200
    nights = Nights(tmp_path_factory.getbasetemp())
    source = MemorySource(np.zeros((1, 1)), Header.uniform(["C3"], sfreq, 31_000 * sfreq))
    nights.add("night", "person", source, consecutive_epochs(stages, onset))
    store = Store(Pipeline(("C3",), sfreq))
    dataset = assemble(nights.recordings, [store.estimate(nights.recordings[0])], store, STAGES, None)
    assert [STAGES[label] for label in cut(dataset, WindowSettings(seconds=30)).label] == list(stages)


@pytest.mark.slow
def test_each_network_learns_the_stages_with_and_without_the_encoder(tmp_path):
    run = eeglight.sweep("hass_sleep_edf", demo=True, out=tmp_path, workers=0)
    assert (run.trials.model.nunique(), run.trials.front.nunique(), len(run.trials)) == (4, 3, 12)
    assert run.trials.test_macro_f1.min() > 0.8

    truth = run.predictions.label
    predicted = run.predictions.filter(like="p_", axis=1).drop(columns="stop_s").idxmax(axis=1).str.removeprefix("p_")
    by_stage = f1_score(truth, predicted, labels=STAGES, average=None)
    nested = np.loadtxt(
        tmp_path / "tables/sleep_stages.csv", delimiter=",", skiprows=1, max_rows=1, usecols=range(3, 9)
    )
    np.testing.assert_allclose(nested, [cohen_kappa_score(truth, predicted), *by_stage])
    np.testing.assert_allclose([run.summary["per_class"][stage]["f1"] for stage in STAGES], by_stage)
