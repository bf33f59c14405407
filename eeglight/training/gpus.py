"""This machine's GPUs, found without importing torch, and whether torch can use them."""

import os
import re
import shutil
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
FAULT = re.compile(rf"{CROWDED.pattern}|^\w*AcceleratorError|CUDA error|CUBLAS_STATUS|CUDNN_STATUS|NCCL")
"""An error that may be the GPU's own. After one, every later job of that process would fail at once."""
_LEAST_FREE = 3 * 2**29  # CUDA itself takes up to 1 GB for each process
ON_THE_CPU = "To train on the CPU instead, put CUDA_VISIBLE_DEVICES= before the command."
_CPU_ONLY = ContextVar("cpu_only", default=False)


class UnusableGPU(InputError):
    """No network can train on this GPU, so this error stops the whole run."""


class Card(NamedTuple):
    """One GPU, or one MIG slice.

    Attributes:
        id: Its name in `CUDA_VISIBLE_DEVICES`.
        driver: The driver's version. It is empty if the driver does not list this card.
        free: The free bytes, if the driver tells them.
        exclusive: It serves one worker at a time.
    """

    id: str
    name: str
    driver: str = ""
    free: int | None = None
    exclusive: bool = False

    @property
    def is_full(self) -> bool:
        return self.free is not None and self.free < _LEAST_FREE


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
    """Return the GPUs as `CUDA_VISIBLE_DEVICES` names them. A card that is divided by MIG counts as its slices."""
    if (chosen := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        names = (name.strip() for name in chosen.split(","))
        return list(takewhile(lambda name: name not in ("", "-1", "NoDevFiles"), names))  # as CUDA reads it
    return [name for index, slices in _slices().items() for name in slices or [index]]


def cards(gpus: list[str]) -> list[Card]:
    """Return what the driver knows of each of these GPUs, which is given by its index or by the start of its UUID."""
    if not gpus:
        return []
    query = "--query-gpu=index,uuid,driver_version,memory.free,compute_mode,name", "--format=csv,noheader,nounits"
    rows = [row for row in (line.split(", ", 5) for line in _nvidia_smi(*query)) if len(row) == 6]
    slices = _slices() if any(gpu.startswith("MIG-") for gpu in gpus) else {}

    def card(gpu: str) -> Card:
        for index, uuid, driver, free, mode, name in rows:
            if gpu == index or uuid.startswith(gpu):
                return Card(gpu, name, driver, int(free) * 2**20 if free.isdigit() else None, "Exclusive" in mode)
            for own, gigabytes in slices.get(index, {}).items():
                if own.startswith(gpu):  # the driver does not say what is free on a slice
                    return Card(gpu, f"{gigabytes} GB slice of the {name}", driver, gigabytes * 10**9, exclusive=True)
        return Card(gpu, f"GPU {gpu}")

    return [card(gpu) for gpu in gpus]


def _slices() -> dict[str, dict[str, int]]:
    """Return, for the index of each card, the UUID and the gigabytes of each of its MIG slices."""
    found: dict[str, dict[str, int]] = {}
    slices: dict[str, int] = {}
    for line in _nvidia_smi("-L"):
        if card := re.match(r"GPU (\d+):", line):
            slices = found[card[1]] = {}
        elif part := re.match(r"\s+MIG \S*?(\d+)gb.*UUID: (MIG-[^)]+)", line):
            slices[part[2]] = int(part[1])
    return found


def _nvidia_smi(*options: str) -> list[str]:
    """Return its lines, even if it fails. With one card lost, it reports an error and still lists the others."""
    try:
        done = subprocess.run(["nvidia-smi", *options], capture_output=True, text=True, errors="replace", timeout=30)
    except (OSError, subprocess.SubprocessError):
        return []
    return done.stdout.splitlines()


@cache
def check_gpu() -> None:
    """Check that torch can use the GPU. A CPU-only build of torch passes, because somebody chose it on purpose."""
    import torch

    if not torch.version.cuda or not (found := cards(visible_gpus())):
        return
    if not found[0].driver and not shutil.which("nvidia-smi"):  # the variable names a GPU, but the machine has none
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
                f"torch {torch.__version__} cannot use the {found[0].name}. {cause} {ON_THE_CPU}"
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
