"""Paired tests between runs, over subjects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eeglight.scoring.metrics import defined


@dataclass(frozen=True)
class PairedTest:
    """Two-sided tests of the first run's scores minus the second's. A value that is undefined is None."""

    pairs: int
    difference: float | None = None
    ci95: tuple[float, float] | None = None
    cohens_dz: float | None = None
    rank_biserial: float | None = None
    p_wilcoxon: float | None = None
    p_t: float | None = None


def paired_test(differences: np.ndarray, variance_factor: float = 1.0) -> PairedTest:
    """Test the differences `(subjects, classes)`, which hold NaN where a subject lacks the class.

    The difference is the mean of the columns' means, so every class counts equally. With one column, these are the
    usual paired tests. With several, the rank test is the t-test of the signed ranks (Conover and Iman 1981).
    `variance_factor` allows for subjects that are not independent.
    """
    from scipy import stats  # this import takes a second, which only a run that compares something should spend

    differences = np.round(differences[:, np.isfinite(differences).any(axis=0)], 12)  # rounding must not break ties
    pairs, changed = len(differences), np.nan_to_num(differences) != 0
    if not differences.size:
        return PairedTest(pairs)
    mean, error, freedom = _mean_of_means(differences)
    if np.isnan(error) or not changed.any():
        return PairedTest(pairs, mean)
    widening, ranks = np.sqrt(variance_factor), differences * 0
    ranks[changed] = np.sign(differences[changed]) * stats.rankdata(np.abs(differences[changed]))
    rank_mean, rank_error, rank_freedom = _mean_of_means(ranks)
    if differences.shape[1] == 1:
        p_ranks = 2 * stats.norm.sf(stats.norm.isf(stats.wilcoxon(differences[:, 0]).pvalue / 2) / widening)
    else:
        p_ranks = 2 * stats.t.sf(abs(rank_mean) / rank_error / widening, rank_freedom) if rank_error else np.nan
    of_ranks = PairedTest(
        pairs, mean, rank_biserial=rank_mean / _mean_of_means(np.abs(ranks))[0], p_wilcoxon=defined(p_ranks)
    )
    if not error:
        return of_ranks
    reach = float(stats.t.isf(0.025, freedom) * error * widening)
    p_t = defined(2 * stats.t.sf(abs(mean) / error / widening, freedom))
    return replace(of_ranks, ci95=(mean - reach, mean + reach), cohens_dz=mean / error / pairs**0.5, p_t=p_t)


def _mean_of_means(table: np.ndarray) -> tuple[float, float, float]:
    """Return the mean of the columns' means, its standard error over the rows, and Welch's degrees of freedom."""
    counts, means = np.isfinite(table).sum(axis=0), np.nanmean(table, axis=0)
    if counts.min() < 2:
        return float(means.mean()), np.nan, np.nan
    parts = np.nan_to_num(np.round(table - means, 12)) / np.sqrt(counts * (counts - 1)) / len(counts)
    variances = (parts**2).sum(axis=0)
    freedom = variances.sum() ** 2 / (variances**2 / (counts - 1)).sum() if variances.any() else np.nan
    return float(means.mean()), float(np.linalg.norm(parts.sum(axis=1))), min(freedom, len(table) - 1)


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Apply holm's step-down correction. An undefined test still counts as one that was made."""
    order = sorted(range(len(p_values)), key=lambda index: 2 if (p := p_values[index]) is None else p)
    adjusted: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for rank, index in enumerate(order):
        if (p := p_values[index]) is not None:
            adjusted[index] = highest = min(1.0, max(highest, p * (len(p_values) - rank)))
    return adjusted
