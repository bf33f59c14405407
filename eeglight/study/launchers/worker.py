"""A long-lived worker. It imports torch only once, and then takes jobs from its standard input."""

import os
import pickle
import queue
import sys
import threading

from eeglight.core.errors import Terminated
from eeglight.core.garbage import collect_less_often
from eeglight.study.launchers.base import REPLY, attempt


def join_ranks() -> None:
    """Form the process group before any recipe runs, since recipes agree on values through it."""
    import torch.distributed

    if torch.cuda.is_available():
        torch.cuda.set_device(int(os.environ["LOCAL_RANK"]))
    backend = "nccl" if torch.cuda.is_available() else "gloo"
    rank, world_size = int(os.environ["EEGLIGHT_RANK"]), int(os.environ["WORLD_SIZE"])
    torch.distributed.init_process_group(backend, rank=rank, world_size=world_size)


def _listen(jobs: "queue.SimpleQueue[tuple[bytes, int]]") -> None:
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)  # the pipe closes however the coordinator ends, SIGKILL included


def main() -> None:
    collect_less_often()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a model prints goes to the log
    jobs: queue.SimpleQueue[tuple[bytes, int]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    if "EEGLIGHT_RANK" in os.environ:
        join_ranks()
    try:
        while True:
            replies.write(b"\n" + REPLY + pickle.dumps(attempt(*jobs.get())))
            replies.flush()
    except Terminated:
        os._exit(143)


if __name__ == "__main__":
    main()
