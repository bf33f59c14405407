"""Removing the files of a run folder that no longer describe it."""

from collections.abc import Iterable
from pathlib import Path

from eeglight.runs import controls, results


def clear_results(folder: Path) -> None:
    """Remove the scores of the folder's earlier content, before new fits are trained."""
    _clear_own(folder)
    clear_controls(folder)


def clear_until_controlled(folder: Path, names: Iterable[str]) -> None:
    """Remove the run's scores if one of these controls has still to run, because they would pass for final."""
    if not all((folder / controls.FOLDER / name / "summary.json").exists() for name in names):
        _clear_own(folder)


def clear_attempt(fit: Path) -> None:
    """Remove what an earlier attempt left of a fit that is tried again, so that it shows as waiting."""
    for name in ("failure.json", "progress.json"):
        (fit / name).unlink(missing_ok=True)


def _clear_own(folder: Path) -> None:
    for name in (*results.FILES, "report.html"):
        (folder / name).unlink(missing_ok=True)


def clear_controls(folder: Path) -> None:
    """Remove the scores of the controls. Until they are run again, they describe the folder's earlier content."""
    for summary in folder.glob(f"{controls.FOLDER}/*/summary.json"):
        summary.unlink()
