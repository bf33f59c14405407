"""Worker processes on this machine, each with its GPUs or its share of the cores."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from eeglight.core.errors import require
from eeglight.core.progress import say
from eeglight.study.jobs import Job, PrepareJob
from eeglight.study.launchers.backlog import Backlog
from eeglight.study.launchers.base import ATTEMPTS, REPLY, Endings, Failure, Launcher, pack
from eeglight.study.launchers.environment import free_port, rank_environment, worker_environment
from eeglight.study.launchers.staffing import plan_staff
from eeglight.study.stacks import share_out
from eeglight.training.gpus import CROWDED, visible_gpus
from eeglight.training.settings import TrainSettings

_MOST_PREPARERS = 16  # beyond that the disk is the limit


class Node(NamedTuple):
    """This machine's place among the `total` machines that share a fit, and the address of their first rank."""

    rank: int = 0
    total: int = 1
    address: str = "127.0.0.1"
    port: int | None = None


class LocalLauncher(Launcher):
    """Runs jobs in worker processes on this machine. If there are more workers than GPUs, several share each GPU."""

    def __init__(self, workers: int | None, needs: TrainSettings, logs: Path, node: Node | None = None) -> None:
        gpus = visible_gpus()
        require(
            not gpus or needs.devices <= len(gpus),
            f"train.devices={needs.devices}, but {len(gpus)} GPUs are visible. Lower it, or see CUDA_VISIBLE_DEVICES.",
        )
        count, memory = plan_staff(workers, needs, gpus)
        self._workers = [_Worker(number, gpus, memory, logs, node or Node()) for number in range(count)]
        # Preparation needs no GPU, so it may also use the cores that the fits leave idle.
        cores = 0 if workers else min(plan_staff(None, PrepareJob.needs, []).workers, _MOST_PREPARERS)
        self._preparers = [_Worker(number, [], 0, logs, Node()) for number in range(count, cores)]
        self._backlog, self._feeders = Backlog((), ()), list[threading.Thread]()

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Failure | None]]:
        preparing = all(isinstance(job, PrepareJob) for job in jobs)
        for idle in () if preparing else self._preparers:
            idle.stop()
        bundles = share_out(jobs, len(self._workers))
        workers = (self._workers + self._preparers * preparing)[: len(bundles)]
        ended: queue.SimpleQueue[tuple[Job, Failure | None]] = queue.SimpleQueue()
        self._backlog = Backlog(bundles, (worker.place for worker in workers))
        self._feeders = [
            threading.Thread(target=self._feed, args=(worker, self._backlog, ended.put), daemon=True)
            for worker in workers
        ]
        for feeder in self._feeders:
            feeder.start()
        return (ended.get() for _ in jobs)

    def _feed(self, worker: "_Worker", backlog: Backlog, report: Callable[[tuple[Job, Failure | None]], None]) -> None:
        """Give a worker its bundles.

        A stack that crashes is tried again in two halves. A single job that crashes is tried `worker.attempts` times.
        """
        retries: list[tuple[list[Job], int]] = []
        while True:
            bundle, tries = retries.pop() if retries else (backlog.take(worker.place), 0)
            if not bundle:
                return
            crashed, crash = list[Job](), None
            for job, failure in zip(bundle, worker.run(bundle), strict=True):
                if not failure or failure.kind != "crash":
                    report((job, failure))
                elif job.stack and job.is_done():
                    report((job, None))
                else:
                    crashed, crash = [*crashed, job], failure
            if crash and worker.place and CROWDED.search(crash.message):
                if backlog.leave_to_others(worker.place, crashed + [job for jobs, _ in retries for job in jobs]):
                    return self._dismiss(worker)
                for idle in (other for other in list(self._workers) if other.place == worker.place):
                    idle.stop()  # they have finished, and still hold their memory
            if len(crashed) > 1:
                retries += [(crashed[0::2], tries), (crashed[1::2], tries)]
            elif crashed and tries + 1 < worker.attempts:
                retries.append((crashed, tries + 1))
            elif crashed:
                report((crashed[0], crash))

    def _dismiss(self, worker: "_Worker") -> None:
        say(f"GPU {worker.place} has no room for so many workers, so the run goes on with one fewer.")
        worker.close()
        self._workers.remove(worker)

    def abandon(self) -> None:
        self._backlog.clear()
        for feeder in self._feeders:
            feeder.join()

    def preview(self, needs: TrainSettings, fits: int) -> str:
        return f"Workers: {min(len(self._workers), fits)} on this machine."

    def close(self) -> None:
        for worker in self._workers + self._preparers:
            worker.close()


class _Worker:
    """One process, or one for each rank of a DDP fit. It starts with its first job, and again after a crash."""

    def __init__(self, number: int, gpus: list[str], memory: int, logs: Path, node: Node) -> None:
        self._number, self._gpus, self._memory, self._node = number, gpus, memory, node
        self.place = gpus[number % len(gpus)] if gpus else None  # under DDP no two workers have the same
        self.attempts = ATTEMPTS if node.total == 1 else 1  # one node cannot start over alone
        self._log = logs / f"worker-{node.rank + number}.log"
        self._processes: list[subprocess.Popen[bytes]] = []
        self._shape = (0, 0)
        self._closed = False
        self._lock = threading.RLock()

    def run(self, bundle: list[Job]) -> list[Failure | None]:
        try:
            with self._lock:
                if self._closed:
                    return [Failure("error", "The run was stopped.")] * len(bundle)
                if (shape := (bundle[0].needs.devices, bundle[0].needs.threads)) != self._shape:
                    self.stop()
                    self._start(*shape)
            endings = self._ask(pack(bundle))
        except Exception as error:
            return [Failure("error", f"The job could not be sent to a worker: {error!r}")] * len(bundle)
        failures = [endings.of(index) for index in range(len(bundle))]
        if any(failure and (failure.kind == "crash" or len(self._processes) > 1) for failure in failures):
            self.stop()
        return failures

    def _ask(self, packed: bytes) -> Endings:
        """Send a job to all ranks, and return as soon as one fails. The others would wait for that rank for ever."""
        replies: queue.SimpleQueue[Endings] = queue.SimpleQueue()

        def converse(process: subprocess.Popen[bytes]) -> None:
            assert process.stdin and process.stdout
            try:
                pickle.dump((packed, self._memory), process.stdin)
                process.stdin.flush()
                while process.stdout.readline() not in (REPLY, b""):
                    pass
                replies.put(pickle.load(process.stdout))
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                status = process.wait()
                hint = ", which often means too little memory" if status == -9 else ""
                crash = Failure("crash", f"The worker ended with status {status}{hint}. See {self._log}.")
                replies.put(Endings({}, crash))

        processes = list(self._processes)
        for process in processes:
            threading.Thread(target=converse, args=(process,), daemon=True).start()
        return next((reply for reply in (replies.get() for _ in processes) if any(reply)), Endings({}))

    def _start(self, ranks: int, threads: int) -> None:
        environment = dict(os.environ) | worker_environment(threads)
        if self._gpus:
            own = [self._gpus[(self._number * ranks + rank) % len(self._gpus)] for rank in range(ranks)]
            environment["CUDA_VISIBLE_DEVICES"] = ",".join(own)
        node, places = self._node, [dict[str, str]()]
        if (world_size := ranks * node.total) > 1:
            meeting = (node.address, node.port or free_port())
            places = [rank_environment(node.rank * ranks + i, ranks, world_size, *meeting) for i in range(ranks)]
        self._log.parent.mkdir(parents=True, exist_ok=True)
        with self._log.open("ab") as log:
            self._processes = [
                subprocess.Popen(
                    [sys.executable, "-P", "-m", "eeglight.study.launchers.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    env=environment | place,
                    start_new_session=True,  # only the coordinator handles Ctrl-C
                )
                for place in places
            ]
        self._shape = (ranks, threads)

    def stop(self) -> None:
        with self._lock:
            for process in self._processes:
                process.kill()
                with suppress(OSError):
                    process.__exit__(None, None, None)
            self._processes, self._shape = [], (0, 0)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self.stop()
