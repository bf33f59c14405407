"""Scores for each subject."""

from typing import Any

from matplotlib.figure import Figure

from eeglight.report.page import GREY, Picture, Section, Table
from eeglight.report.words import metric_name
from eeglight.runs.stored import StoredRun
from eeglight.scoring.further_metrics import is_lower_better
from eeglight.scoring.pairing import common_metric

ORDER = 20
_COLUMNS = (
    "windows",
    "accuracy",
    "balanced_accuracy",
    "sensitivity",
    "specificity",
    "f1",
    "auroc",
    "mae",
    "rmse",
    "r2",
    "pearson",
)
_MOST_NAMED = 50


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    if not (subjects := summary.get("per_subject")):
        return None
    columns = [column for column in _COLUMNS if column in ("windows", *run.objective.metrics)]
    rows = [[name, *(scores[column] for column in columns)] for name, scores in subjects.items()]
    table = Table("subjects", ("subject", *map(metric_name, columns)), rows)
    return Section("Subjects", [_ranked(run, subjects, summary["chance"]), table] if len(rows) > 4 else [table])


def _ranked(run: StoredRun, subjects: dict[str, dict[str, Any]], chance: dict[str, float]) -> Picture:
    metric = common_metric([subjects], run.objective)
    has_chance, is_error = metric != "accuracy", is_lower_better(metric)
    names = sorted(subjects, key=lambda name: subjects[name][metric], reverse=is_error)
    figure = Figure(figsize=(min(9, 3 + 0.22 * len(names)), 2.8))
    axes = figure.subplots()
    axes.plot([subjects[name][metric] for name in names], "o", markersize=5 if len(names) <= _MOST_NAMED else 2)
    if has_chance:
        axes.axhline(chance[metric], color=GREY, linestyle=":")
    shown = [name[:20] for name in names] if len(names) <= _MOST_NAMED else []
    axes.set_xticks(range(len(shown)), shown, rotation=60, ha="right", rotation_mode="anchor", fontsize=8)
    axes.set(ylim=(0, None) if is_error else (-0.03, 1.03), ylabel=metric_name(metric))
    return Picture("subjects", figure, "From worst to best." + " The dotted line is chance." * has_chance)
