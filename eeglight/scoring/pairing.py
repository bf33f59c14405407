"""Each subject's scores, and paired tests of them between two models."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from eeglight.scoring.estimates import mean_scores
from eeglight.scoring.intervals import SHARED_TRAINING, Sample
from eeglight.scoring.predictions import Predictions
from eeglight.scoring.scorer import Scorer
from eeglight.scoring.statistics import PairedTest, paired_test

SubjectScores = dict[str, dict[str, float | None]]
"""Scores by subject, and then by metric. If a corpus has no subject ids, each recording counts as a subject."""

_BALANCED = "balanced_accuracy"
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


@dataclass(frozen=True)
class BySubject:
    """One model's score for each subject, in one metric.

    Attributes:
        recalls: Each subject's recall of each of their classes, where some subject has a single class and the metric
            is balanced accuracy. A plain mean over subjects would then reward guessing the class that most have.
        variance_factor: It is above 1 where a tested subject helps to train the models that score the others.
    """

    scores: dict[str, float]
    recalls: dict[str, dict[str, float]]
    variance_factor: float

    @classmethod
    def of(
        cls, predictions: Predictions, scorer: Scorer, metric: str, classes: Sequence[str], per_subject: bool
    ) -> "BySubject":
        shares_training = not per_subject and Sample.of_units(predictions).cross_validated
        scores, recalls = {}, {}
        for subject, rows in predictions.by("subject"):
            if metric == _BALANCED:
                hits = ((label, own.decided == label) for label, own in rows.by("label"))
                recalls[subject] = {classes[label]: float(own.mean()) for label, own in hits}
                scores[subject] = fmean(recalls[subject].values())
            elif (score := mean_scores(rows, scorer)[metric]) is not None:
                scores[subject] = score
        by_class = any(len(own) == 1 for own in recalls.values())
        return cls(scores, recalls if by_class else {}, SHARED_TRAINING if shares_training else 1.0)

    @property
    def mean(self) -> float | None:
        if not self.recalls:
            return fmean(self.scores.values()) if self.scores else None
        classes = {name for own in self.recalls.values() for name in own}
        return fmean(fmean(own[name] for own in self.recalls.values() if name in own) for name in sorted(classes))


def comparable_metric(models: Iterable[Predictions], scorer: Scorer, wanted: str | None = None) -> str:
    """Return `wanted` if every subject has that score, or else the metric by which people are usually compared."""
    usual = scorer.subject_metrics[0]
    if wanted in (None, usual):
        return usual
    return (
        str(wanted) if common_metric([scores_by(rows, scorer) for rows in models], scorer, wanted) == wanted else usual
    )


def compare_subjects(first: BySubject, second: BySubject) -> PairedTest:
    """Test the first model's scores minus the second's, over the subjects that have the score in both."""
    shared = sorted(first.scores.keys() & second.scores.keys())
    if first.recalls and second.recalls:
        classes = sorted({name for own in first.recalls.values() for name in own})
        one, other = (
            np.reshape([model.recalls[who].get(name, np.nan) for who in shared for name in classes], (-1, len(classes)))
            for model in (first, second)
        )
    else:
        one, other = (np.reshape([model.scores[who] for who in shared], (-1, 1)) for model in (first, second))
    return paired_test(one - other, max(first.variance_factor, second.variance_factor))


def about_the_tests(metric: str) -> str:
    """Return what a table of paired tests must say of its method."""
    text = "Where folds train on each other's test people, the variance is doubled, as it is for every interval."
    if metric == _BALANCED:
        text += " Each class counts equally, however many people have it."
    return text
