"""A stream of 22 channels at 256 Hz through the model of `seizures`, in CPU time on one core."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import eeglight
from benchmarks.measure import Comparison, Row, cpu_seconds, duration
from eeglight.api.model import Model

SFREQ = 256
TARGET = 100


def replay(model: Model, signal: np.ndarray, size: int) -> None:
    stream = model.stream(sfreq=SFREQ, channels=model.channels, unit="uV")
    for first in range(0, signal.shape[1], size):
        stream.push(signal[:, first : first + size])


def rows(scratch: Path, quick: bool) -> Iterator[Row]:
    every_channel = ("preprocess.montage=null", "corpus.montage=full", "recipe=plain", "train.max_steps=4")
    run = eeglight.run("seizures", *every_channel, demo=True, out=scratch / "run", workers=0)
    model, seconds = eeglight.load_model(run.export(scratch / "model.eeglight")), 10 if quick else 300
    signal = np.random.default_rng(0).normal(0, 30, (len(model.channels), seconds * SFREQ))
    replay(model, signal[:, : 5 * SFREQ], SFREQ)  # imports
    for size in (8, SFREQ):
        spent = cpu_seconds(partial(replay, model, signal, size))
        what = f"A stream of {len(model.channels)} channels, {seconds} s in pieces of {size} samples"
        speed = seconds / spent
        yield Comparison(what, duration(spent), "real time", f"{speed:,.0f}x", f"{TARGET}x", speed >= TARGET)
