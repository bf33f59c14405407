"""The scores of each site, device or data set that `split.by` held out."""

from typing import Any

from eeglight.report.page import Section, Table, cell
from eeglight.report.words import interval, metric_name
from eeglight.runs.stored import StoredRun

ORDER = 3


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    if not (groups := summary.get("per_group")):
        return None
    metrics, column = run.objective.key_metrics[:4], str(run.record.split_by)
    rows = [
        [name, one["subjects"], one["windows"], *(_with_interval(one["test"][metric]) for metric in metrics)]
        for name, one in groups.items()
    ]
    caption = (
        f"Each value of '{column}', scored by a model that never saw it. The 95% intervals allow for other people "
        "of the same group. How much a new group may differ shows in the spread between these rows."
    )
    header = (column, "people", "windows", *map(metric_name, metrics))
    return Section("Held-out groups", [Table("groups", header, rows, caption)])


def _with_interval(estimate: dict[str, Any]) -> str:
    return cell(estimate["mean"]) + f" ({interval(estimate)})" * bool(estimate["ci95"])
