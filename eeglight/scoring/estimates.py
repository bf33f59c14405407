"""Turning the predictions of all folds into one score, with an interval that comes from resampling whole units."""

import numpy as np

from eeglight.scoring.intervals import Sample
from eeglight.scoring.metrics import defined
from eeglight.scoring.predictions import Predictions
from eeglight.scoring.scorer import Scorer

Estimate = dict[str, float | list[float] | None]

_RESAMPLES = 1000
_RESAMPLES_AT_ONCE = 250
_UNRELATED_PAIRS = 5000


def mean_scores(predictions: Predictions, scorer: Scorer, per_subject: bool = False) -> dict[str, float | None]:
    """Return the main reported value of each of the scorer's metrics."""
    return dict(zip(scorer.metrics, map(defined, _mean(_table(predictions, scorer, per_subject))), strict=True))


def estimate(predictions: Predictions, scorer: Scorer, per_subject: bool = False) -> dict[str, Estimate]:
    """Return `{metric: {mean, std, ci95}}`.

    The mean is over folds, or over subjects where each has its own folds, and `std` is the spread between them.
    The interval comes from resampling subjects in the second case, and split units otherwise.
    """
    per_subject = per_subject and len(np.unique(predictions.subject)) > 1
    table = _table(predictions, scorer, per_subject)
    rng = np.random.default_rng(0)
    if per_subject:
        resamples = _mean(table[rng.integers(len(table), size=(len(table), _RESAMPLES))])
    else:
        resamples = _resample_units(predictions, scorer, rng)
    spread = table if len(table) > 1 else np.array([_pooled(rows, scorer) for _, rows in predictions.by("fold")])
    targets, guesses = rng.integers(len(predictions), size=(2, _UNRELATED_PAIRS))
    guessed = predictions[guesses]
    luck = scorer.score(predictions.target[targets], guessed.logits, guessed.lean)
    luck |= chance(predictions, scorer, per_subject)
    of_units = None if per_subject else Sample.of_units(predictions)
    estimates: dict[str, Estimate] = {}
    for name, mean, values, draws in zip(scorer.metrics, _mean(table), spread.T, resamples.T, strict=True):
        values = values[np.isfinite(values)]
        estimates[name] = {
            "mean": defined(mean),
            "std": defined(values.std(ddof=1)) if len(values) > 1 else None,
            "ci95": (of_units or Sample(len(values))).interval(name, mean, draws, luck[name]),
        }
    return estimates


def chance(predictions: Predictions, scorer: Scorer, per_subject: bool = False) -> dict[str, float | None]:
    """Return what a constant guess would score, averaged in the same way as the real score."""
    if not per_subject:
        return scorer.chance(_groups(predictions, scorer))
    levels = [chance(rows, scorer) for _, rows in predictions.by("subject")]
    return {name: defined(_mean(np.array([level[name] for level in levels], float))) for name in levels[0]}


def _groups(predictions: Predictions, scorer: Scorer) -> list[Predictions]:
    return [rows for _, rows in predictions.by("fold")] if scorer.averages_folds(predictions) else [predictions]


def _table(predictions: Predictions, scorer: Scorer, per_subject: bool) -> np.ndarray:
    """Return the scores with a column for each metric, and a row for each fold or subject that is averaged."""
    if per_subject:
        return np.array([_mean(_table(rows, scorer, False)) for _, rows in predictions.by("subject")])
    return np.array([_pooled(rows, scorer) for rows in _groups(predictions, scorer)])


def _pooled(rows: Predictions, scorer: Scorer) -> np.ndarray:
    return np.concatenate(list(scorer.scores_from(scorer.tally(rows.target, rows.logits, lean=rows.lean)).values()))


def _mean(values: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """Return the mean over the first axis, ignoring NaN."""
    weights = np.isfinite(values) * weights
    total = weights.sum(axis=0)
    return (np.nan_to_num(values) * weights).sum(axis=0) / np.where(total > 0, total, np.nan)


def _resample_units(predictions: Predictions, scorer: Scorer, rng: np.random.Generator) -> np.ndarray:
    """Return the scores `(resamples, metrics)`. A fold's weight follows how often its units were drawn."""
    names = np.unique(predictions.unit)
    # Where no class has two units, every resample that can be scored is the sample itself.
    if all(len(np.unique(rows.unit)) < 2 for _, rows in predictions.by("label")):
        return np.empty((0, len(scorer.metrics)))
    groups = []
    for rows in _groups(predictions, scorer):
        own, unit = np.unique(rows.unit, return_inverse=True)
        groups.append((np.searchsorted(names, own), scorer.tally(rows.target, rows.logits, unit, rows.lean)))
    means = []
    for _ in range(_RESAMPLES // _RESAMPLES_AT_ONCE):
        drawn = rng.multinomial(len(names), np.full(len(names), 1 / len(names)), _RESAMPLES_AT_ONCE).astype(float)
        scores = [list(scorer.scores_from(tally.weighted(drawn[:, own])).values()) for own, tally in groups]
        weights = np.array([drawn[:, own].mean(axis=1) for own, _ in groups])
        means.append(_mean(np.array(scores), weights[:, None]).T)
    return np.concatenate(means)
