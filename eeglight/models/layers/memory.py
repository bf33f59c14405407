"""Refusing a training batch that cannot fit, before the kernel kills the process with no message."""

import os

import torch
from torch import Tensor

from eeglight.core.errors import require


def check_memory(windows: Tensor, values_per_sample: int) -> None:
    """Refuse a batch that would not fit in memory. A GPU reports its own lack of memory.

    The network keeps `values_per_sample` values of each time step for its backward pass.
    """
    if not windows.is_cpu or not torch.is_grad_enabled() or not hasattr(os, "sysconf"):
        return
    batch, _, samples = windows.shape
    needed = batch * samples * values_per_sample * (2 if torch.is_autocast_enabled("cpu") else 4)
    total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    require(
        needed < total,
        f"A batch of {batch} windows of {samples} samples needs about {needed / 1e9:.0f} GB in this network, and the "
        f"machine has {total / 1e9:.0f} GB. Lower model.width, window.seconds or train.batch_size.",
    )
