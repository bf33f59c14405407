"""A user's LightningModule is trained by its own hooks, as a plain Trainer would train it."""

import json
import os
import random
import signal as signals
from dataclasses import replace

import lightning
import numpy as np
import pytest
import torch
from lightning.pytorch.callbacks import EarlyStopping
from torch.nn import functional
from toys import experiment, people, tiny_network

import eeglight
from eeglight.core.errors import Terminated
from eeglight.runs.stored import StoredRun

pytestmark = pytest.mark.filterwarnings("ignore")


class Noisy(lightning.LightningModule):
    """It draws from all three random generators, and has a scheduler at each step and one on a plateau."""

    def __init__(self, signal, lr=0.05):
        super().__init__()
        self.network, self.lr = tiny_network(signal), lr

    def forward(self, windows):
        return self.network(windows)

    def training_step(self, batch, batch_idx):
        windows, labels = batch
        loss = functional.cross_entropy(self(windows * np.random.uniform(0.9, 1.1) + random.random() / 9), labels)
        self.log("step_seen", float(self.global_step))
        self.log("margin_error", loss, on_step=False, on_epoch=True)
        return loss

    def validation_step(self, batch, batch_idx):
        self.log("val_odd", float(self.current_epoch == 1))

    def configure_optimizers(self):
        optimizer = torch.optim.SGD(self.parameters(), self.lr, momentum=0.9)
        stock = torch.optim.lr_scheduler
        each_step = {"scheduler": stock.ExponentialLR(optimizer, 0.99), "interval": "step"}
        return [optimizer], [
            each_step,
            {"scheduler": stock.ReduceLROnPlateau(optimizer, patience=0), "monitor": "val_odd"},
        ]


def train(out, model, *overrides, data=None, **options):
    config = experiment(split={"folds": 2}, train={"max_epochs": 4, "batch_size": 16})
    result = eeglight.run(config, *overrides, data=data or people(), model=model, out=out, workers=0, **options)
    assert not result.summary["fits"]["failed"]
    return StoredRun(out).chosen()[0]


def weights_of(fit):
    with np.load(fit.folder / "weights.npz") as file:
        return {name.removeprefix("network/"): file[name] for name in file if name.startswith("network/")}


def test_the_weights_are_those_of_a_plain_trainer(tmp_path):
    seen = {"batches": {}}

    class Watched(Noisy):
        def on_fit_start(self):
            seen.setdefault("seed", torch.initial_seed())

        def on_train_batch_start(self, batch, batch_idx):
            seen["batches"].setdefault((self.current_epoch, batch_idx), batch)

    fit = train(tmp_path, Watched, "train.monitor=null", "train.clip_norm=0.5")

    class Replay:
        def __len__(self):
            return len(seen["batches"]) // 4

        def __iter__(self):
            return (seen["batches"][trainer.current_epoch, index] for index in range(len(self)))

    lightning.seed_everything(seen["seed"])
    module = Noisy(eeglight.InputSpec(("C3", "Cz", "C4"), 64, 64, ("a", "b")))
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    trainer = lightning.Trainer(max_epochs=4, gradient_clip_val=0.5, accelerator="cpu", **quiet)
    trainer.fit(module, Replay(), [torch.zeros(1)])
    assert fit.result.trained == "by its own module"
    np.testing.assert_equal(weights_of(fit), {name: value.numpy() for name, value in module.state_dict().items()})


def test_what_it_logs_is_in_the_history_and_can_be_monitored(tmp_path):
    fit = train(tmp_path, Noisy, "train.monitor=val_odd", "train.monitor_mode=max", "train.patience=1")
    history, steps = fit.result.history, 2 * fit.result.history[0]["step_seen"] + 1
    assert [row["val_odd"] for row in history] == [0, 1, 0]
    assert history[2]["step_seen"] == history[0]["step_seen"] + 2 * steps
    assert history[0]["margin_error"] == pytest.approx(history[0]["train_loss"], rel=0.05)
    assert fit.result.val["loss"] == pytest.approx(history[1]["val_loss"], abs=1e-5)
    with pytest.raises(ValueError, match="Did you mean 'margin_error'"):
        train(tmp_path, Noisy, "train.monitor=margins_error")


def test_it_resumes_to_the_same_bits(tmp_path, monkeypatch):
    unbroken, step, epochs = train(tmp_path / "a", Noisy, "train.checkpoint_s=0"), Noisy.training_step, []

    def stopping(self, batch, batch_idx):
        epochs.append(self.current_epoch)
        if epochs.count(2) == 1:
            os.kill(os.getpid(), signals.SIGTERM)
        return step(self, batch, batch_idx)

    monkeypatch.setattr(Noisy, "training_step", stopping)
    monkeypatch.setattr("eeglight.study.keys.describe_code", lambda *_: "the same code")
    with pytest.raises(Terminated):
        train(tmp_path / "b", Noisy, "train.checkpoint_s=0")
    before = len(epochs)
    resumed = train(tmp_path / "b", Noisy, "train.checkpoint_s=0")
    assert epochs[before] == 2 and resumed.result.history == unbroken.result.history
    np.testing.assert_equal(weights_of(resumed), weights_of(unbroken))


class Manual(lightning.LightningModule):
    """Two optimisers, no validation_step, nothing returned, and a callback of its own."""

    def __init__(self, signal):
        super().__init__()
        self.automatic_optimization, self.network = False, tiny_network(signal)

    def forward(self, windows):
        return self.network(windows)

    def training_step(self, batch, batch_idx):
        outputs, targets = self(batch[0]), batch[1]
        loss = functional.mse_loss(outputs[:, 0], targets) if targets.is_floating_point() else None
        self.manual_backward(functional.cross_entropy(outputs, targets) if loss is None else loss)
        for optimizer in self.optimizers():
            optimizer.step()
            optimizer.zero_grad()

    def configure_optimizers(self):
        return [torch.optim.Adam(part.parameters(), 0.03) for part in (self.network[:2], self.network[2:])]

    def configure_callbacks(self):
        return EarlyStopping("val_loss", patience=8, min_delta=100)


def test_manual_optimisation_and_its_own_callback_work_through_every_command(tmp_path):
    fit = train(tmp_path / "run", Manual, "train.max_epochs=30", "train.patience=null")
    assert len(fit.result.history) == 9 and fit.result.val["auroc"] > 0.9
    run = eeglight.load_run(tmp_path / "run")
    run.export(tmp_path / "model.eeglight", data=people())  # with no validation side for the callback to watch
    scored = eeglight.evaluate(tmp_path / "model.eeglight", data=people(seed=1), out=tmp_path / "new")
    assert json.loads((tmp_path / "new" / "summary.json").read_text())["test"]["auroc"]["mean"] > 0.9, scored


def test_a_regression_comes_back_in_the_unit_of_its_targets(tmp_path):
    values = {"a": "1000", "b": "1200"}
    rated = [replace(one, spans=tuple(s._replace(label=values[s.label]) for s in one.spans)) for one in people()]
    assert train(tmp_path, Manual, "objective=regression", "train.max_epochs=9", data=rated).result.val["mae"] < 60


def test_a_module_without_an_optimiser_gets_that_of_the_settings(tmp_path):
    bare = type("Bare", (Noisy,), {"configure_optimizers": lightning.LightningModule.configure_optimizers})
    assert train(tmp_path, bare, "train.lr=0.123").result.history[0]["lr"] == 0.123


def test_a_hook_that_raises_fails_the_fit(tmp_path):
    broken = type("Broken", (Noisy,), {"training_step": lambda *_: 1 / 0})
    result = eeglight.run(experiment(train={}), data=people(), model=broken, out=tmp_path, workers=0)
    assert result.summary["fits"]["failed"] and not result.summary["fits"]["trained"]


@pytest.mark.parametrize(
    ("hooks", "overrides", "message"),
    [
        ({}, ["train.lr=0.5"], "cannot follow train.lr"),
        ({}, ["train.loss=focal", "train.balance=weights"], "train.balance, train.loss"),
        ({}, ["front=dsf"], "front=dsf"),
        ({}, ["recipe=domain_adversarial"], "an adversary"),
        ({"train_dataloader": lambda _: []}, [], "audited folds"),
        ({"training_step": lightning.LightningModule.training_step}, [], "but no training_step"),
        ({"automatic_optimization": False}, ["train.accumulate_grad_batches=2"], "Lightning refuses"),
    ],
)
def test_what_would_be_ignored_is_refused(tmp_path, hooks, overrides, message):
    with pytest.raises(ValueError, match=message):
        train(tmp_path, type("Odd", (Noisy,), hooks), *overrides)


def test_a_module_of_the_older_package_is_refused(tmp_path):
    import pytorch_lightning

    class Older(pytorch_lightning.LightningModule):
        def __init__(self, signal):
            super().__init__()
            self.network = tiny_network(signal)

        def forward(self, windows):
            return self.network(windows)

    with pytest.raises(ValueError, match=r"import lightning\.pytorch"):
        train(tmp_path, Older)


def test_a_setting_of_a_shipped_experiment_is_named_in_a_note(tmp_path):
    options = {"data": people(), "model": Noisy, "out": tmp_path, "workers": 0}
    eeglight.run(
        "mgcna_chbmit_loso",
        "corpus=eegmat",
        "window.seconds=1",
        "preprocess.lowpass=20",
        "train.max_epochs=1",
        **options,
    )
    assert "does not use the experiment's train.lr" in StoredRun(tmp_path).chosen()[0].result.notes[0]


@pytest.mark.parametrize(("model", "reused"), [(tiny_network, 2), (lambda signal: Noisy(signal), 0)])
def test_an_earlier_releases_fit_of_a_module_is_not_reused(tmp_path, model, reused):
    train(tmp_path, model, "train.max_epochs=1")
    for path in tmp_path.glob("fits/*/result.json"):
        path.write_text(json.dumps({k: v for k, v in json.loads(path.read_text()).items() if k != "trained"}))
    for expected in (reused, 2):
        train(tmp_path, model, "train.max_epochs=1")
        assert eeglight.load_run(tmp_path).summary["fits"]["reused"] == expected


@pytest.mark.slow
def test_two_ranks_share_a_fit(tmp_path):
    config = experiment(split={"folds": 2}, train={"max_epochs": 6, "batch_size": 15, "devices": 2})
    result = eeglight.run(config, data=people(), model=Manual, out=tmp_path, workers=1)
    fit = StoredRun(tmp_path).chosen()[0]
    assert result.summary["fits"]["trained"] == 2 and fit.result.val["auroc"] > 0.9
    assert fit.result.val["loss"] == pytest.approx(min(row["val_loss"] for row in fit.result.history), abs=1e-5)


@pytest.mark.slow
def test_it_is_swept_explained_and_exported_as_onnx(tmp_path):
    from eeglight.api.explain import explain

    config, data = experiment(split={"folds": 2}, train={"max_epochs": 2}), people()
    run = eeglight.sweep(config, "sweep.space.model.lr=[0.01,0.1]", data=data, model=Noisy, out=tmp_path, workers=0)
    assert run.summary["complete"] and any("by its own hooks" in note for note in run.summary["notes"])
    explain(tmp_path, data=data)
    assert "integrated" in (tmp_path / "explain" / "index.html").read_text().lower()
    assert run.export(tmp_path / "model.onnx", data=data, format="onnx").stat().st_size
