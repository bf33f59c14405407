"""What launchers share: how a job is sent, attempted, and reported on."""

import errno
import pickle
import re
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from eeglight.config.schema import REGISTRIES
from eeglight.core.errors import InputError, LeakageError
from eeglight.training.settings import TrainSettings

if TYPE_CHECKING:
    from eeglight.study.jobs import Job

REPLY = b"eeglight reply\n"
"""Precedes each of a worker's replies: a site's start-up code may have printed before it."""
ATTEMPTS = 3
"""For a job whose process dies or runs out of memory. An ordinary exception would only happen again."""

# After a device fault, every later job of that process would fail at once.
_NEEDS_NEW_PROCESS = re.compile(r"^\w*(MemoryError|AcceleratorError)|CUDA error|CUBLAS_STATUS|CUDNN_STATUS|NCCL")


@dataclass(frozen=True)
class Failure:
    kind: Literal["input", "leak", "disk", "crash", "error"]
    message: str
    trace: str = ""

    def raise_if_fatal(self) -> None:
        """A leak or a full disk stops the whole run."""
        if self.kind == "leak":
            raise LeakageError(self.message)
        if self.kind == "disk":
            raise OSError(errno.ENOSPC, self.message)


class Launcher(ABC):
    @abstractmethod
    def run(self, jobs: Sequence["Job"]) -> Iterator[tuple["Job", Failure | None]]:
        """Yield each job once, as it ends."""

    def preview(self, needs: TrainSettings, fits: int) -> str:
        """What a dry run says of how the fits would be started."""
        return ""

    def close(self) -> None:  # noqa: B027
        """Release what this process holds."""


class InProcess(Launcher):
    """One job after another, here: for debuggers and tests."""

    def run(self, jobs: Sequence["Job"]) -> Iterator[tuple["Job", Failure | None]]:
        return ((job, attempt(job)) for job in jobs)


def attempt(job: "Job | bytes") -> Failure | None:
    try:
        (unpack(job)[0] if isinstance(job, bytes) else job)()
    except InputError as error:
        return Failure("input", str(error))
    except LeakageError as error:
        return Failure("leak", str(error))
    except Exception as error:
        if is_disk_full(error):
            return Failure("disk", str(error))
        message = f"{type(error).__name__}: {error}"
        return Failure("crash" if _NEEDS_NEW_PROCESS.search(message) else "error", message, traceback.format_exc())
    return None


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def pack(jobs: Sequence["Job"]) -> bytes:
    """Jobs with the user's own parts, for another process of this run. Run folders never depend on these bytes."""
    import cloudpickle

    parts = {kind: registry.users_own() for kind, registry in REGISTRIES.items() if kind != "corpus"}
    return pickle.dumps((sys.path, cloudpickle.dumps((parts, jobs))))


def unpack(packed: bytes) -> Sequence["Job"]:
    paths, payload = pickle.loads(packed)
    sys.path += [path for path in paths if path not in sys.path]
    parts, jobs = pickle.loads(payload)
    for kind, factories in parts.items():
        for name, factory in factories.items():
            REGISTRIES[kind].register(name)(factory)
    return jobs
