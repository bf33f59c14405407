from itertools import product

import numpy as np
import pytest
from scipy import stats

from eeglight.scoring.importance import Repeats

GRID = dict(zip("xyz", np.array(list(product(range(4), range(3), range(2)))).T, strict=True))


def test_two_candidates_give_the_paired_t_test():
    scores = np.random.default_rng(0).normal([[0], [1]], 1, (2, 8))
    repeats, level = Repeats(scores, 0), np.arange(2)
    paired = stats.ttest_rel(*scores)
    assert repeats.importances({"x": level})["x"].p == pytest.approx(paired.pvalue)
    assert 2 * np.sqrt(2) * repeats.margin(level) == pytest.approx(np.ptp(paired.confidence_interval()))


def test_noise_rarely_matters_although_the_folds_share_their_people():
    """Each of 12 folds validates on 4 of 20 people, and a setting suits a person by luck."""
    alarms = {0: 0, 4 / 15: 0}
    for seed in range(200):
        rng = np.random.default_rng(seed)
        by_person = rng.normal(size=(4, 20))[GRID["x"]] + rng.normal(size=(24, 20))
        scores = np.stack([by_person[:, rng.choice(20, 4, replace=False)].mean(axis=1) for _ in range(12)], axis=1)
        for overlap in alarms:
            alarms[overlap] += any(one.matters for one in Repeats(scores, overlap).importances(GRID).values())
    assert alarms[4 / 15] <= 14 and alarms[0] > 60


def test_the_setting_that_matters_gets_the_credit_in_a_lopsided_search():
    rng = np.random.default_rng(0)
    x = rng.integers(3, size=20)
    follower = np.where(rng.random(20) < 0.7, x, rng.integers(3, size=20))
    found = Repeats(x[:, None] + rng.normal(0, 0.2, (20, 5)), 0.25).importances({"x": x, "follower": follower})
    assert found["x"].matters and 0 < found["x"].share <= 1
    assert not found["follower"].matters and found["follower"].share == 0


def test_what_cannot_be_measured_is_undefined():
    level = np.arange(3)
    one_fold, tied = Repeats(np.array([[0.5], [0.6], [0.9]]), 0.25), Repeats(np.ones((3, 4)), 0.25)
    assert one_fold.margin(level) is None and one_fold.importances({"x": level})["x"].p is None
    assert tied.importances({"x": level})["x"].p == pytest.approx(1)
    assert tied.importances({"x": level, "twin": level})["x"].p is None
