"""A whole grid sweep of EEGNet on real eegmat, from an empty cache to the report, on two cores."""

import csv
import json
import os
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.measure import Comparison, Finished, Row, duration, gain, python
from eeglight.data.reading import default_path, is_absent
from eeglight.simulation.simulate import simulate

LR, DROPOUT = [1e-3, 3e-3], [0.25, 0.5]
EPOCHS, BATCH_SIZE = 8, 64


def read(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def ours(scratch: Path, job: dict[str, Any], workers: int) -> tuple[Finished, Path]:
    experiment = {
        "extends": "_eegmat",
        "model": {"name": "eegnet"},
        "train": {"max_epochs": job["epochs"], "batch_size": job["batch_size"], "patience": None},
        "sweep": {"space": {"train.lr": job["lr"], "model.dropout": job["dropout"]}},
    }
    (file := scratch / "sweep.yaml").write_text(json.dumps(experiment))
    out, env = scratch / f"run-{workers}", os.environ | {"EEGLIGHT_CACHE": str(scratch / f"cache-{workers}")}
    flags = ("--data", job["data"], "--out", out, "--workers", workers)
    return python("-m", "eeglight", "sweep", file, *flags, env=env), out


def theirs(scratch: Path, job: dict[str, Any]) -> tuple[Finished, float]:
    """Two jobs of one thread each, which is faster for it than one job of two threads."""
    (file := scratch / "job.json").write_text(json.dumps(job | {"n_jobs": 2}))
    done = python("-m", "benchmarks.rivals.grid_search", file)
    return done, json.loads(done.output.partition("RESULT")[2].splitlines()[0])["accuracy"]


def folds_of(run: Path) -> list[dict[str, list[str]]]:
    folds: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in read(run / "splits.csv"):
        folds[row["fold"]][row["role"]].append(row["recording"])
    return list(folds.values())


def rows(scratch: Path, quick: bool) -> Iterator[Row]:
    data, corpus = default_path("eegmat"), "eegmat"
    if quick or is_absent(data):
        data, corpus = simulate("eegmat", scratch / "data", people=5 if quick else 24, seconds=60), "SIMULATED eegmat"
    job = {"data": str(data), "epochs": 1 if quick else EPOCHS, "batch_size": BATCH_SIZE, "lr": LR, "dropout": DROPOUT}

    done, run = ours(scratch, job, 2)
    accuracy = mean(float(row["test_accuracy"]) for row in read(run / "trials.csv"))
    again = ours(scratch, job, 2)[0].seconds
    trained = json.loads((run / "summary.json").read_text())["fits"]["trained"]

    job["folds"], candidates = folds_of(run), len(LR) * len(DROPOUT)
    rival, their_accuracy = theirs(scratch, job)
    what = f"EEGNet sweep on {corpus}: {candidates} candidates x {len(job['folds'])} folds x {job['epochs']} epochs"
    yield gain(what, done.seconds, "braindecode", rival.seconds, 6)
    yield gain("Its CPU time", done.cpu_seconds, "braindecode", rival.cpu_seconds, 6)
    lead = accuracy - their_accuracy
    scores = f"{accuracy:.3f}", f"braindecode: {their_accuracy:.3f}", f"{lead:+.3f}"
    yield Comparison("Its mean test accuracy", *scores, "at most 0.03 lower", lead >= -0.03)
    yield gain("Two workers, start to finish", done.seconds, "one", ours(scratch, job, 1)[0].seconds, 1.8)
    what = f"Repeating a finished sweep ({trained} fits trained)"
    yield Comparison(what, duration(again), target="no training, under 5 s", met=again < 5 and not trained)
