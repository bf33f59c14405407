"""Preparing CHB-MIT-shaped EDF for MGCNA, by the wall clock, imports included."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, gain, python
from eeglight.corpora.public.chbmit import FULL
from eeglight.corpora.recording import Recording
from eeglight.data.store.mapped import Store
from eeglight.data.store.preprocess import Pipeline
from eeglight.simulation.waves import background, write_edf
from eeglight.study.jobs import PrepareJob
from eeglight.study.launchers.local import LocalLauncher


def write_hour(path: Path) -> None:
    write_edf(path, background(np.random.default_rng(0), 23, 3600 * 256, 256), [*FULL, "T8-P8"], 256)


def prepare(folder: Path) -> None:
    """As a run does it: a job for each file, two workers, and the result safely on disk."""
    store = Store(Pipeline(FULL, 256, highpass=0.5, lowpass=70, order=5))
    jobs = [PrepareJob(store, (Recording.from_file(path, subject=0, label="a"),)) for path in folder.glob("*.edf")]
    with closing(LocalLauncher(2, PrepareJob.needs, folder / "logs")) as launcher:
        if failures := [failure for _, failure in launcher.run(jobs) if failure]:
            raise RuntimeError(failures[0].message)


def rows(scratch: Path, quick: bool) -> Iterator[Row]:
    hours = 2 if quick else 20
    write_hour(scratch / "0.edf")
    for hour in range(1, hours):
        shutil.copyfile(scratch / "0.edf", scratch / f"{hour}.edf")
    os.sync()  # or our first fsync would also wait for these copies
    theirs = python("-m", "benchmarks.rivals.mne_loop", scratch).seconds
    ours = python("-m", "benchmarks.prepare", scratch).seconds
    yield gain(f"Preparing {hours} h of 23-channel EDF, two workers", ours, "an MNE loop", theirs, 1.8)


if __name__ == "__main__":
    prepare(Path(sys.argv[1]))
