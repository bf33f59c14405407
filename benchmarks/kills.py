"""A stacked sweep that is killed again and again, beside an unbroken one."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from benchmarks.measure import Comparison, Row, python
from eeglight.simulation.simulate import simulate

KILLS = 20
EXPERIMENT = {
    "extends": "_eegmat",
    "model": {"name": "eegnet"},
    "window": {"seconds": 1},
    "split": {"folds": 3},
    "train": {"max_epochs": 40, "patience": 20, "batch_size": 32, "lr_decay": 0.5, "checkpoint_s": 0},
    "sweep": {"space": {"train.lr": [1e-3, 3e-3, 3e-2], "model.dropout": [0.25, 0.5]}},
}


def checkpoints(run: Path) -> set[tuple[Path, int]]:
    found = set()
    for path in run.glob("fits/*/stacked.ckpt"):
        with suppress(FileNotFoundError):
            found.add((path, path.stat().st_mtime_ns))
    return found


def workers_of(coordinator: subprocess.Popen[bytes]) -> list[int]:
    found: list[int] = []
    for path in Path(f"/proc/{coordinator.pid}/task").glob("*/children"):
        with suppress(OSError):
            found += map(int, path.read_text().split())
    return found


def harass(words: list[object], run: Path, kills: int) -> int:
    """Kill a worker and the coordinator in turn, each time just after a new checkpoint. Return the kills made."""
    rng, made = random.Random(0), 0
    while made < kills:
        command = [sys.executable, *map(str, words), "--out", str(run), "--workers", str(2 if made % 8 == 2 else 1)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as coordinator:
            for victim in ("worker", "coordinator"):
                before = checkpoints(run)
                while not checkpoints(run) - before:
                    if coordinator.poll() is not None:
                        return made
                    time.sleep(0.02)
                time.sleep(rng.uniform(0, 0.3))
                os.kill(workers_of(coordinator)[0] if victim == "worker" else coordinator.pid, signal.SIGKILL)
                made += 1
                time.sleep(0.5)  # what was being written has then arrived
    return made


def rows(scratch: Path, quick: bool) -> Iterator[Row]:
    (file := scratch / "sweep.yaml").write_text(json.dumps(EXPERIMENT))
    words = ["-m", "eeglight", "sweep", file, "--data", simulate("eegmat", scratch / "data", people=6, seconds=12)]
    wanted = 2 if quick else KILLS
    made = harass(words, scratch / "killed", wanted)
    tables = []
    for run in (scratch / "killed", scratch / "unbroken"):
        python(*words, "--out", run, "--workers", 1)
        tables.append([(run / name).read_bytes() for name in ("predictions.csv", "trials.csv")])
    same = tables[0] == tables[1]
    what, found = f"Predictions of a stacked sweep that was killed {made} times", "the same" if same else "DIFFERENT"
    yield Comparison(what, found, "an unbroken one", target="the same bytes", met=same and made == wanted)
