"""Each subject's scores, and paired tests of them between two models."""

from collections.abc import Iterable

from eeglight.scoring.estimates import mean_scores
from eeglight.scoring.predictions import Predictions
from eeglight.scoring.scorer import Scorer
from eeglight.scoring.statistics import PairedTest, paired_test

SubjectScores = dict[str, dict[str, float | None]]
"""Scores by subject, and then by metric. If a corpus has no subject ids, each recording counts as a subject."""

FEWEST_PAIRS = 6
"""With fewer pairs, the p-value of a two-sided Wilcoxon test cannot be below 0.05."""


def scores_by(predictions: Predictions, scorer: Scorer, column: str = "subject") -> SubjectScores:
    return {subject: mean_scores(rows, scorer) for subject, rows in predictions.by(column)}


def common_metric(models: Iterable[SubjectScores], scorer: Scorer, wanted: str | None = None) -> str:
    """Return `wanted` if every subject has that score, or else a metric that all have.

    Some scores are undefined for a subject who has only one class.
    """
    usual, always_defined = scorer.subject_metrics
    wanted = wanted or usual
    everywhere = all(scores.get(wanted) is not None for model in models for scores in model.values())
    return wanted if everywhere else always_defined


def known(model: SubjectScores, metric: str) -> dict[str, float]:
    return {subject: value for subject, scores in model.items() if (value := scores[metric]) is not None}


def compare_subjects(first: SubjectScores, second: SubjectScores, metric: str) -> PairedTest:
    """Test the first model's scores minus the second's, over the subjects that have the score in both."""
    one, other = known(first, metric), known(second, metric)
    shared = sorted(one.keys() & other.keys())
    return paired_test([one[subject] for subject in shared], [other[subject] for subject in shared])
