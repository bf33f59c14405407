"""Transforms learn from the training side alone, and every use of a model goes through them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.signal import lfilter
from torch.utils.data import DataLoader
from toys import CHANNELS, SFREQ, experiment, people, signal_of, tiny_network

import eeglight
from eeglight.api.explain import explain
from eeglight.api.stress import stress
from eeglight.runs.stored import StoredRun
from eeglight.simulation.waves import write_edf
from eeglight.study.reopening import reopen
from eeglight.transforms.base import TRANSFORMS

SIGNAL = eeglight.InputSpec(CHANNELS, SFREQ, 128, ("a", "b"))


class Loudest(eeglight.Transform):
    """Keeps the one channel with the most power, and remembers how many windows it saw."""

    def __init__(self, signal):
        self.output = replace(signal, channels=("loudest",))

    def fit(self, windows, labels):
        self.channel_, self.seen_ = windows.var(axis=(0, 2)).argmax(), len(windows)

    def transform(self, windows):
        return windows[:, [self.channel_]]

    def transform_tensor(self, windows):
        return windows[:, [int(self.channel_)]]


@pytest.fixture(autouse=True)
def _registered():
    eeglight.register_transform("loudest")(Loudest)


def fitted(name, windows):
    step = TRANSFORMS.build(TRANSFORMS.choose(name), SIGNAL)
    step.fit(windows, np.zeros(len(windows), int))
    transformed = step.transform(windows.copy())
    np.testing.assert_allclose(step.transform_tensor(torch.from_numpy(windows)), transformed, atol=1e-4)
    return step, transformed


def test_whitened_channels_are_uncorrelated():
    rng = np.random.default_rng(0)
    mixed = ((np.eye(3) + 0.4) @ rng.standard_normal((200, 3, 128))).astype(np.float32)
    np.testing.assert_allclose(np.cov(np.hstack(fitted("whiten_channels", mixed)[1])), np.eye(3), atol=0.05)


def test_whitening_the_spectrum_undoes_a_known_filter():
    coloured = lfilter([1], [1, -1.2, 0.5], np.random.default_rng(0).standard_normal((200, 3, 128))).astype(np.float32)
    np.testing.assert_allclose(fitted("whiten_spectrum", coloured)[0].filter_, [1, -1.2, 0.5, 0, 0], atol=0.02)


@pytest.mark.parametrize("model", ["bandpower", tiny_network], ids=["estimator", "network"])
def test_a_transform_is_fitted_on_the_training_side_and_goes_wherever_the_model_goes(model, tmp_path):
    made = people()
    config = experiment(transforms=["loudest"], split={"folds": 2})
    run = eeglight.run(config, "train.max_epochs=8", model=model, data=made, out=tmp_path / "run", workers=0)
    assert run.summary["test"]["auroc"]["mean"] > 0.95 and "training side: loudest" in run.report.read_text()
    for fold in reopen(StoredRun(run.folder), made):
        step = fold.fitted.path.steps[0]
        assert (step.channel_, step.seen_) == (0, len(fold.sides.train))
        np.testing.assert_allclose(fold.fitted.logits(fold.read(fold.sides.test)), fold.fit.predictions().logits, 1e-4)

    _, (curve,) = stress(run.folder, disturbances=["noise"], windows=24, data=made)
    assert curve.scores[-1]["auroc"]["mean"] < curve.scores[0]["auroc"]["mean"]
    assert explain(run.folder, methods=["occlusion"], windows=8, data=made)[0].exists()

    model_file, values = run.export(tmp_path / "model.eeglight", data=made), signal_of(made[0])
    write_edf(tmp_path / "whole.edf", values, CHANNELS, SFREQ)
    write_edf(tmp_path / "others_lost.edf", values * [[1], [0.1], [0.1]], CHANNELS, SFREQ)
    results = eeglight.predict(model_file, [tmp_path / "whole.edf", tmp_path / "others_lost.edf"], out=tmp_path)
    whole, others_lost = (pd.read_csv(result.files[0]).p_b for result in results)
    assert whole[8:].mean() > whole[:8].mean() + 0.1
    np.testing.assert_allclose(others_lost, whole, atol=0.01)


def test_the_data_module_gives_real_loaders_of_transformed_windows():
    data = eeglight.EEGDataModule(people(), window={"seconds": 1}, split={"folds": 3}, transforms=["loudest"])
    loaders = data.train_dataloader(), data.val_dataloader(), data.test_dataloader()
    assert all(isinstance(loader, DataLoader) for loader in loaders) and data.signal.channels == ("loudest",)
    windows = torch.cat([batch[0] for batch in loaders[0]])
    assert windows.shape[1:] == (1, 64) and windows.std().item() == pytest.approx(1, abs=0.01)


def test_a_transform_that_would_be_lost_in_storage_is_refused(tmp_path):
    @eeglight.register_transform("forgetful")
    class Forgetful(eeglight.Transform):
        def fit(self, windows, labels):
            self.spread = windows.std()

        def transform(self, windows):
            return windows / self.spread

    with pytest.raises(eeglight.InputError, match="names end in an underscore"):
        eeglight.run(experiment(transforms=["forgetful"]), data=people(), out=tmp_path, workers=0)
