"""Worker processes on this machine, each with its GPUs or its share of the cores."""

import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from eeglight.core.disk import in_units
from eeglight.core.errors import require
from eeglight.core.progress import say
from eeglight.study.jobs import Job, PrepareJob
from eeglight.study.launchers.backlog import Backlog, Bundle
from eeglight.study.launchers.base import ATTEMPTS, Failure, Launcher
from eeglight.study.launchers.bundles import share_out
from eeglight.study.launchers.resources import Share, plan_workers
from eeglight.study.launchers.worker_handle import Node, Worker
from eeglight.training.gpus import cards, visible_gpus
from eeglight.training.settings import TrainSettings

_MOST_PREPARERS = 16  # beyond that the disk is the limit


class LocalLauncher(Launcher):
    """Runs jobs in worker processes on this machine. If there are more workers than GPUs, several share each GPU."""

    def __init__(self, workers: int | None, needs: TrainSettings, logs: Path, node: Node | None = None) -> None:
        found, node = cards(visible_gpus()), node or Node()
        require(
            not found or needs.devices <= len(found),
            f"train.devices={needs.devices}, but {len(found)} GPUs are visible. Lower it, or see CUDA_VISIBLE_DEVICES.",
        )
        shares = plan_workers(workers, needs, found)
        self._workers = [Worker(number, share, logs, node) for number, share in enumerate(shares)]
        used = {gpu for share in shares for gpu in share.gpus[: needs.devices]}
        self._passed_over = [
            f"GPU {card.id} has only {in_units(card.free or 0)} free, so it is not used."
            for card in found
            if card.is_full and card.id not in used
        ]
        # Preparation needs no GPU, so it may also use the cores that the fits leave idle.
        cores = 0 if workers else min(len(plan_workers(None, PrepareJob.needs, [])), _MOST_PREPARERS)
        self._preparers = [Worker(number, Share((), 0), logs, Node()) for number in range(len(shares), cores)]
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

    def _feed(self, worker: Worker, first: Bundle | None, report: Callable[[tuple[Job, Failure | None]], None]) -> None:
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
