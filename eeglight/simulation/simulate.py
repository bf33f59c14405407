"""Running a corpus's simulator, and recognising its files afterwards."""

import shutil
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from eeglight.core.errors import require
from eeglight.core.files import cache_dir, read_json, write_json
from eeglight.core.hashing import code_version
from eeglight.core.registry import Factory, Registry

if TYPE_CHECKING:
    from eeglight.corpora.recording import Recording

SIMULATORS = Registry("simulator", "eeglight.simulation")
MARKER = "SIMULATED.json"


def register_simulator(corpus: str) -> Callable[[Factory], Factory]:
    """Register `simulate(folder, *, seed=0, settings...)`, whose defaults are the size of a demo.

    The corpus's reader must accept the folder as it would the real download.
    """
    return SIMULATORS.register(corpus)


def simulate(corpus: str, folder: Path, **settings: object) -> Path:
    """Write a simulated corpus into an empty folder, marked so that every run on it says SIMULATED."""
    choice = SIMULATORS.choose(corpus, settings)
    empty = not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))
    require(
        empty,
        f"{folder} is not an empty folder. Simulated files are never mixed with other files, so name a new folder.",
    )
    marker = {"format": 1, "corpus": corpus, "settings": choice.settings}
    write_json(folder / MARKER, marker)
    try:
        SIMULATORS.build(choice, folder)
    finally:
        if list(folder.iterdir()) == [folder / MARKER]:  # a refused setting leaves the folder empty for the next try
            (folder / MARKER).unlink()
    write_json(folder / MARKER, marker | {"finished": True})
    return folder


def demo_folder(corpus: str) -> Path:
    """Return the cached demo-sized simulation of a corpus."""
    from filelock import FileLock

    require(corpus in SIMULATORS.names(), f"The corpus '{corpus}' has no simulator, so --demo cannot run it.")
    folder = cache_dir() / "simulated" / f"{corpus}-{code_version(SIMULATORS.describe(corpus).module)[:8]}"
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder}.lock"):
        if not (read_json(folder / MARKER) or {}).get("finished"):
            shutil.rmtree(folder, ignore_errors=True)
            simulate(corpus, folder)
    return folder


def any_simulated(recordings: Iterable["Recording"]) -> bool:
    return is_simulated(file for recording in recordings for file in recording.source.files)


def is_simulated(files: Iterable[Path]) -> bool:
    """Tell whether any of the files lies in a folder that a simulator wrote."""
    folders = {parent for folder in {file.resolve().parent for file in files} for parent in (folder, *folder.parents)}
    return any((folder / MARKER).exists() for folder in folders)
