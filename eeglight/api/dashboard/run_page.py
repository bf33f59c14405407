"""The content of a run's page: its candidates, fits and curves. All of it comes from validation data."""

import os
import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.files import read_json
from eeglight.report.words import metric_name, setting
from eeglight.runs.curves import Curves, mean_curves
from eeglight.runs.fit_files import FitResult, fit_folder
from eeglight.runs.importance import Landscape
from eeglight.runs.record import Candidate
from eeglight.runs.stored import Fit, StoredRun
from eeglight.runs.watching import WAITING, FitState, FitWatcher
from eeglight.scoring.further_metrics import is_lower_better

_MOST_MEANS = 16
_MOST_LINES = 120
_MOST_RUNNING = 32
_MOST_LOGS = 3
_LOG_BYTES = 6000


class WatchedRun(StoredRun):
    """A run as it is at one moment. It reads no fit twice, and so can be asked again and again."""

    def __init__(self, folder: Path, watcher: FitWatcher) -> None:
        super().__init__(folder)
        self.states = watcher.look(key for candidate in self.record.candidates for key in candidate.fits)
        self._fits: dict[int, list[Fit]] = {}

    def fits(self, candidate: Candidate) -> list[Fit]:
        if candidate.number not in self._fits:
            self._fits[candidate.number] = super().fits(candidate)
        return self._fits[candidate.number]

    def result(self, key: str | None) -> FitResult | None:
        fit = self.states.get(key or "", WAITING)
        return FitResult(fit.val, fit.history, {}, [], "", fit.seconds or 0, {}) if fit.state == "done" else None

    def states_of(self, candidate: Candidate) -> list[FitState]:
        return [self.states.get(key or "", WAITING) for key in candidate.fits]


def grid(run: WatchedRun, is_live: bool) -> dict[str, Any]:
    """Return each candidate with a cell for each fold: `[state, validation score or epochs so far]`."""
    record, names = run.record, run.brief_names()

    def cell(candidate: Candidate, key: str | None, fit: FitState) -> list[Any]:
        if fit.state == "done":
            return ["done", fit.val.get(record.metric)]
        if fit.state == "running":
            return ["running" if is_live else "interrupted", len(fit.history)]
        return ["skipped" if not key and candidate.state != "running" else fit.state, None]

    best = run.best()
    return {
        "metric": metric_name(record.metric),
        "lower_is_better": is_lower_better(record.metric),
        "folds": [record.fold_name(fold) for fold in range(len(record.folds))],
        "best": best and best.number,
        "rows": [
            {
                "number": c.number,
                "name": names[c.number] if c.params else record.experiment,
                "state": "stopped" if c.state == "running" and not is_live else c.state,
                "error": None if any(c.fits) else c.error,
                "val": run.val_score(c),
                "cells": [cell(c, key, fit) for key, fit in zip(c.fits, run.states_of(c), strict=True)],
            }
            for c in record.candidates
        ],
    }


def landscape(run: WatchedRun) -> dict[str, Any] | None:
    """Return the validation score against each swept setting, over the folds that all started candidates have."""
    if not (found := Landscape.of(run)):
        return None
    scores, axes = found.repeats.scores.mean(axis=1), []
    steps = run.tree["sweep"]["method"] == "one_at_a_time"
    for one in found.settings:
        at_default = [other.level == other.level[0] for other in found.settings if other is not one and steps]
        rows = np.all([np.ones(len(scores), bool), *at_default], axis=0)
        across = np.array(one.values if one.is_numeric else list(map(setting, one.values)))
        levels = [rows & (one.level == level) for level in np.unique(one.level[rows])]
        axes.append(
            {
                "name": one.name,
                "numeric": one.is_numeric,
                "x": across[rows].tolist(),
                "y": scores[rows].tolist(),
                "mean_x": [(across[own].mean() if one.is_numeric else across[own][0]).item() for own in levels],
                "mean_y": [scores[own].mean().item() for own in levels],
            }
        )
    return {"folds": found.folds, "by_subject": run.record.per_subject, "one_at_a_time": steps, "axes": axes}


def curves(run: WatchedRun, is_live: bool, number: int | None) -> dict[str, Any]:
    """Return the curves of one candidate's folds or, by default, each candidate's mean and the fits that run now."""
    candidates, names = run.record.candidates, run.brief_names()
    chosen = candidates[number] if number is not None else candidates[0] if len(candidates) == 1 else None
    if chosen:
        fits = list(enumerate(run.states_of(chosen)))
        ended = [(fold, fit) for fold, fit in fits if fit.state == "done" and fit.history]
        shown = [*[(n, fit) for n, fit in fits if fit.history and fit.state != "done"], *ended][:_MOST_LINES]
        kinds = {"done": "fold", "running": "running" if is_live else "cut", "failed": "cut"}
        lines = [(f"fold {run.record.fold_name(n)}", kinds[f.state], 0, f.curves) for n, f in shown]
        return panels([*lines, (f"mean of {len(ended)} folds", "mean", 0, _mean(run, chosen))])
    sign = 1 if is_lower_better(run.record.metric) else -1
    scored = sorted((sign * score, c.number) for c in candidates if (score := run.val_score(c)) is not None)
    numbers = sorted(number for _, number in scored[:_MOST_MEANS])
    lines = [(names[n], "mean", n, _mean(run, candidates[n])) for n in numbers]
    running = [(c, n, fit) for c in candidates for n, fit in enumerate(run.states_of(c)) if fit.state == "running"]
    lines += [
        (f"{names[c.number]}, fold {run.record.fold_name(n)}", "running", c.number, fit.curves)
        for c, n, fit in running[: _MOST_RUNNING * is_live]
    ]
    return panels(lines) | {"left_out": len(scored) - len(numbers)}


def panels(lines: list[tuple[str, str, int, Curves]]) -> dict[str, Any]:
    """Sort lines, each `(name, kind, colour, curves)`, into one panel for each logged value of each stage."""
    found: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
    for name, kind, colour, own in lines:
        for key, curve in own.items():
            points = {"x": list(curve), "y": [float(f"{value:.5g}") for value in curve.values()]}
            found[key].append({"name": name, "kind": kind, "colour": colour} | points)
    first = ("val_loss", "train_loss")
    order = sorted(found, key=lambda key: first.index(key[1]) if key[1] in first else 2 + (key[1] == "lr"))
    return {"panels": [{"stage": stage, "name": name, "lines": found[stage, name]} for stage, name in order]}


def fit_details(run: WatchedRun, number: int, fold: int, inside: Callable[[Path], Path]) -> dict[str, Any]:
    """Return one fit's scores and curves and, if it failed, its error and log. `inside` refuses foreign paths."""
    candidate = run.record.candidates[number]
    fit, key = run.states_of(candidate)[fold], candidate.fits[fold]
    details = {
        "val": {metric_name(metric): value for metric, value in fit.val.items()},
        "seconds": fit.seconds,
        "error": fit.error or (None if key else candidate.error),
        **panels([(f"fold {run.record.fold_name(fold)}", "mean", 0, fit.curves)]),
    }
    if key and fit.state == "failed":
        failure = read_json(inside(fit_folder(run.folder, key) / "failure.json")) or {}
        details |= {"trace": failure.get("trace"), "logs": _logs(run.folder, fit.error or "", inside)}
    return details


def _mean(run: WatchedRun, candidate: Candidate) -> Curves:
    return mean_curves([fit.curves for fit in run.states_of(candidate) if fit.state == "done"])


def _logs(folder: Path, error: str, inside: Callable[[Path], Path]) -> list[dict[str, str]]:
    """Return the end of the log that the error names, or else of the latest logs. A worker logs all its fits."""
    every = [path for pattern in ("logs/*.log", "slurm/**/*.err", "slurm/**/*.out") for path in folder.glob(pattern)]
    written = [path for path in every if not path.is_symlink() and path.stat().st_size]
    latest = sorted(written, key=lambda path: -path.stat().st_mtime)
    logs = []
    for path in ([path for path in latest if path.name in error] or latest)[:_MOST_LOGS]:
        with inside(path).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _LOG_BYTES))
            text = re.sub(r"\x1b\[[0-9;]*\w", "", file.read().decode(errors="replace"))
        logs.append({"name": path.relative_to(folder).as_posix(), "text": text})
    return logs
