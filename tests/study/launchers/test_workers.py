"""Real processes: workers, DDP ranks, and what happens when they die."""

import json
import os
import random
import resource
import signal
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from toys import experiment, finish, people, results_in, start, tiny_network, wait_for

import eeglight
from eeglight.runs.stored import StoredRun
from eeglight.training.gpus import visible_gpus

pytestmark = pytest.mark.slow


def children(process):
    found = []
    for path in Path(f"/proc/{process.pid}/task").glob("*/children"):
        with suppress(OSError):
            found += map(int, path.read_text().split())
    return found


def test_a_killed_sweep_resumes_on_two_workers_to_the_same_predictions(sweep_words, same_results, tmp_path):
    first = start(*sweep_words, "--out", tmp_path, "--workers", 1)
    wait_for(lambda: len(results_in(tmp_path)) >= 1)
    first.send_signal(signal.SIGSTOP)
    assert "Another eeglight process" in finish(*sweep_words, "--out", tmp_path, status=2)
    (worker,) = children(first)
    first.kill()
    first.communicate()
    wait_for(lambda: not Path(f"/proc/{worker}/fd/0").exists(), 60)
    finished = results_in(tmp_path)
    finish("report", tmp_path)
    assert (tmp_path / "report.html").exists() and not eeglight.load_run(tmp_path).summary["complete"]
    finish(*sweep_words, "--out", tmp_path, "--workers", 2)
    assert finished.items() < results_in(tmp_path).items()
    fits = json.loads((tmp_path / "summary.json").read_text())["fits"]
    assert fits == {"trained": 12 - len(finished), "reused": len(finished), "failed": 0}
    same_results(tmp_path)


def test_twenty_kills_at_random_moments_change_nothing(sweep_words, same_results, tmp_path):
    rng, out = random.Random(0), tmp_path / "run"
    environment = os.environ | {"EEGLIGHT_CACHE": str(tmp_path / "cache"), "SECONDS_PER_FIT": "0.3"}

    def launch():
        return start(*sweep_words, "--out", out, "--workers", 1, env=environment)

    def traces_of_work():
        found = set()
        for pattern in ["run/fits/*/*"] + ["cache/store/*/entries/*.json"] * (kill < 6):
            for path in tmp_path.glob(pattern):
                with suppress(FileNotFoundError):
                    found.add((path, path.stat().st_mtime_ns))
        return found

    coordinator, during_preparation = launch(), 0
    for kill in range(20):
        # Count from fresh work, or every kill would land in an import.
        before = traces_of_work()
        wait_for(lambda: traces_of_work() - before or coordinator.poll() is not None)  # noqa: B023
        time.sleep(rng.uniform(0, 0.05))
        assert coordinator.poll() is None, coordinator.communicate()[0]
        during_preparation += not (out / "run.json").exists()
        workers = children(coordinator)
        # A third death in one job would rightly fail it, so the coordinator takes at least every third.
        if workers and kill % 3 and rng.random() < 0.8:
            os.kill(workers[0], signal.SIGKILL)
        else:
            coordinator.kill()
            coordinator.communicate()
            coordinator = launch()
        if len(results_in(out)) >= 10:  # a quick machine must not run out of work to be killed in
            for path in list(out.glob("fits/*/result.json"))[:5]:
                path.unlink()
            coordinator.kill()
            coordinator.communicate()
            coordinator = launch()
        time.sleep(0.3)
    output = coordinator.communicate(timeout=600)[0]
    assert coordinator.returncode == 0, output
    assert 1 <= during_preparation < 20
    same_results(out)


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_is_never_a_success(sweep_words, tmp_path, stop, status):
    process = start(*sweep_words, "--out", tmp_path, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_for((tmp_path / "run.json").exists)
    process.send_signal(stop)
    output = process.communicate(timeout=120)[0]
    assert process.returncode == status and "Traceback" not in output
    assert not eeglight.load_run(tmp_path).summary["complete"]


def test_a_full_disk_is_said_plainly_and_leaves_no_wrong_number(sweep_words, same_results, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    words, environment = (*sweep_words, "--out", tmp_path / "run"), os.environ | {"EEGLIGHT_CACHE": str(tmp_path)}
    output = finish(*words, "--workers", 1, status=1, env=environment, preexec_fn=small_disk)
    assert "no space left" in output and "Traceback" not in output
    finish(*words, "--workers", 1, env=environment)
    same_results(tmp_path / "run")


@pytest.mark.parametrize("trouble", ["dies once", "out of memory once", "device fault once"])
def test_a_worker_that_dies_is_replaced(sweep_words, tmp_path, trouble):
    tally = tmp_path / "tally"
    settings = (f"model.trouble={trouble}", f"model.tally={tally}", "train.max_epochs=1")
    (tmp_path / "sitecustomize.py").write_text("print('Welcome to the cluster')")
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "CUDA_VISIBLE_DEVICES": "99"}
    output = finish("run", *sweep_words[1:], *settings, "--out", tmp_path / "run", "--workers", 1, env=environment)
    assert "cannot use the GPU" in output
    assert len({line.split()[0] for line in tally.read_text().splitlines()}) == 2


def test_retries_are_bounded_and_workers_keep_to_their_gpus(sweep_words, tmp_path):
    tally = tmp_path / "tally"
    settings = ("model.trouble=always dies", f"model.tally={tally}", "split.folds=2")
    environment = os.environ | {"CUDA_VISIBLE_DEVICES": "5,7"}
    output = finish("run", *sweep_words[1:], *settings, "--out", tmp_path / "run", status=1, env=environment)
    assert "ended with status 9" in output
    tried_on = [line.split()[1] for line in tally.read_text().splitlines()]
    assert len(tried_on) == 6 and set(tried_on) == {"5", "7"}


def test_two_ranks_train_and_score_an_odd_number_of_windows_once(tmp_path):
    made = people(6, seconds=8)
    settings = ("train.devices=2", "window.seconds=1.5", "window.positive_overlap=0.2", "split.folds=loo")
    config = experiment(sweep={"space": {"train.max_epochs": [1, 12]}})
    result = eeglight.sweep(config, *settings, "train.balance=resample", data=made, model=tiny_network, out=tmp_path)
    assert result.summary["fits"] == {"trained": 12, "reused": 0, "failed": 0}
    assert result.predictions.groupby("fold").size().tolist() == [11] * 6
    assert not result.predictions.duplicated(["recording", "start_s"]).any()
    assert result.summary["test"]["auroc"]["mean"] > 0.9
    # The ranks' joint validation score is the one that a single process finds for the same weights.
    for fit in StoredRun(tmp_path).chosen():
        best = pd.DataFrame(fit.result.history).sort_values("val_loss").iloc[0]
        val = fit.predictions("val")
        losses = np.logaddexp.reduce(val.logits, axis=1) - val.logits[np.arange(len(val)), val.label]
        assert len(val) == 11 and best.val_accuracy == pytest.approx(fit.result.val["accuracy"])
        assert best.val_loss == pytest.approx(pd.Series(losses).groupby(val.label).mean().mean(), abs=1e-5)


@pytest.mark.parametrize(
    ("variable", "gpus"), [("", []), ("-1", []), ("2, 0", ["2", "0"]), ("GPU-1a-1,-1,3", ["GPU-1a-1"])]
)
def test_visible_devices_are_read_as_cuda_reads_them(monkeypatch, variable, gpus):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", variable)
    assert visible_gpus() == gpus
