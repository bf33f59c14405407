"""Tracking which fits the pages of `explain` and `stress` describe, so that a page is removed with its models."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from eeglight.core.files import read_json, write_json
from eeglight.core.progress import say
from eeglight.runs.stored import CANDIDATES, Fit, StoredRun

PAGES = ("explain", "stress")
_FITS = ".fits.json"


def mark_page(folder: Path, fits: Collection[Path]) -> None:
    write_json(folder / _FITS, {"format": 1, "fits": sorted(fit.name for fit in fits)})


def pages_within(run: Path, keys: Collection[str]) -> list[str]:
    """Return the pages that describe only fits among `keys`."""
    present = [name for name in PAGES if (run / name / "index.html").exists()]
    return [name for name in present if (fits := _fits_of(run / name)) and fits <= set(keys)]


def describes(folder: Path, fits: Collection[Fit]) -> bool:
    return _fits_of(folder) == {fit.folder.name for fit in fits}


def remove_stale_pages(run: StoredRun) -> None:
    """Remove the pages that describe models which the run no longer uses.

    Call this only for a finished run. If a run was merely interrupted, the user may still go back to the earlier
    settings, and the pages would then be valid again.
    """
    if not (chosen := run.chosen()):
        return
    own = {str(candidate.number): run.fits(candidate) for candidate in run.record.candidates}
    pages = {run.folder / name: chosen for name in PAGES} | {
        folder: own.get(folder.parent.name, [])
        for name in PAGES
        for folder in run.folder.glob(f"{CANDIDATES}/*/{name}")
    }
    for folder, current in pages.items():
        if _fits_of(folder) and not describes(folder, current):
            for name in ("figures", "tables"):
                shutil.rmtree(folder / name, ignore_errors=True)
            for name in ("index.html", ".page.json", _FITS):
                (folder / name).unlink(missing_ok=True)
            with suppress(OSError):
                folder.rmdir()
            say(
                f"Removed the page in {folder}, because it described other models. `eeglight {folder.name}` makes a "
                "new one."
            )


def _fits_of(folder: Path) -> set[str]:
    return set((read_json(folder / _FITS) or {}).get("fits", ()))
