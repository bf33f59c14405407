"""All of the doctor's checks, on this machine or in one short SLURM job."""

import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from eeglight.api.doctor import findings
from eeglight.api.doctor.devices import of_devices
from eeglight.api.doctor.findings import Finding
from eeglight.core.errors import require
from eeglight.core.files import cache_dir, read_json, write_json
from eeglight.study.launchers.cluster import Cluster, read_cluster
from eeglight.study.launchers.slurm import SlurmLauncher
from eeglight.training.gpus import cards, visible_gpus

_JOB_MINUTES = 15
_FILE_DELAY_S = 15  # a shared file system may show a job's last file late
_ANSWER = "findings.json"
_LONGEST_LOG_LINE = 200


def examine(cluster_file: Path | None = None) -> Iterator[Finding]:
    """Yield each finding as it is made. With a cluster's file, the machine that is checked is one of its nodes."""
    cluster = read_cluster(cluster_file) if cluster_file else None
    yield findings.of_slurm()
    yield findings.of_wandb()
    if cluster:  # the nodes must see this folder, as they must see a run's
        error = findings.why_unwritable(Path("runs"))
        require(not error, f"The folder runs cannot be written here ({error}). Start in a folder that all nodes see.")
        yield from _with_folder(Path("runs"), partial(_of_node, cluster))
    else:
        yield from _with_folder(None if findings.why_unwritable(cache_dir()) else cache_dir(), _of_this_machine)


def _with_folder(parent: Path | None, checks: Callable[[Path], Iterator[Finding]]) -> Iterator[Finding]:
    """Give the checks a folder for their files. It is kept only if they find a problem."""
    folder, has_problem = Path(tempfile.mkdtemp(prefix="doctor-", dir=parent)).absolute(), False
    try:
        for finding in checks(folder):
            has_problem |= finding.verdict == "problem"
            yield finding
    finally:
        if not has_problem or not any(folder.iterdir()):
            shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        yield Finding("note", "Logs", f"They are kept in {folder}.")


def _of_this_machine(folder: Path) -> Iterator[Finding]:
    found = cards(visible_gpus())
    yield findings.of_system()
    yield findings.of_memory(found)
    yield findings.of_cache()
    yield from of_devices(found, folder)


def _of_node(cluster: Cluster, folder: Path) -> Iterator[Finding]:
    if (cache := findings.of_cache()).verdict == "problem":
        yield cache
        return
    short = replace(cluster, time=str(min(cluster.minutes, _JOB_MINUTES)))
    with (
        tempfile.NamedTemporaryFile(prefix="doctor-", dir=cache_dir()) as marker,
        closing(SlurmLauncher(short, None, folder)) as launcher,
    ):
        launcher.run_once(_OnNode(folder, Path(marker.name).name, cluster.gpus))
    deadline = time.monotonic() + _FILE_DELAY_S
    while not (answer := read_json(folder / _ANSWER)) and time.monotonic() < deadline:
        time.sleep(1)
    yield from (Finding(*row) for row in answer["findings"]) if answer else [_of_silent_job(folder)]


def _of_silent_job(folder: Path) -> Finding:
    logs = [log.read_text(encoding="utf-8", errors="replace").strip() for log in folder.glob("slurm/*_log.out")]
    if not logs:
        cure = f"Either it was cancelled, or the node does not see {folder}. Start in a folder that all nodes see."
        return Finding("problem", "Node", f"The job left no log. {cure}")
    last = logs[0].rpartition("\n")[2][-_LONGEST_LOG_LINE:]
    cure = "Check 'setup', 'python' and 'memory_gb' in the cluster file."
    return Finding("problem", "Node", f"The job ended without an answer. Its log ends with '{last}'. {cure}")


@dataclass(frozen=True)
class _OnNode:
    """The SLURM job. `marker` is the name of a file that the login node has put in its cache."""

    folder: Path
    marker: str
    gpus: int

    def __call__(self) -> None:
        found = list(_of_this_machine(self.folder))
        if not (cache_dir() / self.marker).exists():
            cure = "Point EEGLIGHT_CACHE at a folder that all nodes see."
            found.append(Finding("problem", "Cache", f"The node does not see the login node's cache. {cure}"))
        if (visible := len(visible_gpus())) < self.gpus:
            cure = "Check 'partition' in the cluster file. In a container, add --nv to 'python'."
            found.append(Finding("problem", "GPU", f"The job asked for {self.gpus}, and sees {visible}. {cure}"))
        write_json(self.folder / _ANSWER, {"findings": found})
