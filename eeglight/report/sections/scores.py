"""Every score of the run. The table follows a sweep's curves, which answer the question that a sweep asks."""

from typing import Any

from eeglight.report.page import Block, Section, Table
from eeglight.report.words import metric_name
from eeglight.runs.stored import StoredRun

ORDER = 4


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    if not summary.get("per_fold"):
        return None
    tables: list[Block] = [_all_scores(summary, run.objective.chance_name)]
    if people := summary.get("pooled_by_subject"):
        rows = [[metric_name(metric), one["mean"], *(one["ci95"] or (None, None))] for metric, one in people.items()]
        caption = "Scores per person. Each person gets one answer: the mean over the windows of all their files."
        tables.append(Table("pooled_by_subject", ("metric", "mean", "95% from", "to"), rows, caption))
    return Section("Scores", tables)


def _all_scores(summary: dict[str, Any], chance_name: str) -> Table:
    by_recording = summary["per_recording"]
    rows = [
        [metric_name(metric), one["mean"], *(one["ci95"] or (None, None)), one["std"], summary["chance"].get(metric)]
        + ([by_recording[metric]["mean"]] if by_recording else [])
        for metric, one in summary["test"].items()
    ]
    header = ["metric", "mean", "95% from", "to", "std", chance_name] + ["per recording"] * bool(by_recording)
    of_class = f"those of the class {summary['positive']}" if summary["positive"] else "means over the classes"
    caption = f"Scores per window, over {summary['averaged_over']}."
    caption += f" Sensitivity, precision and F1 are {of_class}." * bool(summary["classes"])
    return Table("headline", header, rows, caption)
