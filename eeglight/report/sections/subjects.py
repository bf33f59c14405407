"""Scores for each subject."""

from typing import Any

from matplotlib.figure import Figure

from eeglight.report.page import GREY, Picture, Section, Table
from eeglight.report.words import metric_name
from eeglight.runs.stored import StoredRun

ORDER = 20
_COLUMNS = ("windows", "accuracy", "balanced_accuracy", "sensitivity", "specificity", "f1", "auroc")
_MOST_NAMED = 50


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    if not (subjects := summary.get("per_subject")):
        return None
    rows = [[name, *(scores[column] for column in _COLUMNS)] for name, scores in subjects.items()]
    table = Table("subjects", ("subject", *map(metric_name, _COLUMNS)), rows)
    return Section("Subjects", [_ranked(subjects, summary["chance"]), table] if len(rows) > 4 else [table])


def _ranked(subjects: dict[str, dict[str, Any]], chance: dict[str, float]) -> Picture:
    both_classes = all(scores["balanced_accuracy"] is not None for scores in subjects.values())
    metric = "balanced_accuracy" if both_classes else "accuracy"
    names = sorted(subjects, key=lambda name: subjects[name][metric])
    figure = Figure(figsize=(min(9, 3 + 0.22 * len(names)), 2.8))
    axes = figure.subplots()
    axes.plot([subjects[name][metric] for name in names], "o", markersize=5 if len(names) <= _MOST_NAMED else 2)
    if both_classes:
        axes.axhline(chance[metric], color=GREY, linestyle=":")
    shown = [name[:20] for name in names] if len(names) <= _MOST_NAMED else []
    axes.set_xticks(range(len(shown)), shown, rotation=60, ha="right", rotation_mode="anchor", fontsize=8)
    axes.set(ylim=(-0.03, 1.03), ylabel=metric_name(metric))
    return Picture("subjects", figure, "From worst to best." + " The dotted line is chance." * both_classes)
