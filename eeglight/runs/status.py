"""How far a run has come. Every page that names a run's status gets it from here."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from eeglight.core.files import read_json, write_json
from eeglight.runs.controls import FOLDER
from eeglight.runs.folder import is_held
from eeglight.runs.record import Record
from eeglight.runs.stored import StoredRun

ACTIVITY = "activity.json"
"""This file exists while a command works in the folder. It holds what `run.json` cannot say, or cannot say yet."""


@dataclass(frozen=True)
class Status:
    """`detail` completes `word` for a reader. `ends_at` is the expected end, in seconds since 1970."""

    word: Literal["preparing", "running", "finished", "failed", "stopped"]
    detail: str = ""
    ends_at: float | None = None

    @property
    def is_live(self) -> bool:
        return self.word in ("preparing", "running")


@contextmanager
def active(folder: Path, **about: Any) -> Iterator[None]:
    """Mark the folder as being worked in. `about` describes the run until it has a record."""
    write_json(folder / ACTIVITY, {"format": 1, "preparing": True} | about)
    try:
        yield
    finally:
        (folder / ACTIVITY).unlink(missing_ok=True)


def note_training(folder: Path, ends_at: float | None) -> None:
    """Note that the data is ready, and when the last fit is expected to end."""
    if activity := read_json(folder / ACTIVITY):
        write_json(folder / ACTIVITY, activity | {"preparing": False, "ends_at": ends_at})


def status_of(folder: Path, record: Record | None, summary: dict[str, Any] | None) -> Status:
    """Return the status. A run has finished only when its summary is written, which is after its controls."""
    activity = read_json(folder / ACTIVITY) or {}
    fits_are_done = record is not None and record.status == "finished"
    is_live = (bool(activity) or not (fits_are_done and summary)) and is_held(folder)
    if is_live and (activity.get("preparing") or not record):
        return Status("preparing", "reading and preparing the data")
    if not record:
        return Status("stopped", "while its data was prepared")
    if not fits_are_done:
        if is_live:
            return Status("running", "", activity.get("ends_at"))
        only_failures = record.fits["failed"] and not record.fits["trained"] + record.fits["reused"]
        return Status("failed" if only_failures else "stopped")  # such as a model that refuses the signal
    if summary:
        return Status("failed" if record.fits["failed"] or summary.get("fits", {}).get("failed") else "finished")
    ends, total = _ends_of_controls(folder, record), len(record.controls)
    if len(ends) < total:
        pace = (ends[-1] - ends[0]) / (len(ends) - 1) if len(ends) > 1 and is_live else None
        ends_at = ends[-1] + pace * (total - len(ends)) if pace else None
        return Status("running" if is_live else "stopped", f"{len(ends)} of {total} controls are done", ends_at)
    if is_live:
        return Status("running", "computing its scores")
    return Status("failed") if record.fits["failed"] else Status("stopped", "before its scores were written")


def shortfall(run: StoredRun) -> str | None:
    """Say what the run's scores still lack, or return None if they are final."""
    record, folds = run.record, len(run.chosen())
    keys = {key for candidate in record.candidates for key in candidate.fits if key}
    done = sum(run.result(key) is not None for key in keys)
    count = f"{folds} of {len(record.folds)} folds have a result"
    if len(record.candidates) > 1:
        count = f"{done} of {len(keys) + record.fits_to_come} fits have a result"
    if record.status == "finished" and (failed := record.fits["failed"]):
        return f"{failed} fit{'s' * (failed > 1)} failed. {count}, and the figures cover only those."
    if record.status != "finished" or folds < len(record.folds):
        return f"Unfinished: {count}, and the figures may still change."
    ended, total = len(_ends_of_controls(run.folder, record)), len(record.controls)
    if ended < total and not (run.folder / "summary.json").exists():
        return f"Unfinished: the run's own fits have ended, but only {ended} of its {total} controls have."
    return None


def _ends_of_controls(folder: Path, record: Record) -> list[float]:
    summaries = (folder / FOLDER / name / "summary.json" for name in record.controls)
    return sorted(path.stat().st_mtime for path in summaries if path.exists())
