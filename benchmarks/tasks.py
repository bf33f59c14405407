"""`auto` on real tasks: its scores beside textbook pipelines, a shuffled control, and its time and memory.

A task is a folder of `$EEGLIGHT_DATA/tasks` with a `labels.csv`, and a `task.yaml` that would follow `extends: auto`.
Each run starts from an empty cache in one process. Time is CPU time, imports and report included, so on two cores
the wall time is lower. Memory is the peak of anonymous memory, which leaves aside mapped files such as the store.
"""

import json
import os
import resource
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

from benchmarks.measure import Comparison, Row, cost, duration, megabytes, python

LIMITS_S = {"normal": 300, "quick": 60}
SCALED = "arithmetic"


@dataclass(frozen=True)
class Result:
    score: float
    interval: list[float]
    chance: float
    seconds: float
    peak: int


def experiment_file(task: Path, scratch: Path) -> Path:
    path = scratch / f"{task.name}.yaml"
    path.write_text("extends: auto\n" + (task / "task.yaml").read_text(encoding="utf-8"), encoding="utf-8")
    return path


def run(task: Path, scratch: Path, *settings: str) -> Result:
    folder, before = Path(tempfile.mkdtemp(dir=scratch)), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    words = (experiment_file(task, scratch), *settings, "--data", task, "--out", folder / "run", "--workers", 0)
    env = os.environ | {"EEGLIGHT_CACHE": str(folder / "cache")}
    done = python("-m", "eeglight", "run", *words, env=env, watch="RssAnon")
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    summary = json.loads((folder / "run" / "summary.json").read_text(encoding="utf-8"))
    score, chance = (summary[key]["balanced_accuracy"] for key in ("test", "chance"))
    result = Result(score["mean"], score["ci95"], chance, seconds, done.peak)
    print(task.name, *settings, result, file=sys.stderr, flush=True)
    return result


def textbook(task: Path, scratch: Path) -> tuple[str, float]:
    """The best of the textbook pipelines, picked on the test scores, which favours it."""
    output = python("-m", "benchmarks.rivals.textbook", experiment_file(task, scratch), task).output
    return max(json.loads(output.partition("RESULT")[2].splitlines()[0]).items(), key=lambda item: item[1])


def rows(scratch: Path, quick: bool) -> Iterator[Row]:
    tasks = sorted(path.parent for path in Path(os.environ.get("EEGLIGHT_DATA", "data")).glob("tasks/*/task.yaml"))
    if not tasks:
        print("tasks: left out, because $EEGLIGHT_DATA/tasks holds no task. See docs/auto.md.", file=sys.stderr)
        return
    small = ("model.families=[feature_linear]",) * quick
    tasks = tasks[-1:] if quick else tasks
    normal = {task: run(task, scratch, *small) for task in tasks}
    fast = {task: run(task, scratch, *small, "model.effort=quick") for task in tasks}
    for task, ours in normal.items():
        name, theirs = textbook(task, scratch)
        score = f"{ours.score:.3f} ({' to '.join(f'{bound:.3f}' for bound in ours.interval or ())})"
        against, gap = f"{name}: {theirs:.3f}", ours.score - theirs
        yield Comparison(f"{task.name}: balanced accuracy", score, against, f"{gap:+.3f}", "-0.04", gap >= -0.04)
        yield Comparison("The same with effort=quick", f"{fast[task].score:.3f}")
    for effort, results in (("normal", normal), ("quick", fast)):
        score = mean(result.score for result in results.values())
        target, met = ("0.65", score >= 0.65) if effort == "normal" else ("", None)
        yield Comparison(f"Mean, effort={effort}", f"{score:.3f}", target=target, met=met)
        for task, result in results.items():
            limit, what = LIMITS_S[effort], f"{task.name}: time, effort={effort}"
            yield Comparison(what, duration(result.seconds), target=duration(limit), met=result.seconds <= limit)

    shuffled = [run(task, scratch, *small, "split.shuffle_labels=true") for task in tasks]
    score, chance = mean(result.score for result in shuffled), mean(result.chance for result in shuffled)
    against, gap = f"chance: {chance:.3f}", score - chance
    yield Comparison("Mean, labels shuffled", f"{score:.3f}", against, f"{gap:+.3f}", "within 0.03", abs(gap) <= 0.03)

    for task in (task for task in tasks if task.name == SCALED):
        few, many = (run(task, scratch, "split.folds=2", f"window.overlap={overlap}") for overlap in (0, 0.9))
        yield cost(f"{task.name} in two folds: ten times the windows", many.seconds, "as it is", few.seconds, 11)
        yield Comparison("Its peak memory", megabytes(many.peak), f"as it is: {megabytes(few.peak)}")
