import numpy as np
import pytest
from sklearn import metrics as reference
from toys import SFREQ, experiment, recording

import eeglight
from eeglight.objectives.classification import Classification
from eeglight.scoring.calibration import calibrate
from eeglight.scoring.metrics import decide, probabilities
from eeglight.scoring.settings import CalibrateSettings

BOTH = CalibrateSettings(probabilities=True, threshold="balanced_accuracy")


def drawn(classes, rows=20000):
    """True logits, and labels that follow them. The first class is the commonest."""
    rng = np.random.default_rng(0)
    logits = rng.normal(size=(rows, classes)) - 1.5 * np.arange(classes)
    return logits, (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)


@pytest.mark.parametrize("classes", [2, 3])
def test_brier_score_and_log_loss_are_scikit_learns(classes):
    logits, labels = drawn(classes, 200)
    scores, chances = Classification().score(labels, logits), probabilities(logits)
    assert scores["brier"] == pytest.approx(reference.brier_score_loss(labels, chances))
    assert scores["log_loss"] == pytest.approx(reference.log_loss(labels, chances))


@pytest.mark.parametrize("classes", [2, 3])
def test_a_known_distortion_is_undone_and_the_threshold_evens_the_classes(classes):
    logits, labels = drawn(classes)
    distorted = 4 * logits + np.arange(classes)
    found = calibrate(distorted, labels, np.bincount(labels), BOTH, None)
    assert np.abs(probabilities(found(distorted)) - probabilities(logits)).mean() < 0.01
    best = decide(logits - np.log(np.bincount(labels)))
    assert np.mean(decide(found(distorted), found.lean) == best) > 0.98

    only_threshold = calibrate(
        distorted, labels, np.bincount(labels), CalibrateSettings(threshold=BOTH.threshold), None
    )
    np.testing.assert_allclose(only_threshold(distorted), distorted, atol=1e-5)
    assert np.mean(decide(distorted, only_threshold.lean) == best) > 0.98


def test_no_threshold_has_a_better_f1_than_the_chosen_one():
    logits, labels = drawn(2, 500)
    found = calibrate(logits, labels, np.bincount(labels), CalibrateSettings(threshold="f1"), 1)
    precision, recall, _ = reference.precision_recall_curve(labels, logits[:, 1] - logits[:, 0])
    best = (2 * precision * recall / np.maximum(precision + recall, 1e-12)).max()
    assert reference.f1_score(labels, decide(logits, found.lean)) == pytest.approx(best)


def test_classes_that_separate_are_split_in_the_middle_without_certainty():
    logits, labels = np.array([[0, -9.0]] * 10 + [[0, -5.0]] * 10), np.repeat([0, 1], 10)
    found = calibrate(logits, labels, np.array([10, 10]), BOTH, 1)
    low, middle, high = probabilities(found(np.array([[0, -9], [0, -7], [0, -5]])))[:, 1]
    assert 0.02 < low < 0.3 and 0.4 < middle < 0.6 and 0.7 < high < 0.98


def test_a_run_reports_calibrated_probabilities_and_decides_by_its_threshold(tmp_path):
    rng, made = np.random.default_rng(0), []
    for person in range(9):
        rare = rng.permutation(100) < 15
        values = rng.standard_normal((3, 100 * SFREQ)) * np.repeat(np.where(rare, 1.12, 1), SFREQ)
        made.append(
            recording(f"r{person}", f"p{person}", values, [(n, n + 1, "ab"[int(b)]) for n, b in enumerate(rare)])
        )
    config = experiment(calibrate={"probabilities": True, "threshold": "balanced_accuracy"})
    plain, done = (
        eeglight.run(config, overrides, data=made, out=tmp_path / name, workers=0)
        for name, overrides in (("plain", {"calibrate": {"threshold": None, "probabilities": False}}), ("done", {}))
    )
    table, scores = done.predictions, {name: value["mean"] for name, value in done.summary["test"].items()}
    assert "predicted" not in plain.predictions and table.p_b.mean() == pytest.approx(0.15, abs=0.03)
    assert scores["sensitivity"] > plain.summary["test"]["sensitivity"]["mean"] + 0.2
    by_fold = [reference.balanced_accuracy_score(rows.label, rows.predicted) for _, rows in table.groupby("fold")]
    assert scores["balanced_accuracy"] == pytest.approx(np.mean(by_fold))

    evaluated = eeglight.evaluate(
        done.export(tmp_path / "model.eeglight", data=made),
        data=[recording("new", "new", rng.standard_normal((3, 200 * SFREQ)), [(0, 100, "a"), (100, 200, "b")])],
        out=tmp_path / "evaluated",
    ).predictions
    flagged = evaluated.p_b[evaluated.predicted == "b"]
    assert evaluated.p_b[evaluated.predicted == "a"].max() < flagged.min() < 0.25


def test_logits_that_are_known_to_be_even_keep_their_threshold():
    labels, settings = np.repeat([0, 1], 50), CalibrateSettings(probabilities=True, threshold="balanced_accuracy")
    of_odd_people = np.c_[np.zeros(100), labels - 5.0]
    faint = np.array([[0, -0.01], [0, 0.01]])
    for shifts, expected in ((True, [1, 1]), (False, [0, 1])):
        found = calibrate(of_odd_people, labels, np.array([70, 30]), settings, 1, shifts)
        assert (found(faint) + found.lean).argmax(axis=1).tolist() == expected
