"""The coordinator's side of a worker: starting its processes, sending them jobs, and noticing that they died."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from eeglight.core.errors import LESS_MEMORY
from eeglight.study.jobs import Job
from eeglight.study.launchers.base import REPLY, Endings, Failure, pack
from eeglight.study.launchers.environment import free_port, rank_environment, worker_environment
from eeglight.study.launchers.resources import Share


class Node(NamedTuple):
    """This machine's place among the `total` machines that share a fit, and the address of their first rank."""

    rank: int = 0
    total: int = 1
    address: str = "127.0.0.1"
    port: int | None = None


class Worker:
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
