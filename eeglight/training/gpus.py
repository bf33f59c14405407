"""This machine's GPUs, found without importing torch, and whether torch can use them."""

import os
import re
import subprocess
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import takewhile
from typing import NamedTuple

from eeglight.core.errors import InputError

CROWDED = re.compile(r"CUDA (error: )?out of memory|busy or unavailable|_ALLOC_FAILED")
"""What CUDA says when other processes leave too little of a GPU."""
_UNKNOWN_BYTES = 8 * 2**30
_ON_THE_CPU = "To train on the CPU instead, put CUDA_VISIBLE_DEVICES= before the command."
_CPU_ONLY = ContextVar("cpu_only", default=False)


class UnusableGPU(InputError):
    """No network can train on this GPU, so this error stops the whole run."""


class Card(NamedTuple):
    """One GPU. `free` is in bytes. An `exclusive` card serves one process at a time."""

    name: str
    driver: str
    free: int
    exclusive: bool


def default_device() -> str:
    """Return the kind of device on which networks run."""
    import torch

    return "cuda" if not _CPU_ONLY.get() and torch.cuda.is_available() else "cpu"


@contextmanager
def on_the_cpu() -> Iterator[None]:
    """Keep networks off the GPU, where cuDNN may round a convolution to ten bits (TF32)."""
    token = _CPU_ONLY.set(True)
    try:
        yield
    finally:
        _CPU_ONLY.reset(token)


def visible_gpus() -> list[str]:
    if (chosen := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        names = (name.strip() for name in chosen.split(","))
        return list(takewhile(lambda name: name not in ("", "-1", "NoDevFiles"), names))  # as CUDA reads it
    return [str(index) for index in range(sum(line.startswith("GPU ") for line in _nvidia_smi("-L")))]


def cards(gpus: list[str]) -> list[Card]:
    """Return what the driver knows of these GPUs, each given by its index or by the start of its UUID."""
    query = "--query-gpu=index,uuid,driver_version,memory.free,compute_mode,name", "--format=csv,noheader,nounits"
    rows = [line.split(", ", 5) for line in (_nvidia_smi(*query) if gpus else ())]
    return [
        Card(name, driver, int(free) * 2**20 if free.isdigit() else _UNKNOWN_BYTES, "Exclusive" in mode)
        for index, uuid, driver, free, mode, name in (row for row in rows if len(row) == 6)
        if index in gpus or uuid.startswith(tuple(gpus))
    ]


def _nvidia_smi(*options: str) -> list[str]:
    try:
        done = subprocess.run(["nvidia-smi", *options], capture_output=True, text=True, timeout=30, check=True)
    except (OSError, subprocess.SubprocessError):
        return []
    return done.stdout.splitlines()


@cache
def check_gpu() -> None:
    """Check that torch can use the GPU. A CPU-only build of torch passes, because somebody chose it on purpose."""
    import torch

    if not torch.version.cuda or not (found := cards(visible_gpus())):
        return
    with warnings.catch_warnings(action="ignore"):
        try:
            torch.ones(8, 8, device="cuda").square().sum().item()
        except (RuntimeError, AssertionError) as error:
            if CROWDED.search(str(error)):
                raise
            builds = torch.cuda.get_arch_list() if torch.cuda.is_available() else []
            cause = _cause(found[0], torch.version.cuda, builds, str(error).strip().splitlines()[0])
            raise UnusableGPU(
                f"torch {torch.__version__} cannot use the {found[0].name}. {cause} {_ON_THE_CPU}"
            ) from None


def _cause(card: Card, cuda: str, builds: list[str], error: str) -> str:
    other = (
        "`make install TORCH_INDEX=<url>`, with the index URL that PyTorch's install page gives for {}. "
        "With pip alone, add --force-reinstall --index-url <url> to `pip install torch`."
    )
    least = {"12": 525, "13": 580}.get(cuda.partition(".")[0], 0)
    if (driver := card.driver.partition(".")[0]).isdigit() and int(driver) < least:
        return (
            f"It was built for CUDA {cuda}, which needs driver {least} or later, and this one is {card.driver}. "
            f"Update the driver, or install another build: {other.format('an older CUDA, such as 12.6')}"
        )
    if "no kernel image" in error:
        return (
            f"This build, for CUDA {cuda}, has code only for {', '.join(builds) or 'other cards'}. Install one that "
            f"knows the card: {other.format('its CUDA version (12.6 for a V100 or a P100)')}"
        )
    return f"CUDA says: {error.rstrip('.')}. See whether `nvidia-smi` works, and whether a container was given the GPU."
