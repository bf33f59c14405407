"""One row for each run below a folder, cheap enough to ask for every few seconds."""

import json
import os
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError
from eeglight.core.files import read_json
from eeglight.objectives.choose import objective_named
from eeglight.runs import record
from eeglight.runs.fit_files import fit_folder
from eeglight.runs.pages import pages_within
from eeglight.runs.status import ACTIVITY, status_of

_DEEPEST = 4
_SUMMARY_START = 8192


def find_runs(root: Path) -> Iterator[tuple[Path, str]]:
    """Yield each `run` folder below the root, and the page of each `comparison` and `reproduction`.

    Links are not followed, and a run's own controls are not listed.
    """
    for folder, children, files in os.walk(root):
        if is_run := record.FILE in files or ACTIVITY in files:
            yield Path(folder), "run"
        elif "report.html" in files and "studies" in children:
            yield Path(folder, "report.html"), "reproduction"
        if "compare.html" in files:
            yield Path(folder, "compare.html"), "comparison"
        too_deep = len(Path(folder).relative_to(root).parts) >= _DEEPEST
        children[:] = [] if is_run or too_deep else sorted(name for name in children if not name.startswith("."))


def overview(folder: Path) -> dict[str, Any]:
    """Describe a run. It has `scores`, which are test scores, only once it has ended."""
    try:
        return _overview(folder)
    except (InputError, OSError) as error:
        return {"status": "unreadable", "errors": [str(error)]}
    except (AttributeError, KeyError, TypeError):
        return {"status": "unreadable", "errors": [f"A file in {folder} is damaged. {record.REPEAT}"]}


def version_of(path: Path) -> tuple[int, int, int] | None:
    """Return a value that changes whenever the file does, or None if there is no such file."""
    try:
        found = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return found.st_mtime_ns, found.st_size, found.st_ino


def _overview(folder: Path) -> dict[str, Any]:
    if not (written := version_of(folder / record.FILE)):
        about, status = read_json(folder / ACTIVITY) or {}, status_of(folder, None, None)
        data = {key: about[key] for key in ("corpus", "path")}
        row = {"experiment": about["experiment"], "data": data, "changed": (folder / ACTIVITY).stat().st_mtime}
        return row | {"status": status.word, "detail": status.detail, "live": status.is_live, "errors": []}
    stored, summary = _read(folder, written, version_of(folder / "summary.json"))
    status, objective = status_of(folder, stored, summary), objective_named(stored.objective)
    keys = {key for candidate in stored.candidates for key in candidate.fits if key}
    fits = (fit_folder(folder, key) for key in keys if status.word != "finished")
    waiting = [fit for fit in fits if not (fit / "result.json").exists()]
    failures = [failure["message"] for fit in waiting if (failure := read_json(fit / "failure.json"))]
    refusals = [candidate.error for candidate in stored.candidates if candidate.error and not any(candidate.fits)]
    test = summary["test"] if summary and status.word in ("finished", "failed") else {}
    return {
        "status": status.word,
        "detail": status.detail,
        "ends_at": status.ends_at,
        "live": status.is_live,
        "experiment": stored.experiment,
        "kind": stored.kind,
        "data": stored.data | {"simulated": stored.simulated, "channels": len(stored.data["channels"])},
        "classes": stored.classes,
        "held_out": stored.held_out,
        "stamps": stored.stamps,
        "concerns": stored.concerns or [],
        "candidates": len(stored.candidates),
        "done": len(keys) - len(waiting),
        "fits": len(keys) + stored.fits_to_come,
        "failed": len(failures),
        "errors": list(dict.fromkeys([*failures, *refusals]))[:3],
        "scores": [{"metric": m} | test[m] for m in (objective.headline, objective.second_metric) if m in test],
        "changed": written[0] / 1e9,
        "pages": pages_within(folder, keys),
    }


@lru_cache(maxsize=4096)
def _read(folder: Path, *_versions: object) -> tuple[record.Record, dict[str, Any] | None]:
    return record.Record.load(folder), _headline(folder / "summary.json")


def _headline(path: Path) -> dict[str, Any] | None:
    """Return two entries of a summary. They stand near its start, and a sweep's whole summary is slow to parse."""
    try:
        with path.open(encoding="utf-8") as file:
            start = file.read(_SUMMARY_START)
        entries = {key: start[start.index(heading := f'\n "{key}": ') + len(heading) :] for key in ("test", "fits")}
        return {key: json.JSONDecoder().raw_decode(text)[0] for key, text in entries.items()}
    except (FileNotFoundError, ValueError):
        return read_json(path)
