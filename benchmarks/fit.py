"""What the framework adds to a network's own steps, in CPU time on one thread."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import torch
from braindecode.datasets import create_from_X_y
from torch.nn.functional import cross_entropy
from torch.utils.data import DataLoader

from benchmarks.measure import Row, cost, gain, in_turns
from eeglight.config.loading import load_config
from eeglight.data.windows.batches import batches
from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.readers import Reader
from eeglight.models.networks.mgcna import MGCNA
from eeglight.signals.input_spec import InputSpec
from eeglight.simulation.simulate import simulate
from eeglight.study.jobs import FitJob
from eeglight.study.launchers.base import InProcess
from eeglight.study.planning import Planner, fit_jobs
from eeglight.transforms.input_path import InputPath


def scaled_reader(job: FitJob, train: Windows) -> Reader:
    fold = job.training_fold()
    blueprint = fold.blueprint(None, None, fold.settings)
    path = InputPath(blueprint.signal, blueprint.transforms)
    path.fit(fold.source, train)
    return path.reader(fold.source)


class BareLoop:
    """A job's training and validation steps, on windows that already lie scaled in memory."""

    def __init__(self, job: FitJob) -> None:
        self.settings, dataset = job.config.train, job.dataset
        self.signal = InputSpec(dataset.channels, dataset.sfreq, job.sides.train.length, dataset.classes)
        train, val = job.sides.train.scored(), job.sides.val.scored()
        read = scaled_reader(job, train)
        self.train, self.val = ((torch.tensor(read(side)), torch.tensor(side.label)) for side in (train, val))
        self.drawn = batches(read, train, 1, seed=0, balance=True).sampler.items_per_epoch

    def __call__(self) -> None:
        network, settings = MGCNA(self.signal), self.settings
        optimizer = torch.optim.Adam(network.parameters(), settings.lr, weight_decay=settings.weight_decay, fused=True)
        windows, labels = self.train
        for _ in range(settings.max_epochs):
            network.train()
            for batch in torch.randperm(len(labels))[: self.drawn].split(settings.batch_size):
                optimizer.zero_grad()
                cross_entropy(network(windows[batch]), labels[batch]).backward()
                optimizer.step()
            network.eval()
            with torch.inference_mode():
                for inputs, truth in zip(*(values.split(settings.batch_size) for values in self.val), strict=True):
                    cross_entropy(network(inputs), truth)


def one_fit(scratch: Path, epochs: int) -> FitJob:
    """A fold of a patient with five seizures of a minute, under the shipped recipe."""
    data = simulate("chbmit", scratch / "data", people=1, seizures=5, seconds=240, seizure_s=60)
    config = load_config("mgcna_chbmit", {"train.max_epochs": epochs, "train.patience": None}, "experiments")
    return fit_jobs(config, Planner(data, InProcess()).plan(config), scratch / "run")[0]


def epoch_of_batches(job: FitJob, samples: int, rounds: int) -> Row:
    windows = replace(job.sides.train.scored(), length=samples)
    read = scaled_reader(job, windows)
    ours = batches(read, windows, 64, seed=0)
    # One long recording is braindecode's fastest case, and it gets its signal scaled beforehand.
    preloaded = create_from_X_y(np.hstack(read(windows))[None], [0], False, 256, None, *[windows.length] * 2)
    theirs = DataLoader(preloaded, 64, shuffle=True)
    times = in_turns(lambda: sum(1 for _ in ours), lambda: sum(1 for _ in theirs), rounds=rounds)
    what = f"A shuffled epoch of batches, {len(preloaded)} x {len(job.dataset.channels)} x {windows.length}"
    return gain(what, times[0], "braindecode, preloaded", times[1], 5)


def rows(scratch: Path, quick: bool) -> Iterator[Row]:
    mne.set_log_level("ERROR")
    job = one_fit(scratch, epochs := 1 if quick else 10)
    for samples in (384, 768):
        yield epoch_of_batches(job, samples, 1 if quick else 5)
    ours, bare = in_turns(job, BareLoop(job), rounds=1 if quick else 9)
    yield cost(f"A whole MGCNA fit, {epochs} epochs at batch size 8", ours, "a bare loop", bare, 1.1)
