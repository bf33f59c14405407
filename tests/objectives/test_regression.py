"""Predicting a number: a planted effect is found, and every command follows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearsonr
from sklearn import metrics

import eeglight
from eeglight.api.compare import compare
from eeglight.api.explain import explain
from eeglight.config.loading import load_config
from eeglight.core.errors import InputError
from eeglight.corpora.corpus import CORPORA
from eeglight.data.reading import read_corpus
from eeglight.models.base import MODELS
from eeglight.objectives.regression import Regression
from eeglight.predictors.building import load_predictor
from eeglight.runs.fit_files import read_predictions
from eeglight.simulation.simulate import demo_folder
from eeglight.simulation.waves import background, rhythm, write_edf
from eeglight.study.launchers.base import InProcess
from eeglight.study.planning import Planner, fit_jobs

CHANNELS, SFREQ = ("F3", "F4", "O1", "O2"), 128
AGES = np.random.default_rng(0).uniform(20, 80, 30).round(1)
LINEAR = {"objective": "regression", "model": "bandpower", "model.classifier": "logistic"}


def alpha_of(age, seed, seconds=12):
    """Alpha weakens with age, and each person's own gain blurs that."""
    rng = np.random.default_rng(seed)
    signal = background(rng, len(CHANNELS), seconds * SFREQ, SFREQ, std=10)
    signal[2:] += rhythm(rng, seconds * SFREQ, SFREQ, rng.uniform(9, 11)) * 60 * np.exp(-(age - 20) / 30)
    return signal * rng.lognormal(0, 0.1)


def in_memory(ages):
    return [
        eeglight.Recording.from_array(alpha_of(age, n), sfreq=SFREQ, channels=CHANNELS, unit="uV", subject=n, label=age)
        for n, age in enumerate(ages)
    ]


def table(folder, labels, name="labels.csv"):
    rows = [f"p{n}.edf;p{n};{label}" for n, label in enumerate(labels)]
    (folder / name).write_text("\n".join(["path;subject;label", *rows]))
    return folder / name


@pytest.fixture(scope="module")
def ages(tmp_path_factory):
    """A table as a German spreadsheet saves it, with decimal commas."""
    folder = tmp_path_factory.mktemp("ages")
    for n, age in enumerate(AGES):
        write_edf(folder / f"p{n}.edf", alpha_of(age, n), CHANNELS, SFREQ)
    return table(folder, [str(age).replace(".", ",") for age in AGES])


@pytest.fixture(scope="module")
def linear(ages, tmp_path_factory):
    return eeglight.run("custom", LINEAR, data=ages, out=tmp_path_factory.mktemp("run"), workers=0)


def test_a_planted_effect_is_found_in_new_people(linear):
    summary, rows = linear.summary, linear.predictions
    assert summary["held_out"] == "people" and summary["test"]["r2"]["ci95"][0] > 0.5
    assert list(rows) == ["fold", "subject", "recording", "start_s", "stop_s", "label", "prediction"]
    assert dict(zip(rows.subject, rows.label, strict=True)) == {f"p{n}": age for n, age in enumerate(AGES)}
    assert {name: score["mean"] for name, score in summary["test"].items()} == pytest.approx(
        {
            "mae": metrics.mean_absolute_error(rows.label, rows.prediction),
            "rmse": metrics.root_mean_squared_error(rows.label, rows.prediction),
            "r2": metrics.r2_score(rows.label, rows.prediction),
            "pearson": pearsonr(rows.label, rows.prediction).statistic,
        }
    )
    assert "mean of one held-out recording" in linear.report.read_text()


def test_chance_is_the_mean_of_each_folds_training_side(linear):
    rows, train = linear.predictions, linear.splits.query("role == 'train'")
    means = train.subject.map(rows.groupby("subject").label.first()).groupby(train.fold).mean()
    assert linear.summary["chance"]["mae"] == pytest.approx(metrics.mean_absolute_error(rows.label, means[rows.fold]))
    assert linear.summary["chance"]["r2"] == pytest.approx(metrics.r2_score(rows.label, means[rows.fold]))


@pytest.mark.parametrize("permutation", [0, 1])
def test_shuffled_targets_explain_nothing(ages, tmp_path, permutation):
    shuffle = {"split.shuffle_labels": True, "split.permutation": permutation}
    run = eeglight.run("custom", LINEAR, shuffle, data=ages, out=tmp_path, workers=0)
    labels = run.predictions.groupby("subject").label.first()
    assert sorted(labels) == sorted(AGES) and list(labels[[f"p{n}" for n in range(30)]]) != list(AGES)
    assert -0.4 < run.summary["test"]["r2"]["mean"] < 0.1


def test_an_export_predicts_the_age_of_a_new_person(linear, tmp_path):
    write_edf(tmp_path / "new.edf", alpha_of(35, seed=100), CHANNELS, SFREQ)
    (result,) = eeglight.predict(linear.export(tmp_path / "model.eeglight"), tmp_path / "new.edf", out=tmp_path)
    rows = pd.read_csv(result.files[0])
    assert list(rows) == ["start_s", "stop_s", "prediction"] and all(file.exists() for file in result.files)
    assert result.mean == pytest.approx(rows.prediction.mean()) == pytest.approx(35, abs=10)


def test_what_needs_classes_says_so(linear, ages, tmp_path):
    with pytest.raises(InputError, match="explain works on classes"):
        explain(linear.folder)
    with pytest.raises(InputError, match="recipe=ics works on classes"):
        eeglight.run("custom", LINEAR, "recipe=ics", data=ages, out=tmp_path, workers=0)


@pytest.mark.parametrize(
    ("cell", "message"), [("young", "row 3: the label 'young' is not a number"), ("inf", "row 3"), ("#DIV/0!", "row 3")]
)
def test_text_is_refused_with_its_row(ages, tmp_path, cell, message):
    with pytest.raises(InputError, match=message):
        eeglight.run("custom", LINEAR, data=table(ages.parent, [20, cell, 40], "bad.csv"), out=tmp_path, workers=0)


@pytest.mark.slow
def test_text_in_memory_is_refused_with_its_recording():
    recordings = in_memory([20, 30])
    text = eeglight.Recording.from_array(
        alpha_of(40, 9), sfreq=SFREQ, channels=CHANNELS, unit="uV", subject="x", name="odd", label="old"
    )
    with pytest.raises(InputError, match="odd is labelled 'old'"):
        eeglight.EEGDataModule([*recordings, text], objective="regression")


def test_settings_for_classes_are_dropped_when_inherited_and_refused_when_given():
    inherited = load_config({"extends": "custom", "objective": "regression"})
    assert (inherited.train.balance, inherited.train.batch_size, inherited.sweep.metric) == (None, 16, "rmse")
    for key, value in {"train.balance": "weights", "sweep.metric": "auroc", "events.enabled": True}.items():
        with pytest.raises(InputError, match=key):
            load_config("custom", {key: value, "objective": "regression"})
    with pytest.raises(InputError, match="not a score of objective=classification"):
        load_config("custom", {"sweep.metric": "mae"})


def test_scores_hold_for_large_values_and_are_undefined_for_constants():
    rng = np.random.default_rng(0)
    true = 1e9 + rng.standard_normal(50)
    guess = true + rng.standard_normal(50)
    assert Regression().score(true, guess[:, None])["r2"] == pytest.approx(metrics.r2_score(true, guess))
    assert Regression().score(true, np.full((50, 1), 0.1))["pearson"] is None
    assert Regression().score(np.full(50, 0.1), guess[:, None])["r2"] is None


@pytest.mark.slow
@pytest.mark.parametrize("model", [LINEAR, {"model": "shallow_convnet", "train.max_epochs": 1}])
def test_an_offset_as_large_as_a_unix_time_changes_no_prediction(model, tmp_path, monkeypatch):
    monkeypatch.setattr("eeglight.report.report.write_report", lambda *_: None)
    made, found = in_memory(range(20, 80, 10)), []
    for offset in (0, 1.7e9):
        data = [replace(r, spans=(r.spans[0]._replace(label=str(float(r.spans[0].label) + offset)),)) for r in made]
        settings = {"objective": "regression", **model, "split.folds": 2}
        run = eeglight.run("custom", settings, data=data, out=tmp_path / str(offset), workers=0)
        found.append(run.predictions.prediction - offset)
    np.testing.assert_allclose(*found, atol=0.05)


@pytest.mark.parametrize("labels", [["5"] * 4, ["5", "5.0"] * 2])
def test_a_constant_target_is_called_that(labels, tmp_path):
    made = [replace(r, spans=(r.spans[0]._replace(label=n),)) for r, n in zip(in_memory(range(4)), labels, strict=True)]
    with pytest.raises(InputError, match="Every label is 5, so there is nothing to predict"):
        eeglight.run("custom", LINEAR, data=made, out=tmp_path, workers=0)


def test_a_changed_number_retrains_though_its_stratum_stays(ages, tmp_path):
    eeglight.run("custom", LINEAR, data=ages, out=tmp_path, workers=0)
    changed = table(ages.parent, np.where(AGES.max() == AGES, 90, AGES), "changed.csv")
    assert eeglight.run("custom", LINEAR, data=changed, out=tmp_path, workers=0).summary["fits"]["reused"] == 0


@pytest.mark.slow
def test_a_sweep_takes_the_lowest_error_and_its_candidates_compare(ages, tmp_path):
    space = {"sweep.space": {"preprocess.lowpass": [3, 45]}, "wandb.mode": "disabled"}  # 3 Hz leaves little alpha
    run = eeglight.sweep("custom", LINEAR, space, "preprocess.order=16", data=ages, out=tmp_path, workers=0)
    assert run.trials.val_rmse[1] < run.trials.val_rmse[0] and run.summary["best_params"] == {"preprocess.lowpass": 45}
    comparison = compare([tmp_path])
    assert comparison.runs.header[-1] == "mean MAE" and comparison.pairs.rows[0][3] > 0


@pytest.mark.slow
@pytest.mark.parametrize("model", ["bandpower", "frame_forest", "frame_svm", "shallow_convnet"])
def test_other_models_find_it_and_are_stored(ages, tmp_path, model):
    settings = {"objective": "regression", "model": model, "split.folds": 3, "train.max_epochs": 12}
    run = eeglight.run("custom", settings, data=ages, out=tmp_path / "run", workers=0)
    assert run.summary["test"]["r2"]["mean"] > 0.5
    (result,) = eeglight.predict(run.export(tmp_path / "m.eeglight"), ages.parent / "p0.edf", out=tmp_path)
    assert result.mean == pytest.approx(AGES[0], abs=12)


@pytest.mark.slow
def test_your_own_trainer_predicts_in_the_unit_of_the_targets(tmp_path):
    import lightning
    import torch

    torch.manual_seed(0)
    data = eeglight.EEGDataModule(in_memory(AGES), objective="regression", batch_size=16)
    model = eeglight.EEGClassifier("shallow_convnet", data.signal)
    trainer = lightning.Trainer(max_epochs=12, logger=False, enable_progress_bar=False, default_root_dir=tmp_path)
    trainer.fit(model, data)
    windows, true = map(torch.cat, zip(*data.test_dataloader(), strict=True))
    predicted = torch.cat(trainer.predict(model, data))
    assert metrics.r2_score(true, predicted) > 0.5
    assert trainer.test(model, data)[0]["test_mae"] == pytest.approx(metrics.mean_absolute_error(true, predicted), 1e-4)
    again = eeglight.EEGClassifier.load_from_checkpoint(trainer.checkpoint_callback.best_model_path).eval()
    torch.testing.assert_close(again(windows)[:, 0], predicted)


@pytest.mark.slow
@pytest.mark.parametrize(("corpus", "middle"), [("deap", 5), ("dreamer", 3)])
def test_ratings_are_predicted_as_numbers(corpus, middle, tmp_path):
    run = eeglight.run("custom", f"corpus={corpus}", LINEAR, demo=True, out=tmp_path, workers=0)
    labels = run.predictions.label
    assert labels.nunique() > 2 and labels.between(1, 9).all() and run.summary["test"]["r2"]["mean"] is not None
    as_classes = read_corpus(CORPORA.choose(corpus), demo_folder(corpus)).recordings
    is_high = run.predictions.groupby("recording").label.first() > middle
    assert is_high.to_dict() == {one.name: one.spans[0].label == "high" for one in as_classes}


@pytest.mark.slow
def test_a_network_is_attacked_stressed_tracked_and_written_as_onnx(ages, tmp_path, monkeypatch):
    import onnxruntime

    from eeglight.api.stress import stress
    from eeglight.deploy.onnx_file import to_onnx

    monkeypatch.delenv("WANDB_MODE")
    settings = {"objective": "regression", "model": "shallow_convnet", "split.folds": 2, "train.max_epochs": 8}
    settings |= {"train.adversarial": 0.1, "wandb.mode": "offline"}
    run = eeglight.run("custom", settings, data=ages, out=tmp_path, workers=0)
    assert (tmp_path / "wandb" / "logged.json").exists()
    for curve in stress(tmp_path, disturbances=["noise", "fgsm"])[1]:
        assert curve.means()[0] == pytest.approx(run.summary["test"]["r2"]["mean"])
        assert curve.means()[-1] < curve.means()[0] - 0.2
    fitted = load_predictor(next((tmp_path / "fits").iterdir()))
    windows = alpha_of(30, 0)[None, :, :256].astype(np.float32)
    session = onnxruntime.InferenceSession(to_onnx(fitted).SerializeToString())
    np.testing.assert_allclose(session.run(None, {"windows": windows})[0], fitted.logits(windows), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("extra", [{"model": "tiny_sleep_net"}, {"model": "eegnet", "recipe": "two_stage"}])
def test_sequence_models_and_recipes_learn_numbers_within_a_person(tmp_path, extra):
    """A number for each trial, with unscored time between."""
    rng, recordings = np.random.default_rng(0), []
    for person in range(4):
        values = rng.uniform(20, 80, 8)
        spans = [(4 * n, 4 * n + 4, None if n == 3 else value) for n, value in enumerate(values)]
        signal = np.hstack([alpha_of(value, [person, n], 4) for n, value in enumerate(values)])
        known = {"sfreq": SFREQ, "channels": CHANNELS, "unit": "uV", "subject": person, "spans": spans}
        recordings.append(eeglight.Recording.from_array(signal, **known))
    settings = {"objective": "regression", "split.folds": 2, "train.max_epochs": 1} | extra
    settings |= {"recipe.tune_epochs": 1} if "recipe" in extra else {}
    rows = eeglight.run("custom", settings, data=recordings, out=tmp_path, workers=0).predictions
    assert len(rows) == 4 * 7 * 2 and rows.label.nunique() == 28 and rows.prediction.between(0, 100).all()


@pytest.mark.slow
@pytest.mark.parametrize("model", [name for name in MODELS.names() if ".classical." in MODELS.describe(name).module])
def test_every_classical_model_predicts_a_number_or_says_why_not(model, tmp_path):
    config = load_config("custom", {"objective": "regression", "model": model, "split.folds": 2})
    job = fit_jobs(config, Planner(in_memory(AGES[:8]), InProcess()).plan(config), tmp_path)[0]
    try:
        job()
    except InputError as refusal:
        assert "regression" in str(refusal)
        return
    stored = read_predictions(job.folder, "test", 0).logits
    assert stored.shape[1] == 1 and 20 < stored.mean() < 80 and stored.std() > 0
    np.testing.assert_allclose(job.training_fold().logits(load_predictor(job.folder), job.sides.test), stored, 1e-5)
