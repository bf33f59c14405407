"""`summary.json`, `predictions.csv` and `trials.csv`, computed from the stored logits."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.config.space import as_scalar
from eeglight.core.files import check_format, read_json, write_json
from eeglight.core.hashing import code_version, digest
from eeglight.core.tables import stamped, write_csv
from eeglight.runs.controls import FOLDER, control_scores
from eeglight.runs.events import beside_baseline, event_scores, settle_concerns
from eeglight.runs.importance import importance
from eeglight.runs.stored import StoredRun
from eeglight.runs.variants import compare_variants
from eeglight.scoring.estimates import Estimate, chance, estimate, mean_scores
from eeglight.scoring.intervals import exact_intervals
from eeglight.scoring.predictions import Predictions

FORMAT = 1
FILES = ("summary.json", "predictions.csv", "trials.csv")


def write_results(run: StoredRun) -> bool:
    """Bring the three files up to date. Return whether anything but the count of fits has changed."""
    settle_concerns(run)
    path = run.folder / "summary.json"
    done = [[fit.result.files for fit in run.fits(candidate)] for candidate in run.record.candidates]
    controls = [(read_json(run.folder / FOLDER / name / FILES[0]) or {}).get("source") for name in run.record.controls]
    settings = run.tree | {"provenance": None}
    source = digest(asdict(run.record) | {"fits": None}, done, controls, settings, code_version(__name__))
    summary = read_json(path) or {}
    if summary.get("source") == source and summary.get("sizes") == _sizes(run):
        write_json(path, summary | {"fits": run.record.fits})
        return False
    predictions = run.predictions()
    write_tables(run, predictions, run.folder)
    write_json(path, summarise(run, predictions) | {"source": source, "sizes": _sizes(run)})
    return True


def write_tables(run: StoredRun, predictions: Predictions | None, folder: Path) -> None:
    _write_predictions(run, predictions, folder / "predictions.csv")
    _write_trials(run, folder / "trials.csv")


def settled_summary(run: StoredRun) -> dict[str, Any] | None:
    """Return `summary.json` if the three files are up to date: no fit has ended since, and no file was cut short."""
    summary = read_json(run.folder / FILES[0])
    if not summary or run.record.status != "finished":
        return None
    check_format(summary, FORMAT, run.folder / FILES[0])
    whole = summary.get("sizes") == _sizes(run)
    return summary if whole or not run.chosen() else None  # without the fits, the three files are all there is


def _sizes(run: StoredRun) -> list[int | None]:
    return [path.stat().st_size if (path := run.folder / name).exists() else None for name in FILES[1:]]


def summarise(run: StoredRun, predictions: Predictions | None) -> dict[str, Any]:
    record, best, chosen = run.record, run.best(), run.chosen()
    fit_notes = Counter(note for fit in chosen for note in fit.result.notes)
    now = run.tree["provenance"]["versions"]
    for name, version in (pair for fit in chosen for pair in fit.result.versions.items()):
        if version != now.get(name):
            fit_notes[f"The fit was made earlier, with {name} {version}."] += 1
    if len(record.candidates) > 1 and (blind := sum(not fit.result.val for fit in chosen)):
        fit_notes["Nothing was left to validate on, so the first candidate was taken."] = blind
    if predictions and record.classes:
        folds = [rows for _, rows in predictions.by("fold")]
        if constant := sum(len(set(rows.decided)) == 1 < len(set(rows.label)) for rows in folds):
            fit_notes["The model gave one class for every test window. AUROC shows whether it ranks them."] = constant
    summary = {
        "format": FORMAT,
        "experiment": record.experiment,
        "simulated": record.simulated,
        "leaky": record.leaky,
        "adapted": record.adapted,
        "shuffled_labels": record.shuffled_labels,
        "concerns": record.concerns,
        "complete": record.status == "finished" and len(chosen) == len(record.folds),
        "objective": record.objective,
        "classes": record.classes,
        "positive": record.positive,
        "held_out": record.held_out,
        "fits": record.fits,
        "best_params": best.params if best else {},
        "test": {metric: {"mean": None, "std": None, "ci95": None} for metric in run.objective.metrics},
        "notes": [*record.notes, *(f"In {n} of {len(chosen)} folds: {note}" for note, n in fit_notes.items())],
        "skipped": record.skipped,
        "rejected": record.rejected,
    }
    if not predictions or not best:
        return summary
    objective, by_recording = run.objective, predictions.per_recording(run.objective)

    def means(rows: Predictions) -> dict[str, Any]:
        return {"windows": len(rows)} | mean_scores(rows, objective)

    candidates = {fit.fold: fit.candidate.number for fit in chosen}
    estimates, averaged_over = (
        estimate(predictions, objective, record.per_subject),
        _averaged_over(run, predictions),
    )
    return summary | {
        "test": estimates,
        "controls": control_scores(run, estimates),
        "resampled_units": len(np.unique(predictions.subject if averaged_over == "subjects" else predictions.unit)),
        "averaged_over": averaged_over,
        "chance": chance(predictions, objective, record.per_subject),
        "best_candidate": {"number": best.number, "val": run.val_scores(best), "test": run.test_scores(best)},
        "sweep_metric": run.further_metric
        and {"name": record.metric, "test": run.further_test_scores(chosen)[record.metric]},
        "variants": compare_variants(run),
        "importance": importance(run),
        "per_recording": by_recording and estimate(by_recording, objective, record.per_subject),
        "pooled_by_subject": _pooled_by_subject(run, predictions),
        "per_group": {
            name: {"subjects": len(np.unique(rows.subject)), "windows": len(rows), "test": estimate(rows, objective)}
            for name, recordings in record.groups.items()
            if len(rows := predictions[np.isin(predictions.recording, recordings)])
        },
        "events": event_scores(run),
        **objective.details(predictions, record.classes),
        "per_fold": [{"fold": n, "candidate": candidates[n]} | means(rows) for n, rows in predictions.by("fold")],
        "per_subject": {name: means(rows) for name, rows in predictions.by("subject") if record.data["subjects"]},
    }


def _pooled_by_subject(run: StoredRun, predictions: Predictions) -> dict[str, Estimate] | None:
    """Return the scores of one answer for each person. They exist only where each person has one label."""
    people = predictions.per_subject(run.objective) if run.record.data["subjects"] else None
    if not people or len(np.unique(people.subject)) < 2:
        return None
    estimates = estimate(people, run.objective)
    for metric, (low, high) in (exact_intervals(people, run.objective.positive) if run.record.classes else {}).items():
        if isinstance(ends := estimates[metric]["ci95"], list):
            estimates[metric]["ci95"] = [min(low, ends[0]), max(high, ends[1])]
    return estimates


def _averaged_over(run: StoredRun, predictions: Predictions) -> str:
    if run.record.per_subject and len(np.unique(predictions.subject)) > 1:
        return "subjects"
    return "folds" if run.objective.averages_folds(predictions) else "pooled windows"


def _write_predictions(run: StoredRun, predictions: Predictions | None, path: Path) -> None:
    classes, objective = run.record.classes, run.objective
    header = ["fold", "subject", "recording", "start_s", "stop_s", "label", *objective.columns(classes)]
    columns = []
    if predictions:
        seconds = predictions.start_s.round(6), predictions.stop_s.round(6)
        columns = [predictions.fold, predictions.subject, predictions.recording, *seconds]
        columns += [objective.labels(predictions, classes), *objective.answers(predictions.logits).T]
        if predictions.lean is not None:
            header, columns = [*header, "predicted"], [*columns, np.array(classes)[predictions.decided]]
    write_csv(path, *stamped(header, zip(*(column.tolist() for column in columns), strict=True), run.record.stamps))


def _write_trials(run: StoredRun, path: Path) -> None:
    events = {c.number: beside_baseline(scores) for c in run.record.candidates if (scores := run.event_scores(c))}
    event_metrics = next(iter(events.values()), ())
    rows = [
        {"trial": candidate.number, "state": candidate.state, "folds": len(run.fits(candidate))}
        | {name: as_scalar(value) for name, value in candidate.params.items()}
        | {f"val_{metric}": value for metric, value in run.val_scores(candidate).items()}
        | {f"test_{metric}": value for metric, value in run.test_scores(candidate).items()}
        | {f"test_event_{metric}": events.get(candidate.number, {}).get(metric) for metric in event_metrics}
        | {"error": candidate.error, "stamp": " ".join(run.record.stamps)}
        for candidate in run.record.candidates
    ]
    write_csv(path, list(rows[0]) if rows else ["trial"], (list(row.values()) for row in rows))
