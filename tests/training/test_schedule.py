import lightning
import numpy as np
import pytest
import torch
from toys import experiment, people, tiny_network

import eeglight
from eeglight.runs.stored import StoredRun
from eeglight.training.schedule import follow_schedule, in_epochs
from eeglight.training.settings import TrainSettings


def train(out, *overrides):
    eeglight.run(experiment(split={"folds": 2}), *overrides, data=people(), model=tiny_network, out=out, workers=0)
    return StoredRun(out).chosen()[0]


def test_the_steps_are_those_of_torchs_own_schedulers():
    ours, theirs = (torch.zeros(1, dtype=torch.float64, requires_grad=True) for _ in range(2))
    scheduled, plain = torch.optim.SGD([ours], lr=0.1), torch.optim.SGD([theirs], lr=0.1)
    follow_schedule(scheduled, TrainSettings(warmup_steps=4, schedule="cosine"), total_steps=14)
    stock = torch.optim.lr_scheduler
    parts = [stock.LinearLR(plain, 1 / 4, total_iters=3), stock.CosineAnnealingLR(plain, 10)]
    scheduler = stock.SequentialLR(plain, parts, [4])
    ours.grad, theirs.grad = torch.ones_like(ours), torch.ones_like(theirs)
    for _ in range(14):
        scheduled.step(), plain.step(), scheduler.step()
        assert ours.item() == pytest.approx(theirs.item())
    assert scheduled.param_groups[0]["lr"] == 0.1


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
    trainer = lightning.Trainer(max_epochs=4, barebones=True, accelerator="cpu")
    trainer.fit(module, data)
    assert trainer.optimizers[0].param_groups[0]["used_lr"] == pytest.approx(0.01)
