import lightning
import numpy as np
import pytest
import torch
from lightning.pytorch.callbacks import LambdaCallback
from torch.optim import lr_scheduler
from toys import experiment, people, tiny_network

import eeglight
from eeglight.runs.stored import StoredRun
from eeglight.training.optimizers import WarmupSchedule
from eeglight.training.settings import TrainSettings
from eeglight.training.training import in_epochs


def train(out, *overrides):
    eeglight.run(experiment(split={"folds": 2}), *overrides, data=people(), model=tiny_network, out=out, workers=0)
    return StoredRun(out).chosen()[0]


def test_the_steps_are_those_of_torchs_own_schedulers():
    ours, theirs = (torch.zeros(1, dtype=torch.float64, requires_grad=True) for _ in range(2))
    scheduled, plain = torch.optim.SGD([ours], lr=0.1), torch.optim.SGD([theirs], lr=0.1)
    schedule = WarmupSchedule(scheduled, TrainSettings(warmup_steps=4, schedule="cosine"), total_steps=14)
    stock = torch.optim.lr_scheduler
    parts = [stock.LinearLR(plain, 1 / 4, total_iters=3), stock.CosineAnnealingLR(plain, 10)]
    scheduler = stock.SequentialLR(plain, parts, [4])
    ours.grad, theirs.grad = torch.ones_like(ours), torch.ones_like(theirs)
    for _ in range(14):
        scheduled.step(), plain.step(), schedule.step(), scheduler.step()
        assert ours.item() == pytest.approx(theirs.item())
    assert scheduled.param_groups[0]["full_lr"] == 0.1


@pytest.mark.parametrize(
    ("steps_per_epoch", "expected"), [(8, (125, 50, 21)), (100, (10, 12, 5)), (1, (500, 400, 167))]
)
def test_counts_of_steps_become_whole_epochs(steps_per_epoch, expected):
    given = TrainSettings(max_epochs=500, max_steps=1000, patience=12, patience_steps=400, lr_patience=5)
    found = in_epochs(given, steps_per_epoch)
    assert (found.max_epochs, found.patience, found.lr_patience) == expected


ONE_STEP_AN_EPOCH = ("train.batch_size=512", "train.max_epochs=40")
STUCK = ("train.lr=1e-30", "train.patience=2", "train.lr_decay=0.5", "train.lr_patience=1")


def test_a_fit_warms_up_and_ends_after_its_steps(tmp_path):
    fit = train(tmp_path, *ONE_STEP_AN_EPOCH, "train.warmup_steps=4", "train.max_steps=6", "train.schedule=cosine")
    np.testing.assert_allclose([row["lr"] for row in fit.result.history], [0.005, 0.01, 0.015, 0.02, 0.02, 0.01])


@pytest.mark.parametrize(("setting", "epochs", "at_full_rate"), [("min_steps", 9, 9), ("patience_steps", 10, 6)])
def test_a_flat_start_neither_stops_nor_slows_a_fit_too_soon(tmp_path, monkeypatch, setting, epochs, at_full_rate):
    monkeypatch.setattr(torch.nn, "BatchNorm1d", torch.nn.Identity)  # its statistics would move the loss
    rates = [row["lr"] for row in train(tmp_path, *ONE_STEP_AN_EPOCH, *STUCK, f"train.{setting}=9").result.history]
    assert (len(rates), rates.count(1e-30)) == (epochs, at_full_rate)


def test_the_schedule_works_in_anyones_trainer():
    data = eeglight.EEGDataModule(people(), window={"seconds": 1}, split={"folds": 2}, batch_size=512)
    settings = {"lr": 0.02, "warmup_steps": 2, "schedule": "cosine"}
    module = eeglight.EEGClassifier(tiny_network(data.signal), data.signal, train=settings)
    assert rates_of(module, data)[0] == pytest.approx([0.01, 0.02, 0.02, 0.01])


def rates_of(module, data, epochs=4, **options):
    rates = []
    watch = LambdaCallback(on_before_optimizer_step=lambda *given: rates.append(given[2].param_groups[0]["lr"]))
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    trainer = lightning.Trainer(max_epochs=epochs, callbacks=[watch], accelerator="cpu", **quiet)
    trainer.fit(module, data, **options)
    return rates, trainer


def test_a_checkpoint_without_a_scheduler_goes_on_where_its_schedule_was(tmp_path):
    """The first releases kept the full rate and a count of steps in the optimiser."""
    data = eeglight.EEGDataModule(people(), window={"seconds": 1}, split={"folds": 2}, batch_size=512)
    module = eeglight.EEGClassifier("eegnet", data.signal, train={"lr": 0.02, "warmup_steps": 4})
    rates_of(module, data, 2)[1].save_checkpoint(path := tmp_path / "old.ckpt")
    stored = torch.load(path) | {"lr_schedulers": []}
    (group,) = stored["optimizer_states"][0]["param_groups"]
    group.update(lr=group.pop("full_lr"), steps=2)
    torch.save(stored, path)
    assert rates_of(module, data, 5, ckpt_path=path)[0] == pytest.approx([0.015, 0.02, 0.02])


@pytest.mark.parametrize(
    ("written", "stock"),
    [
        ("one_cycle", lambda optimizer: lr_scheduler.OneCycleLR(optimizer, 0.02, total_steps=6)),
        ("{name: StepLR, step_size: 2}", lambda optimizer: lr_scheduler.StepLR(optimizer, 2)),
    ],
)
def test_torchs_schedulers_are_named(tmp_path, written, stock):
    settings = ("train.max_epochs=6", "train.optimizer=SGD", "train.optimizer.momentum=0.9")
    fit = train(tmp_path, "train.batch_size=512", *settings, f"train.schedule={written}")
    optimizer = torch.optim.SGD([torch.zeros(1, requires_grad=True)], lr=0.02, momentum=0.9)
    scheduler = stock(optimizer)
    for row in fit.result.history:
        assert row["lr"] == pytest.approx(optimizer.param_groups[0]["lr"])
        optimizer.step(), scheduler.step()
    assert len(fit.result.history) == 6
