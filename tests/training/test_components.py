"""Lightning's and torch's own parts, for a shipped network or a bare one."""

import json

import lightning
import numpy as np
import pandas as pd
import pytest
import torch
import torchmetrics
from lightning.pytorch.callbacks import EarlyStopping
from lightning.pytorch.loggers import CSVLogger
from sklearn import metrics
from toys import experiment, people, tiny_network

import eeglight
from eeglight.config.loading import load_config
from eeglight.objectives.criteria import CrossEntropy
from eeglight.runs.stored import StoredRun
from eeglight.scoring.further_metrics import FURTHER
from eeglight.training.checking import check_components
from eeglight.training.epoch_scores import EpochScores
from eeglight.training.losses import FocalLoss
from eeglight.training.settings import CALLBACKS, LOSSES, OPTIMIZERS, SCHEDULERS, TrainSettings

pytestmark = pytest.mark.filterwarnings("ignore")


def train(out, *overrides, **options):
    options = {"data": people(), "model": tiny_network, "out": out, "workers": 0} | options
    assert not eeglight.run(experiment(split={"folds": 2}), *overrides, **options).summary["fits"]["failed"]
    return StoredRun(out).chosen()[0]


class Counting(lightning.Callback):
    def on_train_batch_end(self, trainer, module, *_):
        module.log("steps_done", float(trainer.global_step), on_step=False, on_epoch=True, reduce_fx="max")
        module.log("batches", 1.0, on_step=False, on_epoch=True, reduce_fx="sum")


def test_a_callback_sees_every_step_and_changes_no_number(tmp_path):
    plain, watched = train(tmp_path), train(tmp_path, callbacks=[Counting()], logger=CSVLogger(tmp_path / "logs"))
    np.testing.assert_array_equal(plain.predictions().logits, watched.predictions().logits)
    batches = watched.result.history[0]["batches"]
    assert batches > 1 and [row["steps_done"] for row in watched.result.history] == [n * batches for n in (1, 2, 3, 4)]
    assert len(list(tmp_path.glob("logs/*/*/main/*/metrics.csv"))) == 2
    logged = pd.read_csv(next(tmp_path.glob(f"logs/*/{watched.folder.name}/main/*/metrics.csv")))["val_loss"].dropna()
    np.testing.assert_allclose(logged, [row["val_loss"] for row in plain.result.history], rtol=1e-6)


def test_each_fit_gets_a_fresh_callback_and_a_changed_one_trains_again(tmp_path):
    for patience in (1, 2):
        train(tmp_path, callbacks=EarlyStopping("val_loss", min_delta=100, patience=patience))
        assert [len(fit.result.history) for fit in StoredRun(tmp_path).chosen()] == [patience + 1] * 2


def test_a_config_names_callbacks_and_loggers_that_write_into_the_fit(tmp_path):
    named = "train.callbacks=[LearningRateMonitor, {name: ModelCheckpoint, save_top_k: -1}]"
    fit = train(tmp_path, named, "train.logger=[csv, tensorboard]")
    assert fit.result.history[0]["lr-Adam"] == pytest.approx(0.02)
    assert [len(list(fit.folder.glob(f"logs/**/{name}"))) for name in ("*.ckpt", "*.csv", "events.*")] == [4, 1, 1]


@pytest.mark.parametrize("averaging", ["{name: StochasticWeightAveraging, swa_lrs: 0.01}", "EMAWeightAveraging"])
def test_averaged_weights_are_the_ones_that_are_kept(tmp_path, averaging):
    final = []
    watch = lightning.pytorch.callbacks.LambdaCallback(on_fit_end=lambda _, m: final.append(m.network[0].bias.tolist()))
    fit = train(tmp_path, "train.patience=null", f"train.callbacks=[{averaging}]", callbacks=watch)
    assert np.load(fit.folder / "weights.npz")["network/0.bias"].tolist() == final[0]


def test_two_accumulated_batches_are_one_of_twice_the_size(tmp_path, monkeypatch):
    for layer in ("BatchNorm1d", "Dropout"):
        monkeypatch.setattr(torch.nn, layer, torch.nn.Identity)
    whole = train(tmp_path, "train.batch_size=16", "train.optimizer=sgd", "train.schedule=cosine")
    halves = train(
        tmp_path,
        "train.batch_size=8",
        "train.accumulate_grad_batches=2",
        "train.optimizer=sgd",
        "train.schedule=cosine",
    )
    np.testing.assert_allclose(halves.predictions().logits, whole.predictions().logits, atol=1e-5)


def test_focal_loss_is_the_papers_equation():
    logits, labels, weight = torch.randn(9, 3), torch.arange(9) % 3, torch.tensor([1.0, 2.0, 0.5])
    p = logits.softmax(1)[range(9), labels]
    expected = (-weight[labels] * (1 - p) ** 1.5 * p.log()).sum() / weight[labels].sum()
    torch.testing.assert_close(FocalLoss(1.5, weight)(logits, labels), expected)


def test_a_plugins_loss_is_used_and_enters_the_key(tmp_path):
    for constant in (3.0, 4.0):
        eeglight.register_component("flat")(lambda c=constant, plus=0: lambda logits, _: 0 * logits.sum() + c + plus)
        assert train(tmp_path, "train.loss=flat", "train.loss.plus=1").result.history[0]["train_loss"] == constant + 1


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_scores_of_an_epoch_are_scikit_learns(n_classes):
    torch.manual_seed(0)
    labels = torch.arange(60) % n_classes * (torch.arange(60) > 9)
    logits = torch.randn(60, n_classes) + torch.eye(n_classes)[labels]
    signal = eeglight.InputSpec(("Cz",), 1, 1, tuple("abc"[:n_classes]))
    scores = EpochScores(CrossEntropy(n_classes, 0, False), signal, FURTHER["classification"], positive=0)
    scores.update(logits[:25], labels[:25])
    scores.update(torch.cat([logits[25:], logits[:1]]), torch.cat([labels[25:], torch.tensor([-1])]))
    guesses, chances = logits.argmax(1), logits.double().softmax(1).numpy()
    of_one = {"pos_label": 0} if n_classes == 2 else {"average": "macro"}
    expected = {
        "loss": metrics.log_loss(labels, chances),
        "balanced_accuracy": metrics.balanced_accuracy_score(labels, guesses),
        "mcc": metrics.matthews_corrcoef(labels, guesses),
        "f1": metrics.f1_score(labels, guesses, **of_one),
        "sensitivity": metrics.recall_score(labels, guesses, **of_one),
        "auroc": metrics.roc_auc_score(labels, chances[:, 1] if n_classes == 2 else chances, multi_class="ovr"),
    }
    found = scores.take("val")
    assert {name: found[f"val_{name}"] for name in expected} == pytest.approx(expected, abs=1e-5)


def test_a_class_that_is_only_predicted_does_not_lower_the_balanced_accuracy():
    scores = EpochScores(CrossEntropy(3, 0, False), eeglight.InputSpec(("Cz",), 1, 1, ("a", "b", "c")), [])
    scores.update(torch.eye(3)[[0, 2, 1, 1]], torch.tensor([0, 0, 1, 1]))
    assert scores.take("val")["val_balanced_accuracy"] == 0.75


NEEDED = {
    "CyclicLR": {"base_lr": 1e-4},
    "CosineAnnealingWarmRestarts": {"T_0": 2},
    "StepLR": {"step_size": 2},
    "MultiStepLR": {"milestones": [1]},
    "ExponentialLR": {"gamma": 0.9},
    "EarlyStopping": {"monitor": "val_loss"},
    "GradientAccumulationScheduler": {"scheduling": {1: 2}},
    "StochasticWeightAveraging": {"swa_lrs": 0.01},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "names"),
    [("optimizer", OPTIMIZERS), ("schedule", SCHEDULERS), ("callbacks", CALLBACKS), ("loss", list(LOSSES)[:3])],
)
def test_every_listed_name_trains(tmp_path, key, names):
    for name in names:
        settings = {
            f"train.{key}": {"name": name} | NEEDED.get(name, {}),
            "train.patience": None,
            "train.max_epochs": 2,
        }
        assert train(tmp_path, settings, "split.holdout=0.3").result.history[-1]["train_loss"] > 0, name


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"callbacks": ["os.system"]}, "Unknown value of train.callbacks"),
        ({"callbacks": ["LambdaCallback"]}, "Unknown value of train.callbacks"),
        ({"callbacks": [{"name": "ModelCheckpoint", "dirpath": "s3://bucket"}]}, "sets the 'dirpath'"),
        ({"callbacks": [{"name": "StochasticWeightAveraging", "swa_lrs": 0.1}]}, "train.patience=null"),
        ({"callbacks": ["EarlyStopping"]}, "cannot be built"),
        ({"logger": "WandbLogger"}, "Unknown value of train.logger"),
        ({"logger": {"name": "tensorboard", "save_dir": "gs://bucket"}}, "sets the 'save_dir'"),
        ({"logger": {"name": "tensorboard", "log_dir": "gs://bucket"}}, "Unknown argument"),
        ({"optimizer": {"name": "sgd", "momentun": 0.9}}, "Did you mean 'momentum'"),
        ({"optimizer": {"name": "sgd", "lr": 0.9}}, "as train.lr"),
        ({"optimizer": "rprop", "weight_decay": 0.1}, "no weight decay"),
        ({"optimizer": {"momentum": 0.9}}, "needs a name"),
        ({"schedule": "OneCycleLR", "warmup_steps": 5}, "alone sets the rate"),
        ({"schedule": {"name": "cosine", "T_max": 5}}, "takes no arguments"),
        ({"loss": "huber"}, "not a loss for objective=classification"),
        ({"loss": "MultiMarginLoss", "label_smoothing": 0.1}, "cannot follow train.label_smoothing"),
        ({"monitor": "val_thing"}, "monitor_mode"),
        ({"monitor": "my_loss"}, "Unknown score"),
    ],
)
def test_a_mistake_is_refused_before_any_fit(settings, message):
    with pytest.raises(ValueError, match=message):
        check_components(TrainSettings(**settings), "classification", may_log=False)


def test_spellings_of_one_component_are_one_setting():
    written = [{"train.optimizer": "AdamW"}, {"train.optimizer": {"name": "adamw"}}, {"train.optimizer.name": "adamw"}]
    assert {load_config(experiment(), one).train.optimizer for one in written} == {"adamw"}


def test_a_running_fit_shows_its_history(tmp_path, monkeypatch):
    monkeypatch.setattr("eeglight.predictors.fold_context._PROGRESS_EVERY_S", 0)
    shown = []
    read = lambda *_: shown.extend(json.loads(path.read_text()) for path in tmp_path.glob("fits/*/progress.json"))  # noqa: E731
    fit = train(tmp_path, callbacks=lightning.pytorch.callbacks.LambdaCallback(on_train_end=read))
    assert shown[0]["history"] == fit.result.history and not list(tmp_path.glob("fits/*/progress.json"))


def test_a_sweep_chooses_by_a_further_metric_and_retrains_nothing_for_it(tmp_path):
    @eeglight.register_component("my_error")
    def errors(num_classes):
        return torchmetrics.classification.MulticlassHammingDistance(num_classes, average="micro")

    config = experiment(sweep={"space": {"model.classifier": ["logistic", "trees"]}})
    options = {"data": people(effect=0.4), "out": tmp_path, "workers": 0}
    by_accuracy = eeglight.sweep(config, "sweep.metric=accuracy", **options).trials
    result = eeglight.sweep(config, "sweep.metric=MatthewsCorrCoef", **options)
    run = StoredRun(tmp_path)
    for fit in run.chosen():
        rivals = [run.fits(candidate)[fit.fold].predictions("val") for candidate in run.record.candidates]
        assert fit.result.val["mcc"] == pytest.approx(
            max(metrics.matthews_corrcoef(r.label, r.decided) for r in rivals)
        )
    tests = [metrics.matthews_corrcoef(rows.label, rows.decided) for _, rows in run.predictions().by("fold")]
    assert result.summary["sweep_metric"]["test"] == pytest.approx(np.mean(tests))
    assert result.summary["fits"]["trained"] == 0 and {"val_mcc", "test_mcc"} <= set(result.trials)
    own = eeglight.sweep(config, "sweep.metric=my_error", **options)
    np.testing.assert_allclose(own.trials.val_my_error, 1 - by_accuracy.val_accuracy, atol=1e-6)
    assert own.summary["best_params"]["model.classifier"] == ["logistic", "trees"][by_accuracy.val_accuracy.argmax()]
    with pytest.raises(ValueError, match="Choose from"):
        eeglight.sweep(config, "sweep.metric=mmc", **options)


def test_a_callback_for_an_estimator_is_refused(tmp_path):
    with pytest.raises(ValueError, match="needs a network"):
        train(tmp_path, model="bandpower", callbacks=Counting())
