"""How many workers this machine can keep busy, and how much memory each one may plan with."""

from typing import NamedTuple

from eeglight.study.launchers import machine
from eeglight.training.gpus import cards
from eeglight.training.settings import TrainSettings

_GB = 2**30
_MOST_PER_GPU = 8  # processes take turns on a GPU, so more of them would only wait
_IMPORTS = _GB // 2
_HOST_BYTES = {"cpu": _GB, "gpu": 2 * _GB}
"""What a worker is assumed to need. CUDA's libraries come on top of torch's own."""
_GPU_BYTES, _CUDA_CONTEXT = 2 * _GB, _GB


class Staff(NamedTuple):
    """The workers to start.

    `memory` is the bytes that each may use on the device that it trains on, in addition to what its libraries take.
    """

    workers: int
    memory: int


def plan_staff(asked: int | None, needs: TrainSettings, gpus: list[str]) -> Staff:
    """Decide how many workers to start.

    A small network leaves a GPU idle while Python prepares the next call, so several workers share each one.
    """
    host, ranks = machine.available_memory(), needs.devices
    processes = min(machine.usable_cores() // needs.threads, host // _HOST_BYTES["gpu" if gpus else "cpu"])
    if not gpus:
        count = asked or max(1, processes // ranks)
        return Staff(count, max(0, host // count - _IMPORTS))
    known = cards(gpus)
    free = min((card.free for card in known), default=_MOST_PER_GPU * _GPU_BYTES)
    alone = ranks > 1 or any(card.exclusive for card in known)
    each = 1 if alone else max(1, min(_MOST_PER_GPU, free // _GPU_BYTES, processes // len(gpus)))
    count = asked or max(1, each * len(gpus) // ranks)
    return Staff(count, max(0, free // -(-count // len(gpus)) - _CUDA_CONTEXT))
