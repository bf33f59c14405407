"""The results of a whole run, for the W&B run of its best candidate."""

import tempfile
from pathlib import Path
from typing import Any

from eeglight.core.settings import flatten
from eeglight.report.page import Picture, Table, house_style
from eeglight.report.sections import classification, regression, subjects, sweep
from eeglight.runs.events import beside_baseline
from eeglight.runs.stored import StoredRun


def add_results(tracked: Any, run: StoredRun, summary: dict[str, Any], with_models: bool) -> None:
    import wandb

    tracked.summary.update(flatten(summary["test"], "nested/"))
    if events := summary.get("events"):
        tracked.summary.update(flatten(beside_baseline(events), "nested/event_"))
    if not summary.get("per_fold"):
        return
    media: dict[str, Any] = {}
    if classes := run.record.classes:
        confusion = [[true, *row] for true, row in zip(classes, summary["confusion"], strict=True)]
        media["tables/confusion"] = wandb.Table(["true", *(f"as {name}" for name in classes)], confusion)
    with house_style(), tempfile.TemporaryDirectory() as scratch:
        sections = filter(None, (part.section(run, summary) for part in (subjects, classification, regression, sweep)))
        for block in (block for section in sections for block in section.blocks):
            if isinstance(block, Table):
                name = "nested_subjects" if block.name == "subjects" else block.name  # the candidate has its own
                media[f"tables/{name}"] = wandb.Table(list(block.header), [list(row) for row in block.rows])
            elif isinstance(block, Picture) and not isinstance(block.figure, str):
                block.figure.savefig(path := Path(scratch, f"{block.name}.png"), dpi=120)
                media[f"figures/{block.name}"] = wandb.Image(str(path), caption=" ".join(run.record.stamps) or None)
        tracked.log(media)
    if with_models:
        artifact = wandb.Artifact(f"model-{tracked.id}", "model", metadata={"stamps": run.record.stamps})
        for fit in run.chosen():
            # Weights alone: an SVM's support vectors are features of patients' windows.
            for name in ("model.json", "weights.npz"):
                artifact.add_file(str(fit.folder / name), f"fold-{fit.fold}/{name}")
        tracked.log_artifact(artifact)
