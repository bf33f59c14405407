"""Removing the files of a run folder that no longer describe it."""

from pathlib import Path

from eeglight.runs import controls, results


def clear_results(folder: Path) -> None:
    """Remove the scores of the folder's earlier content, before new fits are trained."""
    for name in (*results.FILES, "report.html"):
        (folder / name).unlink(missing_ok=True)
    clear_controls(folder)


def clear_controls(folder: Path) -> None:
    """Remove the scores of the controls. Until they are run again, they describe the folder's earlier content."""
    for summary in folder.glob(f"{controls.FOLDER}/*/summary.json"):
        summary.unlink()
