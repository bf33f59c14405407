"""Choosing between candidates. Nothing here is ever shown a test score."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean

from eeglight.scoring.further_metrics import is_lower_better

Scores = Mapping[str, float | None]
"""The validation scores of one fit."""

_RUNGS = (0.1, 0.2, 0.4)


def mean_score(fits: Iterable[Scores], metric: str) -> float | None:
    values = [value for scores in fits if (value := scores.get(metric)) is not None]
    return fmean(values) if values else None


def merit(fits: Sequence[Scores], metric: str) -> tuple[float, float]:
    """Return a value that is higher for better fits.

    It compares the mean of the metric first, and then the mean loss.
    """
    score, loss = mean_score(fits, metric), mean_score(fits, "loss")
    return (
        -math.inf if score is None or metric == "loss" else round(score, 12) * (-1 if is_lower_better(metric) else 1),
        -math.inf if loss is None else -loss,
    )


def ranking(fits: Mapping[int, Sequence[Scores]], metric: str) -> list[int]:
    """Return the candidate numbers, best first. Of two equal candidates, the earlier comes first."""
    return sorted(sorted(fits), key=lambda number: merit(fits[number], metric), reverse=True)


def rungs(n_folds: int, prune: bool) -> list[int]:
    """Return the numbers of folds after which the candidates are compared. The last of these rungs is all folds."""
    return sorted({math.ceil(share * n_folds) for share in _RUNGS if prune} | {n_folds})


def fits_to_come(candidates: int, n_folds: int, prune: bool, reached: int = 0) -> int:
    """Return the number of fits that remain for candidates which have `reached` a rung, if each rung halves them."""
    count = 0
    for rung in (rung for rung in rungs(n_folds, prune) if rung > reached):
        candidates = math.ceil(candidates / 2) if reached else candidates
        count, reached = count + candidates * (rung - reached), rung
    return count


def survivors(fits: Mapping[int, Sequence[Scores]], metric: str) -> set[int]:
    """Return the better half of all the candidates that have come this far."""
    return set(ranking(fits, metric)[: math.ceil(len(fits) / 2)])
