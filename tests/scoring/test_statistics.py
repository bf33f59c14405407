import numpy as np
import pytest
from scipy import stats

from eeglight.scoring.statistics import holm, paired_test


def test_paired_tests_match_scipy():
    first, second = np.random.default_rng(0).random((2, 14))
    ours, t_test = paired_test((first - second)[:, None]), stats.ttest_rel(first, second)
    assert (ours.p_t, ours.p_wilcoxon) == pytest.approx((t_test.pvalue, stats.wilcoxon(first, second).pvalue))
    assert ours.ci95 == pytest.approx(tuple(t_test.confidence_interval()))
    assert ours.cohens_dz == pytest.approx(t_test.statistic / np.sqrt(14))
    in_favour = stats.wilcoxon(first, second, alternative="greater").statistic
    assert ours.rank_biserial == pytest.approx(2 * in_favour / (14 * 15 / 2) - 1)


def test_a_doubled_variance_divides_both_statistics_by_the_root_of_two():
    differences = np.random.default_rng(0).normal(0.5, 1, (14, 1))
    plain, doubled = paired_test(differences), paired_test(differences, 2)
    assert stats.t.isf(doubled.p_t / 2, 13) == pytest.approx(stats.t.isf(plain.p_t / 2, 13) / 2**0.5)
    assert stats.norm.isf(doubled.p_wilcoxon / 2) == pytest.approx(stats.norm.isf(plain.p_wilcoxon / 2) / 2**0.5)
    assert np.ptp(doubled.ci95) == pytest.approx(np.ptp(plain.ci95) * 2**0.5)


def test_people_with_one_class_get_welchs_test_in_which_a_bias_towards_one_class_cancels():
    rng, table = np.random.default_rng(0), np.full((30, 2), np.nan)
    table[:24, 0], table[24:, 1] = rng.normal(0.3, 0.1, 24), rng.normal(-0.3, 0.2, 6)
    ours, welch = paired_test(table), stats.ttest_ind(table[:24, 0], -table[24:, 1], equal_var=False)
    assert ours.p_t == pytest.approx(welch.pvalue) and min(ours.p_t, ours.p_wilcoxon) > 0.05
    assert ours.ci95 == pytest.approx(np.divide(welch.confidence_interval(), 2))


def test_identical_runs_have_no_p_value():
    assert paired_test(np.zeros((2, 1))).p_wilcoxon is None
    assert paired_test(np.subtract([[0.6], [0.8]], [[0.5], [0.7]])).p_t is None


def test_holm_on_a_worked_example():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, None, 0.02]) == [1, None, pytest.approx(0.06)]
