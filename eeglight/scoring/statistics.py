"""Paired tests between runs, over subjects."""

from collections.abc import Sequence
from dataclasses import dataclass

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


def paired_test(first: Sequence[float], second: Sequence[float]) -> PairedTest:
    from scipy import stats  # this import takes a second, which only a run that compares something should spend

    differences = np.round(np.subtract(first, second), 12)  # rounding error must not break ties
    pairs, mean = len(differences), float(differences.mean()) if len(differences) else None
    if pairs < 2 or not differences.any():
        return PairedTest(pairs, mean)
    changed = differences[differences != 0]
    ranks = stats.rankdata(np.abs(changed))
    signed_ranks = {
        "rank_biserial": float(np.sign(changed) @ ranks / ranks.sum()),
        "p_wilcoxon": defined(stats.wilcoxon(differences).pvalue),
    }
    if not np.ptp(differences):
        return PairedTest(pairs, mean, **signed_ranks)  # type: ignore[arg-type]
    t_test = stats.ttest_1samp(differences, 0)
    low, high = t_test.confidence_interval()
    effect = float(differences.mean() / differences.std(ddof=1))
    return PairedTest(pairs, mean, (float(low), float(high)), effect, p_t=defined(t_test.pvalue), **signed_ranks)


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Apply holm's step-down correction. An undefined test still counts as one that was made."""
    order = sorted(range(len(p_values)), key=lambda index: 2 if (p := p_values[index]) is None else p)
    adjusted: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for rank, index in enumerate(order):
        if (p := p_values[index]) is not None:
            adjusted[index] = highest = min(1.0, max(highest, p * (len(p_values) - rank)))
    return adjusted
