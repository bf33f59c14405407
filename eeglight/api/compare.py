"""`eeglight compare`: paired tests between runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from statistics import fmean

from eeglight.core.errors import require, unknown
from eeglight.report.page import Bullets, Section, Table
from eeglight.report.words import metric_name
from eeglight.runs.stored import StoredRun
from eeglight.scoring.estimates import mean_scores
from eeglight.scoring.metrics import METRICS, defined
from eeglight.scoring.predictions import Predictions
from eeglight.scoring.statistics import holm, paired_test

_FEWEST_PAIRS = 6  # with fewer, a two-sided Wilcoxon test cannot go below 0.05


@dataclass(frozen=True)
class Comparison:
    runs: Table
    pairs: Table
    warnings: list[str]
    stamps: list[str]

    def sections(self) -> list[Section]:
        return [Section("Runs", [Bullets(self.warnings), self.runs]), Section("Paired tests", [self.pairs])]


def compare(folders: Sequence[Path], metric: str | None = None) -> Comparison:
    """By default on balanced accuracy, or on accuracy where some subject has one class only."""
    require(len({folder.resolve() for folder in folders}) == len(folders) >= 2, "Name two or more different runs.")
    if metric and metric not in METRICS:
        raise unknown("metric", metric, METRICS)
    distinct = len({folder.resolve().name for folder in folders}) == len(folders)
    runs = {folder.resolve().name if distinct else str(folder): StoredRun(folder) for folder in folders}
    predictions = {name: _predictions(name, run) for name, run in runs.items()}
    records = [run.record for run in runs.values()]
    require(
        len({(frozenset(record.classes), record.positive, record.simulated) for record in records}) == 1,
        "These runs differ in their classes or positive class, or only some are simulated. Compare runs of one task.",
    )
    by_subject = {
        name: {subject: mean_scores(rows, runs[name].record.positive_index) for subject, rows in own.by("subject")}
        for name, own in predictions.items()
    }
    balanced = METRICS.index("balanced_accuracy")
    if not metric:
        everywhere = all(defined(row[balanced]) is not None for own in by_subject.values() for row in own.values())
        metric = "balanced_accuracy" if everywhere else "accuracy"
    scores = {
        name: {who: value for who, row in own.items() if (value := defined(row[METRICS.index(metric)])) is not None}
        for name, own in by_subject.items()
    }
    units = "subjects" if all(record.data["subjects"] for record in records) else "recordings"
    pairs, warnings = _test_pairs(scores, predictions, units)
    warnings += [f"{name} is unfinished." for name, run in runs.items() if len(run.chosen()) < len(run.record.folds)]
    if units == "recordings":
        warnings.append("There are no subject ids. Recordings of one person are not independent, so p is too small.")
    rows = [
        [" ".join([name, *runs[name].record.stamps]), len(own), fmean(own.values()) if own else None]
        for name, own in scores.items()
    ]
    stamps = list(dict.fromkeys(stamp for record in records for stamp in record.stamps))
    return Comparison(Table("runs", ("run", units, f"mean {metric_name(metric)}"), rows), pairs, warnings, stamps)


def _predictions(name: str, run: StoredRun) -> Predictions:
    predictions = run.predictions()
    require(predictions, f"{name} has no finished fit yet. Repeat the command that started it.")
    assert predictions
    return predictions


def _test_pairs(
    scores: dict[str, dict[str, float]], predictions: dict[str, Predictions], units: str
) -> tuple[Table, list[str]]:
    names, tests, warnings = list(combinations(scores, 2)), [], []
    for first, second in names:
        shared = sorted(scores[first].keys() & scores[second].keys())
        tests.append(paired_test(*([scores[name][who] for who in shared] for name in (first, second))))
        if _folds(predictions[first]) != _folds(predictions[second]):
            warnings.append(f"{first} and {second} did not share their folds, so the split adds to their difference.")
        if len(shared) < _FEWEST_PAIRS:
            warnings.append(f"{first} and {second} have {len(shared)} {units} in common: too few to conclude anything.")
    corrected = zip(holm([test.p_wilcoxon for test in tests]), holm([test.p_t for test in tests]), strict=True)
    rows = [
        [*pair, test.pairs, test.difference, *(test.ci95 or (None, None)), test.cohens_dz, test.rank_biserial, *p]
        for pair, test, p in zip(names, tests, corrected, strict=True)
    ]
    header = ("first", "second", "n", "difference", "95% from", "to", "dz", "rank-biserial", "p Wilcoxon", "p t-test")
    caption = (
        f"First minus second, paired over {units}; p after Holm's correction. Folds share training data, which "
        "makes such tests somewhat liberal."
    )
    return Table("paired_tests", header, rows, caption), warnings


def _folds(predictions: Predictions) -> set[frozenset[str]]:
    return {frozenset(rows.unit.tolist()) for _, rows in predictions.by("fold")}
