"""What launchers share: how a job is sent, attempted, and reported on."""

import errno
import pickle
import re
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, cast

from eeglight.config.schema import REGISTRIES
from eeglight.core.errors import LESS_MEMORY, InputError, LeakageError
from eeglight.study.launchers.bundles import fit_together, share_out
from eeglight.study.launchers.resources import plan_workers
from eeglight.training.gpus import CROWDED, FAULT, UnusableGPU, cards, visible_gpus
from eeglight.training.settings import TrainSettings

if TYPE_CHECKING:
    from eeglight.study.jobs import FitJob, Job

REPLY = b"eeglight reply\n"
"""This comes before each reply of a worker, because a cluster's start-up code may have printed other text first."""
ATTEMPTS = 3
"""How often to try a job whose process dies or runs out of memory. A job that raises an ordinary exception is not tried
again, because it would raise it again.
"""

_NO_MEMORY = re.compile(r"^\w*MemoryError|[Cc]an(no|')t allocate memory|not enough memory|std::bad_alloc")
_LESS_GPU_MEMORY = "To need less of the GPU, lower train.batch_size, or set train.precision=bf16-mixed."


@dataclass(frozen=True)
class Failure:
    kind: Literal["input", "leak", "disk", "gpu", "crash", "error"]
    message: str
    trace: str = ""

    def raise_if_fatal(self) -> None:
        """Stop the whole run after a leak, on a full disk, or when no GPU can be used."""
        if self.kind == "gpu":
            raise InputError(self.message)
        if self.kind == "leak":
            raise LeakageError(self.message)
        if self.kind == "disk":
            raise OSError(errno.ENOSPC, self.message)


class Endings(NamedTuple):
    """How the jobs of a bundle ended.

    `own` holds single jobs' endings by index, and `others` is that of all the rest.
    """

    own: dict[int, Failure | None]
    others: Failure | None = None

    def of(self, index: int) -> Failure | None:
        return self.own.get(index, self.others)


class Launcher(ABC):
    @abstractmethod
    def run(self, jobs: Sequence["Job"]) -> Iterator[tuple["Job", Failure | None]]:
        """Yield each job once, as it ends."""

    def preview(self, needs: TrainSettings, fits: int) -> str:
        """Return the text with which a dry run describes how the fits would be started."""
        return ""

    def abandon(self) -> None:  # noqa: B027
        """Start no more of the jobs that `run` was last given."""

    def close(self) -> None:  # noqa: B027
        """Release what this process holds."""


class InProcess(Launcher):
    """Runs one job after another in this process. It is meant for debuggers and tests."""

    def run(self, jobs: Sequence["Job"]) -> Iterator[tuple["Job", Failure | None]]:
        for bundle in share_out(jobs, workers=1):
            gpus = visible_gpus()[:1] if bundle[0].stack else []  # torch takes the first one
            endings = attempt(bundle, plan_workers(1, bundle[0].needs, cards(gpus))[0].memory)
            yield from ((job, endings.of(index)) for index, job in enumerate(bundle))


def attempt(bundle: "Sequence[Job] | bytes", memory: int) -> Endings:
    """Do one job, or the fits of one stack within about `memory` bytes."""
    own: dict[int, Failure | None] = {}
    try:
        jobs = unpack(bundle) if isinstance(bundle, bytes) else bundle
        if not jobs[0].stack:
            jobs[0]()
            return Endings(own)
        for index, error in fit_together(cast("Sequence[FitJob]", jobs), memory):
            own[index] = _failure(error) if error else None
    except Exception as error:
        return Endings(own, _failure(error))
    return Endings(own)


def _failure(error: Exception) -> Failure:
    if isinstance(error, InputError):
        return Failure("gpu" if isinstance(error, UnusableGPU) else "input", str(error))
    if isinstance(error, LeakageError):
        return Failure("leak", str(error))
    if is_disk_full(error):
        return Failure("disk", str(error))
    message, trace = f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error))
    if CROWDED.search(message):
        return Failure("crash", f"{message.splitlines()[0].rstrip('. ')}. {_LESS_GPU_MEMORY}", trace)
    if _NO_MEMORY.search(message):
        return Failure("crash", f"The memory ran out ({message.rstrip(': ')}). {LESS_MEMORY}", trace)
    return Failure("crash" if FAULT.search(message) else "error", message, trace)


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def pack(jobs: Sequence["Job"]) -> bytes:
    """Serialise jobs, with the user's own parts, for another process of this run.

    Run folders never need these bytes.
    """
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
