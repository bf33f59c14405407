import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax
from sklearn import metrics

from eeglight.objectives.classification import Classification
from eeglight.scoring.estimates import chance, estimate
from eeglight.scoring.predictions import Predictions

BINARY = Classification(positive=1)


def drawn(n_classes, count=300, seed=0):
    rng = np.random.default_rng(seed)
    labels = rng.integers(n_classes, size=count)
    return labels, rng.standard_normal((count, n_classes)) + np.eye(n_classes)[labels]


def predictions(labels, logits, unit, fold=0, subject=None):
    unit, zeros = np.asarray(unit).astype(str), np.zeros(len(labels), int)
    return Predictions(zeros + fold, unit if subject is None else subject, unit, unit, zeros, zeros, labels, logits)


@pytest.mark.parametrize("positive", [0, 1])
def test_binary_scores_match_scikit_learn_with_ties(positive):
    labels, logits = drawn(2)
    logits = logits.round()
    guess, margin, truth = logits.argmax(1), logits[:, positive] - logits[:, 1 - positive], labels == positive
    expected = {
        "accuracy": metrics.accuracy_score(labels, guess),
        "balanced_accuracy": metrics.balanced_accuracy_score(labels, guess),
        "sensitivity": metrics.recall_score(labels, guess, pos_label=positive),
        "specificity": metrics.recall_score(labels, guess, pos_label=1 - positive),
        "precision": metrics.precision_score(labels, guess, pos_label=positive),
        "f1": metrics.f1_score(labels, guess, pos_label=positive),
        "macro_f1": metrics.f1_score(labels, guess, average="macro"),
        "auroc": metrics.roc_auc_score(truth, margin),
        "auprc": metrics.average_precision_score(truth, margin),
        "kappa": metrics.cohen_kappa_score(labels, guess),
        "brier": metrics.brier_score_loss(labels, softmax(logits, axis=1)),
        "log_loss": metrics.log_loss(labels, softmax(logits, axis=1)),
        "loss": metrics.log_loss(labels, softmax(logits, axis=1)),
    }
    assert Classification(positive).score(labels, logits) == pytest.approx(expected)


def test_macro_scores_match_scikit_learn():
    labels, logits = drawn(4)
    guess, ours = logits.argmax(1), Classification().score(labels, logits)
    assert ours["f1"] == pytest.approx(metrics.f1_score(labels, guess, average="macro"))
    assert ours["precision"] == pytest.approx(metrics.precision_score(labels, guess, average="macro"))
    assert ours["auroc"] == pytest.approx(metrics.roc_auc_score(labels, softmax(logits, axis=1), multi_class="ovr"))


def test_undefined_scores_are_none_and_confident_logits_do_not_tie():
    one_class = BINARY.score(np.zeros(4, int), np.tile([1.0, 0.0], (4, 1)))
    defined = [name for name, value in one_class.items() if value is not None]
    assert defined == ["accuracy", "specificity", "brier", "log_loss", "loss"]
    assert (
        BINARY.score(np.array([0, 0, 1, 1]), np.array([[0, 50], [0, 55], [0, 60], [0, 65]], np.float32))["auroc"] == 1
    )


def test_an_absent_class_does_not_lower_a_perfect_score():
    labels = np.array([0, 1, 0, 1])
    scores = Classification().score(labels, 5 * np.eye(3)[labels])
    assert scores["auroc"] == scores["f1"] == scores["balanced_accuracy"] == 1


def test_the_interval_resamples_units_not_windows():
    """Six of ten people are always right: ten coins, however many windows each has."""
    unit, labels = np.repeat(np.arange(10), 200), np.tile([0, 1], 1000)
    logits = np.eye(2)[np.where(unit < 6, labels, 1 - labels)]
    accuracy = estimate(predictions(labels, logits, unit), BINARY)["accuracy"]
    students = stats.ttest_1samp(np.arange(10) < 6, 0).confidence_interval()
    assert accuracy["mean"] == pytest.approx(0.6) and accuracy["ci95"] == pytest.approx(list(students), abs=0.02)
    in_folds = estimate(predictions(labels, logits, unit, fold=unit % 2), BINARY)["accuracy"]
    assert 0.6 - in_folds["ci95"][0] == pytest.approx(np.sqrt(2) * (0.6 - students.low), abs=0.03)


@pytest.mark.parametrize("people", [6, 40])
def test_a_perfect_score_on_people_with_one_class_keeps_its_doubt(people):
    """Three right of three in each class happens by luck. The bound is Clopper and Pearson's, for two people fewer."""
    lowest = stats.binomtest(people - 2, people - 2).proportion_ci().low
    unit = np.repeat(np.arange(people), 50)
    scores = estimate(predictions(unit % 2, np.eye(2)[unit % 2], unit, fold=unit // 2 % 3), BINARY)
    assert scores["balanced_accuracy"]["ci95"] == pytest.approx([lowest, 1], abs=0.001)
    assert scores["sensitivity"]["ci95"][0] == pytest.approx(lowest, abs=0.02)


def test_one_person_of_each_class_gives_no_interval():
    labels, logits = drawn(2)
    assert estimate(predictions(labels, logits, labels), BINARY)["balanced_accuracy"]["ci95"] is None


def test_the_mean_is_over_folds_unless_one_lacks_a_class():
    labels, logits = drawn(2)
    fold = (np.arange(300) >= 50).astype(int)
    by_fold = [metrics.accuracy_score(labels[fold == f], logits.argmax(1)[fold == f]) for f in (0, 1)]
    averaged = estimate(predictions(labels, logits, np.arange(300) // 10, fold), BINARY)["accuracy"]
    assert (averaged["mean"], averaged["std"]) == pytest.approx((np.mean(by_fold), np.std(by_fold, ddof=1)))
    pooled = estimate(predictions(labels, logits, labels, fold=labels), BINARY)["auroc"]
    assert pooled["mean"] == pytest.approx(metrics.roc_auc_score(labels, logits[:, 1] - logits[:, 0]))


def test_chance_is_that_of_what_is_averaged():
    """Each person has two of three classes, so guessing gets half."""
    labels, people = np.array([0, 0, 0, 1, 1, 2, 2, 2]), np.repeat([0, 1], 4)
    levels = chance(predictions(labels, np.zeros((8, 3)), people, fold=people), Classification(), per_subject=True)
    assert levels == {"accuracy": 0.75, "balanced_accuracy": 0.5, "auroc": 0.5}


def test_recordings_are_scored_by_their_mean_probability():
    labels, logits = np.array([0, 0, 0, 1]), np.log([[0.4, 0.6], [0.4, 0.6], [0.9, 0.1], [0.2, 0.8]])
    rows = predictions(labels, logits, ["x", "x", "x", "y"]).per_recording(BINARY)
    np.testing.assert_allclose(np.exp(rows.logits), [[1.7 / 3, 1.3 / 3], [0.2, 0.8]])
    assert predictions(labels, logits, ["x"] * 4).per_recording(BINARY) is None
