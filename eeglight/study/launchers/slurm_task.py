"""What one array task does on its node: run its jobs in local workers, and write down how each one ended."""

import os
import signal
import sys
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from eeglight.core.files import write_json
from eeglight.study.jobs import FitJob
from eeglight.study.launchers.base import unpack
from eeglight.study.launchers.local import LocalLauncher
from eeglight.study.launchers.worker_handle import Node


def mail_path(folder: Path, task: str, key: str) -> Path:
    """Return the file in which a task says that it has `started`, or how the job with that key ended."""
    return folder / "mail" / f"{task}-{key}.json"


@dataclass(frozen=True)
class ArrayTask:
    name: str
    packed_jobs: bytes
    folder: Path
    workers: int | None

    def __call__(self) -> None:
        # submitit ignores SIGTERM, and the workers would be restarted until SIGKILL came.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
        jobs, node = unpack(self.packed_jobs), _this_node()
        write_json(mail_path(self.folder, self.name, "started"), {})
        launcher = LocalLauncher(1 if node else self.workers, jobs[0].needs, self.folder / "logs" / self.name, node)
        with closing(launcher):
            for job, failure in launcher.run([job for job in jobs if not job.is_done()]):
                if node and failure and failure.kind == "crash":
                    sys.exit(1)  # ends the other nodes too; the coordinator tries again
                if failure or not node or node.rank == 0:
                    write_json(mail_path(self.folder, self.name, job.key), {"failure": failure and asdict(failure)})
                if node and failure:
                    sys.exit(1)

    def checkpoint(self) -> Any:
        """Tell submitit how to requeue this task. All progress is on disk, so the same task simply continues.

        A task that has saved nothing since it started would only time out again, so the coordinator counts it as dead.
        """
        from submitit.helpers import DelayedSubmission

        started = mail_path(self.folder, self.name, "started")
        fits = [job.folder for job in unpack(self.packed_jobs) if isinstance(job, FitJob)]
        saved = [
            *started.parent.glob(f"{self.name}-*.json"),
            *(path for fit in fits for path in fit.glob("[!.]*.ckpt")),
        ]
        with suppress(FileNotFoundError):
            if not any(path.stat().st_mtime_ns > started.stat().st_mtime_ns for path in saved):
                return None
        return DelayedSubmission(self)


def _this_node() -> Node | None:
    """Return this node's place in a fit that spans several nodes."""
    from submitit import JobEnvironment

    job = JobEnvironment()
    if job.num_nodes == 1:
        return None
    address = os.environ.get("SLURM_LAUNCH_NODE_IPADDR") or job.hostnames[0]  # srun starts on the first node
    return Node(job.node, job.num_nodes, address, 15_000 + int(job.raw_job_id) % 15_000)
