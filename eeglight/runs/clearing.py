"""Removing the files of a run folder that no longer describe it."""

from pathlib import Path

from eeglight.runs import controls, results


def clear_results(folder: Path) -> None:
    """Before new fits are trained, remove the scores of what the folder held until now."""
    for name in (*results.FILES, "report.html"):
        (folder / name).unlink(missing_ok=True)
    clear_controls(folder)


def clear_controls(folder: Path) -> None:
    """Until the controls are run again, their scores belong to what the folder held before."""
    for summary in folder.glob(f"{controls.FOLDER}/*/summary.json"):
        summary.unlink()
