"""The environment of a worker process."""

import os
import socket
from pathlib import Path

_PACKAGE_PARENT = str(Path(__file__).resolve().parents[3])


def import_path() -> dict[str, str]:
    """Return the path that another process needs to import this same eeglight, if it is an uninstalled checkout."""
    if _PACKAGE_PARENT.endswith("-packages"):
        return {}
    return {"PYTHONPATH": os.pathsep.join(filter(None, [_PACKAGE_PARENT, os.environ.get("PYTHONPATH")]))}


def worker_environment(threads: int) -> dict[str, str]:
    """Return the variables to add to a worker's environment."""
    variables = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads))
    variables |= import_path()
    # torch would build some GPU kernels on first use, and fail on a node without a C compiler or Python's headers.
    variables["TORCH_DISABLE_NATIVE_JIT"] = os.environ.get("TORCH_DISABLE_NATIVE_JIT", "1")
    # By default CUDA numbers unequal cards by their speed, and nvidia-smi by their place.
    variables["CUDA_DEVICE_ORDER"] = os.environ.get("CUDA_DEVICE_ORDER", "PCI_BUS_ID")
    # Otherwise glibc hands each large tensor back to the kernel, and every step pays for its page faults again.
    return variables | {"MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": str(2**30), "PYTHONUNBUFFERED": "1"}


def rank_environment(rank: int, devices: int, world_size: int, address: str, port: int) -> dict[str, str]:
    variables = {
        "EEGLIGHT_RANK": rank,
        "LOCAL_RANK": rank % devices,
        "NODE_RANK": rank // devices,
        "WORLD_SIZE": world_size,
        "MASTER_ADDR": address,
        "MASTER_PORT": port,
    }
    return {name: str(value) for name, value in variables.items()}


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
