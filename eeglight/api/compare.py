"""`eeglight compare`: paired tests between runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, cycle
from pathlib import Path

from eeglight.core.errors import require, unknown
from eeglight.report.page import Alert, Bullets, PValue, Section, Table
from eeglight.report.words import metric_name
from eeglight.runs.stored import StoredRun
from eeglight.runs.variants import by_subject
from eeglight.scoring.pairing import FEWEST_PAIRS, BySubject, about_the_tests, compare_subjects
from eeglight.scoring.predictions import Predictions
from eeglight.scoring.statistics import holm


@dataclass(frozen=True)
class Comparison:
    runs: Table
    pairs: Table
    warnings: list[str]
    stamps: list[str]
    concerns: list[str]

    def sections(self) -> list[Section]:
        runs = Section("Runs", [*map(Alert, self.concerns), Bullets(self.warnings), self.runs])
        return [runs, Section("Paired tests", [self.pairs])]


def compare(folders: Sequence[Path], metric: str | None = None, candidates: Sequence[str] = ()) -> Comparison:
    """Compare runs with paired tests.

    The default metric is balanced accuracy. For regression it is mae.
    """
    runs = _contestants(folders, candidates)
    objective = next(iter(runs.values())).objective
    if metric and metric not in objective.metrics:
        raise unknown("metric", metric, objective.metrics)
    predictions = {name: _predictions(name, run) for name, run in runs.items()}
    records = [run.record for run in runs.values()]
    require(
        len({(frozenset(record.classes), record.positive, record.simulated) for record in records}) == 1,
        "These runs differ in their classes or positive class, or only some of them are simulated. Compare runs "
        "of one task.",
    )
    metric = metric or objective.subject_metrics[0]
    scores = {name: by_subject(runs[name], own, metric) for name, own in predictions.items()}
    units = "subjects" if all(record.data["subjects"] for record in records) else "recordings"
    pairs, warnings = _test_pairs(scores, metric, runs, units)
    unfinished = [name for name, run in runs.items() if _is_unfinished(run)]
    warnings += [f"{name} is unfinished." for name in unfinished]
    if units == "recordings":
        warnings.append("There are no subject ids. Recordings of one person are not independent, so p is too small.")
    if metric == "accuracy" and any(
        len(set(own.label)) == 1 for one in predictions.values() for _, own in one.by("subject")
    ):
        warnings.append("Some people have one class only, so accuracy rewards guessing the class that most have.")
    rows = [[" ".join([name, *runs[name].record.stamps]), len(own.scores), own.mean] for name, own in scores.items()]
    stamps = list(dict.fromkeys(stamp for record in records for stamp in record.stamps))
    stamps += ["INCOMPLETE"] * bool(unfinished)
    concerns = dict.fromkeys(f"{run.folder}: {line}" for run in runs.values() for line in run.record.concern_lines)
    table = Table("runs", ("run", units, f"mean {metric_name(metric)}"), rows)
    return Comparison(table, pairs, warnings, stamps, list(concerns))


def _contestants(folders: Sequence[Path], candidates: Sequence[str]) -> dict[str, StoredRun]:
    """Pair runs with candidates: one run with several, one candidate with several runs, or each run with its own."""
    require(
        len(candidates) in (0, 1, len(folders)) or len(folders) == 1,
        f"There are {len(folders)} runs and {len(candidates)} candidates. Give --candidate once, or once for each run.",
    )
    runs = [StoredRun(folder) for folder in folders]
    brief = {run.folder: run.brief_names() for run in runs}
    if len(runs) == 1:
        every = [c.number for c in runs[0].record.candidates if c.params and c.state == "complete"]
        runs = [runs[0].only(name) for name in candidates or every]
    elif candidates:
        runs = [run.only(name) for run, name in zip(runs, cycle(candidates), strict=False)]
    different = {(run.folder.resolve(), run.named and run.named.number) for run in runs}
    require(len(different) == len(runs) >= 2, "Name two or more different runs, or different candidates of a sweep.")
    places = {folder for folder, _ in different}
    distinct = len({folder.name for folder in places}) == len(places)

    def name(run: StoredRun) -> str:
        folder = [run.folder.resolve().name if distinct else str(run.folder)] * (len(places) > 1)
        return " ".join(
            [*folder, *([f"{run.named.number} ({brief[run.folder][run.named.number]})"] if run.named else [])]
        )

    return {name(run): run for run in runs}


def _predictions(name: str, run: StoredRun) -> Predictions:
    predictions = run.predictions()
    require(predictions, f"{name} has no finished fit yet. Repeat the command that started it.")
    assert predictions
    return predictions


def _test_pairs(
    scores: dict[str, BySubject], metric: str, runs: dict[str, StoredRun], units: str
) -> tuple[Table, list[str]]:
    names, tests, warnings = list(combinations(scores, 2)), [], []
    folds = {name: _folds(run) for name, run in runs.items()}
    for first, second in names:
        tests.append(compare_subjects(scores[first], scores[second]))
        if not _are_alike(folds[first], folds[second]):
            warnings.append(
                f"{first} and {second} did not share their folds, so part of their difference comes from the split."
            )
        if (shared := tests[-1].pairs) < FEWEST_PAIRS:
            warnings.append(f"{first} and {second} have {shared} {units} in common: too few to conclude anything.")
    corrected = zip(holm([test.p_wilcoxon for test in tests]), holm([test.p_t for test in tests]), strict=True)
    rows = [
        [*pair, test.pairs, test.difference, *(test.ci95 or (None, None)), test.cohens_dz, test.rank_biserial]
        + [None if one is None else PValue(one) for one in p]
        for pair, test, p in zip(names, tests, corrected, strict=True)
    ]
    header = ("first", "second", "n", "difference", "95% from", "to", "dz", "rank-biserial", "p Wilcoxon", "p t-test")
    caption = (
        f"Each difference is the first run minus the second, paired over {units}. The p-values have Holm's "
        f"correction. {about_the_tests(metric)}"
    )
    return Table("paired_tests", header, rows, caption), warnings


def _is_unfinished(run: StoredRun) -> bool:
    is_choosing = len(run.record.candidates) > 1 and run.record.status != "finished"
    return is_choosing or len(run.chosen()) < len(run.record.folds)


def _folds(run: StoredRun) -> list[frozenset[str] | None]:
    """Return the units that each fold tests, or None for a fold that has no result."""
    tested = {fit.fold: frozenset(fit.predictions().unit.tolist()) for fit in run.chosen()}
    return [tested.get(fold) for fold in range(len(run.record.folds))]


def _are_alike(first: list[frozenset[str] | None], second: list[frozenset[str] | None]) -> bool:
    """Tell whether two runs have the same folds, as far as both have come."""
    if None not in first + second:
        return set(first) == set(second)
    return len(first) == len(second) and all(a == b for a, b in zip(first, second, strict=True) if a and b)
