"""A user's file, as `--plugin` takes it: a tiny network that can misbehave on request."""

import os
import time
from pathlib import Path

import eeglight


@eeglight.register_model("tiny")
def tiny(signal, *, width=4, trouble="", tally=""):
    if os.environ.get("CUDA_VISIBLE_DEVICES") in os.environ.get("FULL_GPUS", "none").split(","):
        raise RuntimeError("CUDA out of memory")
    from torch import nn

    time.sleep(float(os.environ.get("SECONDS_PER_FIT", "0")))  # leaves a test time to interfere
    if tally:
        with Path(tally).open("a") as file:
            print(os.getpid(), os.environ.get("CUDA_VISIBLE_DEVICES"), file=file)
    first_try = tally and len(Path(tally).read_text().splitlines()) == 1
    if trouble == "always dies" or (trouble == "dies once" and first_try):
        os._exit(9)
    if trouble == "out of memory once" and first_try:
        raise MemoryError
    if trouble == "device fault once" and first_try:
        raise RuntimeError("CUDA error: an illegal memory access was encountered")
    return nn.Sequential(
        nn.Conv1d(signal.n_channels, width, 9, stride=4),
        nn.BatchNorm1d(width),
        nn.ReLU(),
        nn.AdaptiveAvgPool1d(1),
        nn.Flatten(),
        nn.Dropout(0.2),
        nn.Linear(width, signal.n_classes),
    )
