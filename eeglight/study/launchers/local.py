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

from eeglight.core.disk import in_units
from eeglight.core.errors import LESS_MEMORY, require
from eeglight.core.progress import say
from eeglight.study.jobs import Job, PrepareJob
from eeglight.study.launchers.backlog import Backlog, Bundle
from eeglight.study.launchers.base import ATTEMPTS, REPLY, Endings, Failure, Launcher, pack
from eeglight.study.launchers.environment import free_port, rank_environment, worker_environment
from eeglight.study.launchers.resources import Share, plan_workers
from eeglight.study.stacks import share_out
from eeglight.training.gpus import cards, visible_gpus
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
        found, node = cards(visible_gpus()), node or Node()
        require(
            not found or needs.devices <= len(found),
            f"train.devices={needs.devices}, but {len(found)} GPUs are visible. Lower it, or see CUDA_VISIBLE_DEVICES.",
        )
        shares = plan_workers(workers, needs, found)
        self._workers = [_Worker(number, share, logs, node) for number, share in enumerate(shares)]
        used = {gpu for share in shares for gpu in share.gpus[: needs.devices]}
        self._passed_over = [
            f"GPU {card.id} has only {in_units(card.free or 0)} free, so it is not used."
            for card in found
            if card.is_full and card.id not in used
        ]
        # Preparation needs no GPU, so it may also use the cores that the fits leave idle.
        cores = 0 if workers else min(len(plan_workers(None, PrepareJob.needs, [])), _MOST_PREPARERS)
        self._preparers = [_Worker(number, Share((), 0), logs, Node()) for number in range(len(shares), cores)]
        attempts = ATTEMPTS if node.total == 1 else 1  # one node cannot start over alone
        self._backlog = Backlog({worker.number: worker.gpu for worker in self._workers}, attempts)
        self._feeders: list[threading.Thread] = []

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Failure | None]]:
        self.abandon()
        preparing = all(isinstance(job, PrepareJob) for job in jobs)
        for idle in () if preparing else self._preparers:
            idle.stop()
        while self._passed_over and not preparing:
            say(self._passed_over.pop(0))
        self._backlog.fill(share_out(jobs, sum(self._backlog.is_in_use(worker.number) for worker in self._workers)))
        ended: queue.SimpleQueue[tuple[Job, Failure | None]] = queue.SimpleQueue()
        # The first bundles are dealt in order, so that a few of them go to different GPUs and to running processes.
        self._feeders = [
            threading.Thread(
                target=self._feed, args=(worker, self._backlog.take(worker.number, wait=False), ended.put), daemon=True
            )
            for worker in self._workers + self._preparers * preparing
        ]
        for feeder in self._feeders:
            feeder.start()
        return (ended.get() for _ in jobs)

    def _feed(
        self, worker: "_Worker", first: Bundle | None, report: Callable[[tuple[Job, Failure | None]], None]
    ) -> None:
        while bundle := first or self._backlog.take(worker.number):
            first, unfinished, crash = None, list[Job](), None
            for job, failure in zip(bundle.jobs, worker.run(bundle.jobs), strict=True):
                if not failure or failure.kind not in ("crash", "gpu"):
                    report((job, failure))
                elif job.stack and job.is_done():
                    report((job, None))
                else:
                    unfinished, crash = [*unfinished, job], failure
            if final := self._backlog.settle(worker.number, bundle, unfinished, crash):
                for job in unfinished:
                    report((job, final))

    def abandon(self) -> None:
        self._backlog.abandon()
        for feeder in self._feeders:
            feeder.join()

    def preview(self, needs: TrainSettings, fits: int) -> str:
        return " ".join([f"Workers: {min(len(self._workers), fits)} on this machine.", *self._passed_over])

    def close(self) -> None:
        self._backlog.abandon()
        for worker in self._workers + self._preparers:
            worker.close()


class _Worker:
    """One process, or one for each rank of a DDP fit. It starts with its first job, and again after a crash."""

    def __init__(self, number: int, share: Share, logs: Path, node: Node) -> None:
        self.number, self._share, self._node = number, share, node
        self.gpu = share.gpus[0] if share.gpus else None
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
        if any(failure and (failure.kind in ("crash", "gpu") or len(self._processes) > 1) for failure in failures):
            self.stop()
        return failures

    def _ask(self, packed: bytes) -> Endings:
        """Send a job to all ranks, and return as soon as one fails. The others would wait for that rank for ever."""
        replies: queue.SimpleQueue[Endings] = queue.SimpleQueue()

        def converse(process: subprocess.Popen[bytes]) -> None:
            assert process.stdin and process.stdout
            try:
                pickle.dump((packed, self._share.memory), process.stdin)
                process.stdin.flush()
                while process.stdout.readline() not in (REPLY, b""):
                    pass
                replies.put(pickle.load(process.stdout))
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                status = process.wait()
                hint = f" That often means too little memory. {LESS_MEMORY}" if status == -9 else ""
                crash = Failure("crash", f"The worker ended with status {status}. See {self._log}.{hint}")
                replies.put(Endings({}, crash))

        processes = list(self._processes)
        for process in processes:
            threading.Thread(target=converse, args=(process,), daemon=True).start()
        return next((reply for reply in (replies.get() for _ in processes) if any(reply)), Endings({}))

    def _start(self, ranks: int, threads: int) -> None:
        environment = dict(os.environ) | worker_environment(threads)
        if self.gpu:
            environment["CUDA_VISIBLE_DEVICES"] = ",".join(self._share.gpus[:ranks])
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
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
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
