"""What data was used, what was skipped, and which fits failed."""

from collections import Counter
from typing import Any

from eeglight.report.page import Block, Bullets, Section, Table
from eeglight.report.words import metric_name
from eeglight.runs.stored import StoredRun

ORDER = 60


def section(run: StoredRun, summary: dict[str, Any]) -> Section:
    record, blocks = run.record, list[Block]()
    failures = Counter(candidate.error for candidate in record.candidates if candidate.error)
    if notes := [*summary["notes"], *(f"{count} candidates had a fit fail: {why}" for why, count in failures.items())]:
        blocks.append(Bullets(notes))
    if record.skipped:
        rows = [[row["recording"], row["reason"], row["positive_spans"]] for row in record.skipped]
        blocks.append(Table("skipped", ("skipped", "why", f"{record.positive or 'positive'} spans lost"), rows))
    scores = {row["fold"]: row for row in summary.get("per_fold", ())}
    about = ["subject"] * record.per_subject + ["train", "val", "test"]
    results = ["candidate"] * (len(record.candidates) > 1) + [run.objective.headline, run.objective.second_metric]
    rows = [
        [number, *map(fold.get, about), *map(scores.get(number, {}).get, results)]
        for number, fold in enumerate(record.folds)
    ]
    header = ["fold", *about, *map(metric_name, results)]
    caption = (
        "The number of training, validation and test windows in each fold, and its test scores. splits.csv lists "
        "every time interval, so that you can audit the split yourself."
    )
    return Section("Data and folds", [*blocks, Table("folds", header, rows, caption)])
