"""One row for each run below a folder, cheap enough to ask for every few seconds."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError
from eeglight.core.files import read_json
from eeglight.objectives.choose import objective_named
from eeglight.runs import record
from eeglight.runs.fit_files import fit_folder
from eeglight.runs.folder import is_held
from eeglight.runs.pages import pages_within

_DEEPEST = 4


def find_runs(root: Path) -> Iterator[Path]:
    """Find the runs below a folder. Links are not followed, and a run's own controls are not listed."""
    for folder, children, files in os.walk(root):
        is_run = record.FILE in files
        if is_run:
            yield Path(folder)
        too_deep = len(Path(folder).relative_to(root).parts) >= _DEEPEST
        children[:] = [] if is_run or too_deep else sorted(name for name in children if not name.startswith("."))


def overview(folder: Path) -> dict[str, Any]:
    try:
        stored = record.Record.load(folder)
    except (InputError, OSError) as error:
        return {"status": "unreadable", "errors": [str(error)]}
    keys = {key for candidate in stored.candidates for key in candidate.fits if key}
    summary = read_json(folder / "summary.json") or {}
    if stored.status == "finished" and not stored.fits["failed"]:
        waiting = []
    else:
        waiting = [fit_folder(folder, key) for key in keys if not (fit_folder(folder, key) / "result.json").exists()]
    failures = [failure["message"] for fit in waiting if (failure := read_json(fit / "failure.json"))]
    status = "stopped" if stored.status == "running" and not is_held(folder) else stored.status
    scores, objective = summary.get("test", {}), objective_named(stored.objective)
    shown = (objective.headline, objective.second_metric)
    return {
        "experiment": stored.experiment,
        "corpus": stored.data["corpus"],
        "held_out": stored.held_out,
        "stamps": stored.stamps,
        "concerns": stored.concerns or [],
        "status": "failed" if status == "finished" and stored.fits["failed"] else status,
        "candidates": len(stored.candidates),
        "done": len(keys) - len(waiting),
        "fits": len(keys),
        "failed": len(failures),
        "errors": list(dict.fromkeys(failures))[:3],
        **{metric: scores.get(metric, {}).get("mean") for metric in shown},
        "ci95": scores.get(objective.headline, {}).get("ci95"),
        "changed": (folder / record.FILE).stat().st_mtime,
        "pages": pages_within(folder, keys),
    }
