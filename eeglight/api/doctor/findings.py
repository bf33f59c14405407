"""What the doctor can tell without training: the machine, the cache, SLURM and W&B."""

import importlib.util
import platform
import shutil
import tempfile
from pathlib import Path
from typing import Literal, NamedTuple

from eeglight.core.disk import free_bytes, in_units
from eeglight.core.files import cache_dir
from eeglight.core.version import VERSION
from eeglight.study.launchers import resources
from eeglight.tracking.settings import choose_mode, obstacle
from eeglight.training.gpus import Card
from eeglight.training.settings import TrainSettings

_LEAST_MEMORY = 2 * 10**9
_LEAST_CACHE, _ROOMY_CACHE = 10**9, 20 * 10**9


class Finding(NamedTuple):
    """One line of the doctor's answer. The text of a `problem` ends with its cure."""

    verdict: Literal["ok", "note", "problem"]
    subject: str
    text: str


def of_system() -> Finding:
    text = f"eeglight {VERSION} and Python {platform.python_version()} on {platform.platform(terse=True)}."
    return Finding("ok", "System", text)


def of_memory(cards: list[Card]) -> Finding:
    memory, workers = resources.available_memory(), len(resources.plan_workers(None, TrainSettings(), cards))
    text = f"{in_units(memory)} free. Cores: {resources.usable_cores()}. Workers by default: {workers}."
    if memory >= _LEAST_MEMORY:
        return Finding("ok", "Memory", text)
    cure = "Close other programs, or on SLURM raise memory_gb in the cluster file."
    return Finding("problem", "Memory", f"{text} A run needs {in_units(_LEAST_MEMORY)}. {cure}")


def of_cache() -> Finding:
    folder, cure = cache_dir(), "Point EEGLIGHT_CACHE at a larger disk, or run `eeglight cache --clear`."
    if error := why_unwritable(folder):
        return Finding("problem", "Cache", f"{folder} cannot be written ({error}). Point EEGLIGHT_CACHE elsewhere.")
    if (free := free_bytes(folder)) is None:
        return Finding("note", "Cache", f"The disk of {folder} does not say how much is free.")
    text = f"{in_units(free)} free in {folder}."
    if free >= _ROOMY_CACHE:
        return Finding("ok", "Cache", text)
    return Finding("note" if free >= _LEAST_CACHE else "problem", "Cache", f"{text} CHB-MIT needs 15 GB. {cure}")


def why_unwritable(folder: Path) -> str | None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return error.strerror or str(error)
    return None


def of_slurm() -> Finding:
    if not (sbatch := shutil.which("sbatch")):
        return Finding("ok", "SLURM", "There is no sbatch here, so runs use this machine.")
    if not importlib.util.find_spec("submitit"):
        return Finding("note", "SLURM", f"{sbatch} is here. To use it, install the extra: pip install '.[slurm]'.")
    return Finding("ok", "SLURM", f"{sbatch} is here. `eeglight doctor --cluster FILE` checks a node.")


def of_wandb() -> Finding:
    mode, reason = choose_mode("online", simulated=False), obstacle(simulated=False)
    text = f"Nothing is uploaded: {reason}" if reason else "Runs on real data upload their settings and scores."
    return Finding("ok", "W&B", f"{mode.capitalize()}. {text}")
