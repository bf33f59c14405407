import numpy as np
import pytest
from sklearn.linear_model import Ridge

from eeglight.predictors.recipes.channel_selection.search import HeldOutError, mean_correlation, pollinate


def test_mean_correlation_matches_numpy_and_ignores_flat_channels():
    windows = np.random.default_rng(0).standard_normal((3, 5, 40)).astype("float32")
    windows[:, 4] = 7.3
    expected = [(np.abs(np.corrcoef(window[:4])).sum(axis=1) - 1) / 4 for window in windows]
    assert mean_correlation(windows) == pytest.approx(np.column_stack([expected, np.zeros(3)]), abs=1e-6)


def test_held_out_error_matches_scikit_learn():
    rng = np.random.default_rng(0)
    labels, units = np.arange(90) % 5 // 3, np.arange(90) // 30
    features = rng.standard_normal((90, 4, 2)) + labels[:, None, None]
    scaled = ((features - features.mean(0)) / features.std(0))[:, [0, 3]].reshape(90, -1)
    inputs, targets = np.column_stack([scaled, np.ones(90)]), np.eye(2)[labels]
    weights, expected = 0.5 / np.bincount(labels)[labels], 0
    for test in (units == unit for unit in range(3)):
        ridge = Ridge(0.01, fit_intercept=False).fit(inputs[~test], targets[~test], weights[~test])
        expected += weights[test] @ ((ridge.predict(inputs[test]) - targets[test]) ** 2).sum(axis=1)
    assert HeldOutError(features, labels, units)(np.array([0, 3])) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_pollination_finds_the_one_best_of_142506_subsets(seed):
    rng = np.random.default_rng(seed)
    labels, planted = np.arange(600) % 2, [2, 9, 11, 20, 28]
    features = rng.standard_normal((600, 30, 3))
    features[:, planted, 1] += labels[:, None]
    assert list(pollinate(HeldOutError(features, labels, np.arange(600) // 100), 30, 5, rng)) == planted
