import os
import signal

import numpy as np
import pytest
from toys import experiment, people, tiny_network

import eeglight
from eeglight.core.errors import Terminated
from eeglight.runs.stored import StoredRun
from eeglight.study.reopening import reopen
from eeglight.training.classifier import EEGClassifier


def train(out, *overrides, data=None):
    data = data or people()
    result = eeglight.run(experiment(split={"folds": 2}), *overrides, data=data, model=tiny_network, out=out, workers=0)
    return StoredRun(result.folder).chosen()[0]


@pytest.mark.parametrize(("stop", "raised"), [(signal.SIGTERM, Terminated), (signal.SIGINT, KeyboardInterrupt)])
def test_a_stopped_fit_resumes_from_its_last_epoch_to_the_same_numbers(tmp_path, monkeypatch, stop, raised):
    settings = ("train.max_epochs=7", "train.checkpoint_s=0", "train.balance=resample", "train.average_best=3")
    settings += ("train.lr_decay=0.5", "train.lr_patience=1", "train.lr=0.3")
    settings += ("train.warmup_steps=3", "train.schedule=cosine")
    unbroken = train(tmp_path / "unbroken", *settings)
    step, epochs, stop_in = EEGClassifier.training_step, [], [4]

    def watched(self, batch, batch_idx):
        epochs.append(self.current_epoch)
        if stop_in == [self.current_epoch]:
            stop_in.clear()
            os.kill(os.getpid(), stop)
        return step(self, batch, batch_idx)

    monkeypatch.setattr(EEGClassifier, "training_step", watched)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(raised):
        train(tmp_path / "broken", *settings)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert not list(tmp_path.glob("broken/fits/*/result.json"))
    epochs.clear()
    resumed = train(tmp_path / "broken", *settings)
    assert epochs[0] == 4 and resumed.result.history == unbroken.result.history
    np.testing.assert_array_equal(resumed.predictions().logits, unbroken.predictions().logits)
    assert not list(tmp_path.glob("broken/fits/*/*.ckpt"))


def test_early_stopping_keeps_the_best_epoch_and_a_plateau_lowers_the_rate(tmp_path):
    settings = (
        "train.max_epochs=60",
        "train.patience=4",
        "train.lr_decay=0.1",
        "train.lr_patience=1",
        "train.min_lr=1e-3",
    )
    fit = train(tmp_path, *settings, "train.lr=0.3", data=people(effect=0))
    losses = [row["val_loss"] for row in fit.result.history]
    assert len(losses) == np.argmin(losses) + 1 + 4
    assert fit.result.val["loss"] == pytest.approx(min(losses), abs=1e-5)
    assert fit.result.history[-1]["lr"] == 1e-3


def test_refit_trains_on_both_sides_and_validates_the_model_that_did_not(tmp_path):
    plain, refit = train(tmp_path / "plain"), train(tmp_path / "refit", "recipe.refit=true")
    assert refit.result.val == plain.result.val
    assert refit.result.history[-1]["stage"] == "refit"
    assert not np.array_equal(refit.predictions().logits, plain.predictions().logits)


def test_mixed_precision_learns(tmp_path):
    fit = train(tmp_path, "train.precision=bf16-mixed", "train.clip_norm=1", "train.max_epochs=12")
    assert fit.result.val["auroc"] > 0.9


def test_a_stored_model_gives_its_stored_logits(tmp_path):
    train(tmp_path)
    for held in reopen(StoredRun(tmp_path), people()):
        np.testing.assert_array_equal(held.fitted.logits(held.read(held.sides.test)), held.fit.predictions().logits)
    with pytest.raises(ValueError, match="no longer"):
        next(reopen(StoredRun(tmp_path), people(seed=1)))
