import numpy as np
import pytest
from sklearn.linear_model import RidgeClassifier
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from eeglight.core.errors import InputError
from eeglight.models.classical.frame_svm import CappedForest, SelectingSvm
from eeglight.models.estimators.forward_selection import Judge
from eeglight.predictors.classical.files import load_estimator, save_estimator

PLANTED = {3, 17, 28}


def planted(rows, seed=0, width=40):
    """Two columns differ between the classes in their mean, and one only in its spread."""
    rng = np.random.default_rng(seed)
    groups = np.arange(rows) % 20
    labels, table = groups % 2, rng.normal(size=(rows, width))
    table[:, [3, 17]] += 1.2 * labels[:, None] - 0.6
    table[:, 28] *= np.where(labels, 1.4, 0.4)
    return table.astype(np.float32), labels, groups


def test_forward_selection_finds_planted_features_and_stops():
    svm = SelectingSvm(max_features=30).fit(*planted(1000))
    assert set(svm.order_[:3]) == PLANTED
    assert len(svm.order_) == len(svm.columns_) + 5 < 15
    table, labels, _ = planted(1000, seed=1)
    assert svm.score(table, labels) > 0.82


def test_selection_by_patient_passes_over_a_column_that_only_names_the_patient():
    table, labels, groups = planted(1000)
    table[:, 0] = 2 * groups  # neighbours are of opposite classes
    assert SelectingSvm(max_features=1).fit(table, labels).order_ == [0]
    assert SelectingSvm(max_features=1).fit(table, labels, groups).order_[0] in PLANTED


def test_the_judge_matches_a_ridge_classifier_refitted_for_each_fold():
    table, labels, groups = planted(400)
    judge = Judge(table, labels, groups, np.random.default_rng(0))
    judge.add(3)
    table, labels, groups = table[judge.rows][:, [3, 28]], labels[judge.rows], groups[judge.rows]
    basis = np.c_[rbf_kernel(table, table[judge.centres], gamma=1 / 2), np.ones(400)]
    margins = np.zeros(400)
    for fold in judge.folds:
        others = ~np.isin(groups, groups[fold])
        ridge = RidgeClassifier(0.5, fit_intercept=False).fit(basis[others], labels[others])
        margins[fold] = ridge.decision_function(basis[fold])
    expected = np.mean((margins > 0) == labels), -np.mean((margins - (2 * labels - 1)) ** 2)
    assert judge.merit_with(28) == pytest.approx(expected, abs=1e-3)


def test_the_svm_is_exact_on_few_rows_and_nearly_as_good_on_many():
    (table, labels, _), (new, truth, _) = planted(1500, width=30), planted(1500, seed=1, width=30)
    exact = SVC().fit(table, labels)
    margins = SelectingSvm().fit(table, labels).decision_function(new)
    np.testing.assert_allclose(margins, exact.decision_function(new), atol=1e-2)
    assert SelectingSvm(max_rows=600).fit(table, labels).score(new, truth) > exact.score(new, truth) - 0.02


def test_the_forest_ranks_planted_features_first():
    forest = CappedForest(trees=20, max_rows=300).fit(*planted(1000)[:2])
    assert set(np.argsort(-forest.feature_importances_)[:3]) == PLANTED


@pytest.mark.parametrize("estimator", [SelectingSvm(max_features=2, max_rows=512), CappedForest(trees=2)])
def test_three_classes_survive_storage(estimator, tmp_path):
    table, labels, groups = planted(600)
    save_estimator(estimator.fit(table, np.where(groups < 6, 3, labels)), tmp_path / "model")
    predicted = load_estimator(tmp_path / "model", like=estimator).predict(table)
    assert set(predicted) == {0, 1, 3}
    np.testing.assert_array_equal(predicted, estimator.predict(table))


def test_selection_says_when_patients_are_too_few():
    table, labels, _ = planted(100)
    with pytest.raises(InputError, match=r"model\.select=false"):
        SelectingSvm(max_features=2).fit(table, labels, labels)
