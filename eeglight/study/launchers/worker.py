"""A long-lived worker. It imports torch only once, and then takes jobs from its standard input."""

import os
import pickle
import queue
import sys
import threading
from pathlib import Path
from typing import BinaryIO

from eeglight.core.errors import Terminated
from eeglight.core.garbage import collect_less_often
from eeglight.study.launchers.base import REPLY, attempt

_STD_INPUT_HANDLE = -10


def join_ranks() -> None:
    """Form the process group before any recipe runs, since recipes agree on values through it."""
    import torch.distributed

    if torch.cuda.is_available():
        torch.cuda.set_device(int(os.environ["LOCAL_RANK"]))
    backend = "nccl" if torch.cuda.is_available() else "gloo"
    rank, world_size = int(os.environ["EEGLIGHT_RANK"]), int(os.environ["WORLD_SIZE"])
    torch.distributed.init_process_group(backend, rank=rank, world_size=world_size)


def _take_over_input() -> BinaryIO:
    """Return the pipe that brings the jobs, and leave an empty standard input to everything else.

    On Windows, loading SciPy's libraries waits for ever while another thread reads the standard input.
    """
    pipe = os.fdopen(os.dup(0), "rb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        ctypes.windll.kernel32.SetStdHandle(_STD_INPUT_HANDLE, ctypes.c_void_p(msvcrt.get_osfhandle(0)))
    return pipe


def _listen(pipe: BinaryIO, jobs: "queue.SimpleQueue[tuple[bytes, int]]") -> None:
    try:
        while True:
            jobs.put(pickle.load(pipe))
    finally:
        os._exit(0)  # the pipe closes however the coordinator ends, SIGKILL included


def main() -> None:
    collect_less_often()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a model prints goes to the log
    jobs: queue.SimpleQueue[tuple[bytes, int]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(_take_over_input(), jobs), daemon=True).start()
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
