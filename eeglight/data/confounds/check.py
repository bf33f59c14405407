"""Checking whether the label can be predicted without the EEG, and saying what to do about it.

A *nuisance* is a fact other than the EEG, such as the file or the sampling rate. Each nuisance is scored on the run's
own folds. It becomes a *concern* when its score is large and also higher than chance would explain. To judge the
latter, it is scored again on labels that were exchanged at random.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from eeglight.core.errors import listing
from eeglight.corpora.recording import Recording
from eeglight.data.confounds.baseline import Baseline, Score
from eeglight.data.confounds.nuisances import Kind, Nuisance, nuisances
from eeglight.data.dataset import UNSCORED, Dataset
from eeglight.data.relabelling import combine, outcomes
from eeglight.data.splits import Splits

_LARGE = 0.4
"""A score is large if it covers this share of the way from chance to a perfect score. That is a balanced accuracy of
0.7 for two classes.
"""
_ADDS = 0.15
_ONE_CLASS = 0.8
# The level of significance for each setting of the equipment, and for all other nuisances together.
_FALSE_ALARMS = 0.05
_LUCK_OF_A_PERFECT_SCORE = 0.45
_RELABELLINGS = 2000


@dataclass(frozen=True)
class Findings:
    """The result of the check.

    `concerns` holds `{kind, score, message}`, worst first. `scores` holds `{kind, name, score, chance}` for each
    nuisance that varies, whether or not it is a concern.
    """

    concerns: list[dict[str, Any]]
    scores: list[dict[str, Any]]


def find_confounds(splits: Splits, recordings: Sequence[Recording], knows_people: bool = True) -> Findings:
    """Score every nuisance on the folds of `splits`, whose dataset was assembled from `recordings`."""
    dataset, values = splits.dataset, outcomes(splits.dataset)
    baseline = Baseline([(s.fold.subject, s.train + s.val, s.test) for s in splits.folds], dataset.sfreq)
    every = list(nuisances(dataset, recordings, splits.span_units, knows_people))
    scored = dataset.spans.label != UNSCORED
    tried = []
    for nuisance in every:
        varies = nuisance.position is not None or np.ptp(nuisance.group[scored])
        if varies and nuisance.relabelling.can_change(np.where(scored, values, 0)):
            scorer = baseline.scorer(nuisance)
            if (score := scorer(values)).informed:
                tried.append((nuisance, score))
    tried.sort(key=lambda pair: -round(pair[1].value, 2))

    best: dict[str, dict[str, Any]] = {}
    found: dict[tuple[Kind, str], list[tuple[Nuisance, Score]]] = {}
    for nuisance, score in tried:
        row = {"kind": nuisance.kind, "name": nuisance.name, "score": round(score.value, 4), "chance": score.chance}
        best.setdefault(nuisance.name, row)
        limit = _luck_allowed(nuisance, score, len({other.name for other, _ in tried}))
        if _is_large(nuisance, score) and _beats_luck(baseline.scorer(nuisance), nuisance, values, score, limit):
            found.setdefault((nuisance.kind, nuisance.name * (nuisance.kind == "column")), []).append((nuisance, score))
    concerns = [
        {"kind": kind, "score": round(own[0][1].value, 4), "message": _message(own, splits, every, knows_people)}
        for (kind, _), own in found.items()
    ]
    return Findings(concerns, sorted(best.values(), key=lambda row: get_args(Kind).index(row["kind"])))


def _luck_allowed(nuisance: Nuisance, score: Score, nuisances_tried: int) -> float:
    # With a handful of people, groups can coincide with the classes by chance. The study is still confounded.
    if score.value > 0.995 and (nuisance.rule == "same" or nuisance.kind == "time"):
        return _LUCK_OF_A_PERFECT_SCORE
    return _FALSE_ALARMS if nuisance.setting else _FALSE_ALARMS / nuisances_tried


def _is_large(nuisance: Nuisance, score: Score) -> bool:
    if not score.chance:  # explained variance is the square of a correlation
        return score.value >= _LARGE**2
    # Among many classes, a site that holds just one of them moves the overall score little.
    singles_out = nuisance.rule == "same" and score.one_class >= _ONE_CLASS
    return singles_out or score.value >= score.chance + _LARGE * (1 - score.chance) - 1e-9


def _beats_luck(
    scorer: Callable[[np.ndarray], Score], nuisance: Nuisance, values: np.ndarray, score: Score, limit: float
) -> bool:
    """Tell whether at most the share `limit` of the relabellings score as well as the real labels.

    It stops as soon as the answer is clear. The real score must also be much higher than that of the relabellings.
    Otherwise the time within a file would be blamed for what the file itself predicts.
    """
    rng, observed, scores, reached = np.random.default_rng(0), score.value, [], 0
    for count in range(1, _RELABELLINGS + 1):
        scores.append(scorer(values[nuisance.relabelling.draw(rng)]).value)
        reached += scores[-1] >= observed - 1e-9
        doubt = 3 * np.sqrt(count * limit)
        if reached > count * limit + doubt + 1:
            return False
        far_above = count % 30 == 0 and not reached and observed > np.mean(scores) + 6 * np.std(scores)
        if far_above or reached < count * limit - doubt:
            break
    return reached <= len(scores) * limit and observed - np.mean(scores) >= _ADDS * (1 - score.chance)


def _message(found: list[tuple[Nuisance, Score]], splits: Splits, every: list[Nuisance], knows_people: bool) -> str:
    nuisance, score = found[0]
    if score.chance:
        feat = f"predicts the label at {score.value:.2f} (balanced accuracy; chance is {score.chance:.2f})"
    else:
        feat = f"explains {score.value:.2f} of the target's variance"
    others = dict.fromkeys(other.name for other, _ in found if other.name != nuisance.name and other.kind != "time")
    also = f" The same holds for {listing(others)}." if others else ""
    evidence = f"{nuisance.name[0].upper()}{nuisance.name[1:]} alone {feat}.{also}"
    return f"{evidence} {_cure(nuisance, splits, every, knows_people)}"


def _cure(nuisance: Nuisance, splits: Splits, every: list[Nuisance], knows_people: bool) -> str:
    dataset = splits.dataset
    if nuisance.kind == "column":
        return (
            "It may be a true cause or effect of the label, so you must judge whether it matters. A model can score "
            "by recognising it in the EEG. To rule that out, use groups that are matched on it."
        )
    if nuisance.kind == "acquisition":
        if nuisance.setting and not _has_two_classes_twice(dataset, splits.span_units, within=nuisance.group):
            return "No split of this data cures that. You need recordings of each class that were made in the same way."
        if nuisance.setting:
            return "No split cures that. Keep only recordings that were made in the same way, or balance them."
        return "No split cures that. Use the same length of every recording, and check that they were made alike."
    if nuisance.kind == "time" and (nuisance.rule == "trend" or _order_is_shared(splits, every)):
        return (
            "The classes come in the same order throughout, so a model can mistake a slow drift for the label. No "
            "split of this data cures that. You need recordings in which the classes are interleaved, or their order "
            "varies."
        )
    people, sessions = dataset.unit_ids("subject"), dataset.unit_ids("recording")
    per_subject = splits.folds[0].fold.subject is not None
    ways = {}
    if nuisance.kind != "person" and _has_two_classes_twice(dataset, sessions, people if per_subject else None):
        ways["recordings"] = "split.unit=recording"
    if knows_people and _has_two_classes_twice(dataset, people):
        ways["people"] = "split.unit=subject" + " split.per_subject=false" * per_subject
    if ways:
        return f"Hold out {' or '.join(ways)} ({', or '.join(ways.values())})."
    what = "people" if nuisance.kind == "person" else "recordings"
    return f"No split of this data cures that, because it has too few {what} of each class to hold any out."


def _has_two_classes_twice(dataset: Dataset, units: np.ndarray, within: np.ndarray | None = None) -> bool:
    """Tell whether cross-validation over these units is possible, in some group of `within` if that is given."""
    scored = dataset.spans.label != UNSCORED
    groups, labels = (np.zeros_like(units) if within is None else within)[scored], dataset.spans.label[scored]
    distinct = np.unique(combine(groups, labels, units[scored]), return_index=True)[1]
    cells, counts = np.unique([groups[distinct], labels[distinct]], axis=1, return_counts=True)
    return bool(np.bincount(cells[0][counts >= 2], minlength=1).max() >= 2)


def _order_is_shared(splits: Splits, every: list[Nuisance]) -> bool:
    """Tell whether one trend in time fits all recordings, so that holding some of them out would not help."""
    trend = next(nuisance for nuisance in every if (nuisance.kind, nuisance.rule) == ("time", "trend"))
    tests = [sides.test for sides in splits.folds]
    windows = sum(tests[1:], tests[0])
    score = Baseline([(None, windows, windows)], splits.dataset.sfreq).scorer(trend)(outcomes(splits.dataset))
    return _is_large(trend, score)
