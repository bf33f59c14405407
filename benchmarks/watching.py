"""What watching a sweep costs, in CPU time: `python -m benchmarks.watching RUN`, for a finished sweep. Linux only.

It replays the sweep's fits through the W&B tracker, offline, and asks the dashboard for its page and for a long list.
"""

import json
import os
import shutil
import sys
import tempfile
import threading
import urllib.request
from dataclasses import replace
from pathlib import Path

from benchmarks.measure import cpu_seconds, duration
from eeglight.api.dashboard import Dashboard
from eeglight.runs.results import summarise
from eeglight.runs.stored import StoredRun
from eeglight.tracking import tracker

RUNS_IN_LIST = 500


def replay(source: Path, folder: Path) -> tuple[float, float]:
    """Return the CPU seconds of logging, with W&B's own process, and the seconds that the fits took."""
    shutil.copytree(source, folder, ignore=shutil.ignore_patterns("wandb", "controls"))
    run = StoredRun(folder)
    summary = summarise(run, run.predictions())
    for candidate in run.record.candidates:  # a sweep has these before it logs them
        run.test_scores(candidate), run.event_scores(candidate)
    trained = sum(fit.result.seconds for candidate in run.record.candidates for fit in run.fits(candidate))
    states, config = [candidate.state for candidate in run.record.candidates], run.config()
    (folder / "fits").rename(folder / "later")
    (folder / "fits").mkdir()
    from eeglight.tracking.results import add_results

    began = sum(os.times()[:4])
    logger = tracker.Tracker(replace(config, wandb=replace(config.wandb, mode="offline")), run)
    for candidate in run.record.candidates:
        candidate.state = "running"
    for keys in zip(*(candidate.fits for candidate in run.record.candidates), strict=True):
        for key in set(filter(None, keys)):
            (folder / "later" / key).rename(folder / "fits" / key)
        for _ in range(max(1, round(trained / len(run.record.folds) / tracker.POLL_S))):
            logger._catch_up()
    for candidate, state in zip(run.record.candidates, states, strict=True):
        candidate.state = state
    with logger:
        logger.finish(lambda tracked: add_results(tracked, run, summary, False))
    sys.modules["wandb"].teardown()
    return sum(os.times()[:4]) - began, trained


def first_answer(root: Path, address: str) -> float:
    with Dashboard(root, 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}{address}"
        seconds = cpu_seconds(lambda: json.load(urllib.request.urlopen(url)))
        server.shutdown()
    return seconds


def main(source: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        os.environ["WANDB_DATA_DIR"] = os.environ["WANDB_CACHE_DIR"] = str(root / "wandb")
        logging, trained = replay(source, root / "sweep")
        print(f"Logging: {duration(logging)}. The fits took {duration(trained)} by the clock.")
        print(f"The sweep's page: {duration(first_answer(root, '/run.json?run=sweep'))}")
        for number in range(RUNS_IN_LIST):
            (folder := root / "many" / str(number)).mkdir(parents=True)
            for name in ("run.json", "summary.json", "config.yaml"):
                os.link(root / "sweep" / name, folder / name)
        print(f"A list of {RUNS_IN_LIST} such sweeps: {duration(first_answer(root / 'many', '/runs.json'))}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
