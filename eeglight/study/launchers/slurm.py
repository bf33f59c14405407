"""SLURM job arrays, through submitit.

A submission is written to disk before it is made, and its tasks can be found by its job name. So if a coordinator dies
at any moment, the next one waits for those tasks and submits nothing twice. It learns how jobs ended from JSON files
and from `squeue`. It therefore needs no SLURM accounting, and loads no pickle.
"""

import os
import re
import shutil
import subprocess
import time
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError, import_extra, require
from eeglight.core.files import read_json, write_json
from eeglight.core.progress import say
from eeglight.study.jobs import FitJob, Job
from eeglight.study.launchers.base import ATTEMPTS, Failure, Launcher, pack
from eeglight.study.launchers.bundles import together
from eeglight.study.launchers.cluster import Cluster
from eeglight.study.launchers.environment import import_path
from eeglight.study.launchers.slurm_limits import cure_for_refusal, cure_for_waiting
from eeglight.study.launchers.slurm_task import ArrayTask, mail_path
from eeglight.training.settings import TrainSettings

_REQUEUES = 100
_LONGEST_POLL_S = 30
_LONGEST_SILENCE_S = 1800


class SlurmLauncher(Launcher):
    def __init__(self, cluster: Cluster, workers: int | None, run: Path) -> None:
        self._cluster, self._workers, self._folder = cluster, workers, run.absolute() / "slurm"
        require(
            str(self._folder).isprintable() and not set("%\\") & set(str(self._folder)),
            f"SLURM reads % and \\ in a log path as patterns. Choose another --out than {run}.",
        )
        self._submitit = import_extra("submitit", "slurm", "--launcher slurm")
        self._tasks: dict[str, list[str]] = {}
        self._warned: set[str] = set()

    def preview(self, needs: TrainSettings, fits: int) -> str:
        class Offline(self._submitit.SlurmExecutor):  # type: ignore[name-defined]
            affinity = classmethod(lambda _: 1)  # a dry run needs no cluster

        executor = self._executor(Offline, "eeglight-<id>", needs, preparing=False)
        size = 1 if needs.nodes > 1 else self._cluster.jobs_per_task(fits, _max_array_size())
        tasks = -(-fits // size)
        executor.parameters["map_count"] = tasks if tasks > 1 else None
        script = executor._make_submission_file_text(executor._submitit_command_str, "")
        return f"Batch script, for {tasks} tasks of up to {size} fits:\n\n{script}"

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Failure | None]]:
        if not jobs:
            return iter(())
        _require_sbatch()
        pending = {job.key: job for job in jobs}
        known = (read_json(self._folder / "tasks.json") or {}).get("tasks", {})
        self._tasks = {task: known[task] for task in self._queued(known)}
        if adopted := pending.keys() & {key for keys in self._tasks.values() for key in keys}:
            say(f"Waiting for {len(adopted)} jobs that are already on the cluster.")
        return self._watch(pending)

    def run_once(self, task: Callable[[], None]) -> None:
        """Run a function as one job with the resources of a fit, and wait until that job has left the queue."""
        _require_sbatch()
        name, began = _new_job_name(), time.monotonic()
        self._tasks = {f"{name}_0": []}
        say(f"Submitted SLURM job {self._sbatch(name, [task], TrainSettings(), preparing=False)}, and waiting for it.")
        while self._queued(self._tasks):
            _pause(began)
        self._tasks = {}

    def close(self) -> None:
        if self._tasks and (names := _job_names(self._queued(self._tasks, patience_s=0))):
            say("Submitted jobs go on. To stop them: " + "; ".join(f"scancel --name {name}" for name in names))
        self._tasks = {}

    def _watch(self, pending: dict[str, Job]) -> Iterator[tuple[Job, Failure | None]]:
        deaths: Counter[str] = Counter()
        began, gone_before = time.monotonic(), set[str]()
        while pending:
            submitted = {key for keys in self._tasks.values() for key in keys}
            idle = [job for key, job in pending.items() if key not in submitted]
            for job in idle:
                if job.is_done():
                    yield pending.pop(job.key), None
            self._submit([job for job in idle if job.key in pending], suspects=set(deaths))
            _pause(began)
            gone = self._tasks.keys() - self._queued(self._tasks)
            yield from self._read_mail(pending)
            # This waits for a second look, because a shared file system may show a task's last files late.
            for task in gone & gone_before:
                left = [key for key in self._tasks.pop(task) if key in pending and not pending[key].is_done()]
                started = mail_path(self._folder, task, "started").exists()
                deaths.update(left[:1] if started else left)
                for key in (key for key in left if deaths[key] >= ATTEMPTS):
                    yield pending.pop(key), self._given_up(started)
            gone_before = gone
        self._tasks = {}

    def _given_up(self, started: bool) -> Failure:
        advice = (
            "An epoch must fit in the task's time and memory."
            if started
            else "The last task ended before eeglight started. Check 'setup' and 'python' in the cluster file."
        )
        return Failure(
            "crash", f"Its SLURM task ended without a result {ATTEMPTS} times. {advice} See the logs in {self._folder}."
        )

    def _read_mail(self, pending: dict[str, Job]) -> Iterator[tuple[Job, Failure | None]]:
        arrived = set((self._folder / "mail").glob("*.json"))
        for task, keys in self._tasks.items():
            for key in keys:
                path = mail_path(self._folder, task, key)
                if key in pending and path in arrived and (mail := read_json(path)):
                    failure = mail["failure"] and Failure(**mail["failure"])
                    if failure or pending[key].is_done():
                        yield pending.pop(key), failure

    def _submit(self, jobs: list[Job], suspects: set[str]) -> None:
        """Submit one array for each kind of need. A job that was running when its task died gets a task to itself."""
        arrays: dict[tuple[Any, ...], list[Job]] = defaultdict(list)
        for job in chain.from_iterable(together(jobs)):  # so that a task gets whole stacks
            arrays[type(job), job.needs.threads, job.needs.devices, job.needs.nodes, job.key in suspects].append(job)
        limit = _max_array_size() if jobs else 0
        for (*_, nodes, suspect), members in arrays.items():
            size = 1 if nodes > 1 or suspect else self._cluster.jobs_per_task(len(members), limit)
            packs = [members[first : first + size] for first in range(0, len(members), size)]
            for first in range(0, len(packs), limit):
                self._submit_array(packs[first : first + limit])

    def _submit_array(self, packs: list[list[Job]]) -> None:
        name, sample = _new_job_name(), packs[0][0]
        tasks = [ArrayTask(f"{name}_{i}", pack(jobs), self._folder, self._workers) for i, jobs in enumerate(packs)]
        self._tasks |= {task.name: [job.key for job in jobs] for task, jobs in zip(tasks, packs, strict=True)}
        write_json(self._folder / "tasks.json", {"format": 1, "tasks": self._tasks})
        number = self._sbatch(name, tasks, sample.needs, preparing=not isinstance(sample, FitJob))
        say(f"Submitted {sum(map(len, packs))} jobs in {len(packs)} tasks as SLURM job {number}.")

    def _sbatch(self, name: str, tasks: Sequence[Callable[[], None]], needs: TrainSettings, preparing: bool) -> str:
        """Submit the tasks as one array, and return its number."""
        executor = self._executor(self._submitit.SlurmExecutor, name, needs, preparing)
        try:
            with _environment_for_nodes():
                first = executor.submit_array(tasks)[0]
        except self._submitit.core.utils.FailedJobError as error:
            cure = cure_for_refusal(str(error), len(tasks))
            raise InputError(f"SLURM refused the job: {str(error).strip()}\n{cure}") from None
        return str(first.job_id.split("_")[0])

    def _executor(self, kind: Any, name: str, needs: TrainSettings, preparing: bool) -> Any:
        executor = kind(self._folder, max_num_timeout=_REQUEUES, python=self._cluster.python)
        executor.update_parameters(**self._cluster.parameters(name, needs, preparing))
        return executor

    def _queued(self, tasks: dict[str, list[str]], patience_s: float = _LONGEST_SILENCE_S) -> set[str]:
        """Return the tasks that SLURM still has. If the controller does not answer, assume that it has them all."""
        if not tasks:
            return set()
        names = ",".join(_job_names(tasks))
        command = ["squeue", "--noheader", "--array", "--all", "--format=%j|%K|%r", f"--name={names}"]
        deadline = time.monotonic() + patience_s
        while (listed := _ask(command)) is None:
            if not patience_s:
                return set(tasks)
            require(time.monotonic() < deadline, "squeue does not answer. Repeat the command when SLURM is back.")
            self._warn_once("squeue does not answer; waiting for it.")
            time.sleep(_LONGEST_POLL_S)
        queued = set()
        for name, index, reason in (line.split("|", 2) for line in listed.splitlines()):
            queued.add(f"{name}_{index if index.isdigit() else 0}")
            if cure := cure_for_waiting(reason):
                self._warn_once(
                    f"SLURM will not start {name} as it stands ({reason}). {cure} After a change to the cluster file, "
                    f"stop this command, run `scancel --name {name}`, and repeat the command."
                )
        return queued & tasks.keys()

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            say(message)


def _require_sbatch() -> None:
    require(shutil.which("sbatch"), "There is no sbatch here. Start on a SLURM login node, or use this machine.")


def _pause(began: float) -> None:
    """Ask SLURM less often the longer the wait has been."""
    time.sleep(min(_LONGEST_POLL_S, 0.5 + (time.monotonic() - began) / 60))


def _new_job_name() -> str:
    return f"eeglight-{uuid.uuid4().hex[:10]}"


def _job_names(tasks: Iterable[str]) -> list[str]:
    return sorted({task.rpartition("_")[0] for task in tasks})


def _ask(command: list[str]) -> str | None:
    own = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}  # a user's filters
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True, env=own).stdout
    except (OSError, subprocess.SubprocessError):
        return None


def _max_array_size() -> int:
    found = re.search(r"MaxArraySize\s*=\s*(\d+)", _ask(["scontrol", "show", "config"]) or "")
    return max(1, int(found[1])) if found else 1001


@contextmanager
def _environment_for_nodes() -> Iterator[None]:
    """Provide the environment that sbatch passes on. If the coordinator is itself a job, its allocation is left out."""
    before = os.environ.copy()
    for name in before if "SLURM_JOB_ID" in before else ():
        if name.startswith(("SLURM_", "SLURMD_", "SRUN_", "SUBMITIT_", "CUDA_VISIBLE")) and name != "SLURM_CONF":
            del os.environ[name]
    os.environ.update(import_path())
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
