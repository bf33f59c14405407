"""The candidates of a sweep side by side: their scores, their subjects, and paired tests against a reference."""

from dataclasses import asdict, replace
from typing import Any

from eeglight.config.naming import name_of, values_named, word_for
from eeglight.runs.record import Candidate
from eeglight.runs.stored import StoredRun
from eeglight.scoring.estimates import estimate
from eeglight.scoring.pairing import BySubject, comparable_metric, compare_subjects, scores_by
from eeglight.scoring.predictions import Predictions
from eeglight.scoring.statistics import holm

_MOST_VARIANTS = 32


def by_subject(run: StoredRun, predictions: Predictions, metric: str) -> BySubject:
    return BySubject.of(predictions, run.objective, metric, run.record.classes, run.record.per_subject)


def compare_variants(run: StoredRun) -> dict[str, Any] | None:
    """Return the `variants` of `summary.json`. It needs at least two candidates that finished every fold."""
    record = run.record
    finished = [c for c in record.candidates if len(run.fits(c)) == len(record.folds)]
    if len(finished) < 2:
        return None
    references, notes = _references(run, finished)
    shown = _best_of(run, finished, references)
    if len(shown) < len(record.candidates):
        notes.append(
            f"Of {len(record.candidates)} candidates, {len(finished)} have every fold, and {len(shown)} are shown"
            + ": those that validated best, and their references." * (len(shown) < len(finished))
            + "." * (len(shown) == len(finished))
        )
    predictions = {c.number: rows for c in shown if (rows := run.predictions(c))}
    metric = comparable_metric(predictions.values(), run.objective, record.metric)
    subjects = {number: by_subject(run, rows, metric) for number, rows in predictions.items()}
    tests = {
        c.number: compare_subjects(subjects[c.number], subjects[references[c.number]])
        for c in shown
        if references[c.number] != c.number
    }
    for key in ("p_wilcoxon", "p_t"):
        corrected = holm([getattr(test, key) for test in tests.values()])
        tests = {n: replace(test, **{key: p}) for (n, test), p in zip(tests.items(), corrected, strict=True)}  # type: ignore[arg-type]
    candidates = [
        {
            "number": c.number,
            "name": name_of(c.params),
            "params": c.params,
            "test": estimate(predictions[c.number], run.objective, record.per_subject),
            "per_fold": {
                str(fold): scores[metric]
                for fold, scores in scores_by(predictions[c.number], run.objective, "fold").items()
            },
            "per_subject": subjects[c.number].scores,
            "reference": references[c.number],
            "paired": asdict(tests[c.number]) if c.number in tests else None,
        }
        for c in shown
    ]
    return {"metric": metric, "notes": notes, "candidates": candidates}


def _references(run: StoredRun, finished: list[Candidate]) -> tuple[dict[int, int], list[str]]:
    """Map each candidate's number to that of its reference. A candidate with no reference maps to itself.

    `sweep.reference` gives values to some axes, and the reference keeps the candidate's own values on the others.
    """
    name, numbers = run.tree["sweep"].get("reference"), [candidate.number for candidate in finished]
    if name is None or name in map(str, numbers):
        return dict.fromkeys(numbers, numbers[0] if name is None else int(name)), []
    if name.isdecimal() or not (values := values_named(name, [candidate.params for candidate in finished])):
        note = f"sweep.reference={name} names no candidate that has every fold, so the first one is the reference."
        return dict.fromkeys(numbers, numbers[0]), [note]

    def is_reference(other: Candidate, own: Candidate) -> bool:
        return all(
            word_for(value) in values[axis] if axis in values else value == own.params[axis]
            for axis, value in other.params.items()
        )

    return {c.number: next((other for other in finished if is_reference(other, c)), c).number for c in finished}, []


def _best_of(run: StoredRun, finished: list[Candidate], references: dict[int, int]) -> list[Candidate]:
    """Keep the candidates of a large grid that validated best, because each row of the table costs a bootstrap."""
    done = {candidate.number for candidate in finished}
    best = [candidate.number for candidate in run.ranked() if candidate.number in done][:_MOST_VARIANTS]
    wanted = {*best, *(references[number] for number in best)}
    return [candidate for candidate in finished if candidate.number in wanted]
