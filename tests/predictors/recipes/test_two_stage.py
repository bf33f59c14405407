import numpy as np
import pandas as pd
import pytest

import eeglight
from eeglight.predictors.training_fold import TrainingFold
from eeglight.simulation.simulate import simulate

EXPERIMENT = {
    "corpus": "deap",
    "model": {"name": "dgcnn", "width": 4, "hidden": 16, "dropout": 0.0},
    "recipe": "two_stage",
    "window": {"seconds": 1, "overlap": 0.5},
    "split": {"unit": "trial", "per_subject": True, "folds": 2},
    "train": {"max_epochs": 3, "lr": 0.03, "batch_size": 8, "monitor": "accuracy"},
}


@pytest.fixture(scope="module")
def deap(tmp_path_factory):
    return simulate("deap", tmp_path_factory.mktemp("deap"), subjects=1, trials=12, seconds=3)


@pytest.fixture
def stages(monkeypatch):
    """Every training that a recipe asks for: its sides, its options and the model that came of it."""
    seen, learn = [], TrainingFold.learn

    def spy(task, train, val=None, **options):
        learned = learn(task, train, val, **options)
        seen.append({"task": task, "train": train, "val": val, "fitted": learned.fitted} | options)
        return learned

    monkeypatch.setattr(TrainingFold, "learn", spy)
    return seen


def videos(stage, side):
    return {stage["task"].dataset.names[index] for index in stage[side].recording}


def test_no_trial_crosses_an_inner_or_outer_boundary(deap, stages, tmp_path):
    eeglight.run(EXPERIMENT, data=deap, out=tmp_path, workers=0)
    tested = [set(rows.recording) for _, rows in pd.read_csv(tmp_path / "predictions.csv").groupby("fold")]
    assert len(stages) == 8 and len(tested[0] | tested[1]) == 12
    for test, (*inner, final) in zip(tested, (stages[:4], stages[4:]), strict=True):
        training = videos(final, "train")
        assert len(training) == 6 and not training & test
        assert sorted(video for stage in inner for video in videos(stage, "val")) == sorted(training)
        for stage in inner:
            assert videos(stage, "train") == training - videos(stage, "val")


def test_the_best_inner_model_is_tuned_and_the_inner_scores_select(deap, stages, tmp_path):
    overrides = ("train.max_epochs=1", "train.lr=0.002", "recipe.tune_epochs=2")
    eeglight.run(EXPERIMENT, *overrides, data=deap, out=tmp_path, workers=0)
    pooled = []
    for *inner, final in (stages[:4], stages[4:]):
        task = final["task"]
        accuracies = [np.mean(task.logits(s["fitted"], s["val"]).argmax(1) == s["val"].label) for s in inner]
        (chosen,) = [i for i, stage in enumerate(inner) if stage["fitted"] is final["start_from"]]
        assert accuracies[chosen] == max(accuracies)
        tuning = [row["lr"] for row in task.history if row["stage"] == "fine-tune"]
        assert tuning == pytest.approx([0.0002] * 2)
        pooled.append(accuracies)
    assert np.ptp(pooled, axis=1).max() > 0
    assert pd.read_csv(tmp_path / "trials.csv").val_accuracy[0] == pytest.approx(np.mean(pooled), abs=1e-4)


def test_tuning_stops_once_all_training_windows_are_right(deap, stages, tmp_path):
    eeglight.run(EXPERIMENT, "recipe.inner_folds=2", data=deap, out=tmp_path, workers=0)
    task, train = stages[-1]["task"], stages[-1]["train"]
    assert (task.logits(stages[-1]["fitted"], train).argmax(1) == train.label).all()
    assert 1 <= sum(row["stage"] == "fine-tune" for row in task.history) < 20


def test_too_few_trials_fall_back_to_one_stage_and_say_so(tmp_path):
    data = simulate("deap", tmp_path / "deap", subjects=1, trials=4, seconds=3)
    eeglight.run(EXPERIMENT, "model=bandpower", data=data, out=tmp_path / "run", workers=0)
    assert "trained in one stage" in (tmp_path / "run" / "summary.json").read_text()
