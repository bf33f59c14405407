"""Using the machine: its limits, and sharing the work out."""

import os
import re
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from toys import experiment, people

import eeglight
from eeglight.cli.main import main
from eeglight.study.launchers import local, resources
from eeglight.study.launchers.base import Failure
from eeglight.study.launchers.bundles import share_out
from eeglight.training.settings import TrainSettings

GB = 2**30


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/slurm/job_1/step_0",
            "sys/fs/cgroup/slurm/job_1/step_0/memory.max": "max",
            "sys/fs/cgroup/slurm/job_1/step_0/cpu.max": "max 100000",
            "sys/fs/cgroup/slurm/job_1/memory.max": 4 * GB,
            "sys/fs/cgroup/slurm/job_1/memory.stat": f"anon {GB}\nfile {2 * GB}\nanon_thp 0",
            "sys/fs/cgroup/slurm/job_1/cpu.max": "250000 100000",
        },
        {  # a container sees its own group at the root
            "proc/self/cgroup": "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n0::/",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": 4 * GB,
            "sys/fs/cgroup/memory/memory.stat": f"rss 5\ntotal_cache {2 * GB}\ntotal_rss {GB}",
            "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": 300_000,
            "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": 100_000,
        },
    ],
)
def test_limits_of_either_cgroup_version_count(tmp_path, monkeypatch, files):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    (tmp_path / "proc").mkdir()
    (tmp_path / "proc/meminfo").write_text(f"MemFree: 1 kB\nMemAvailable:   {100 * 2**20} kB\n")
    assert (resources.usable_cores(tmp_path), resources.available_memory(tmp_path)) == (64, 100 * GB)
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert (resources.usable_cores(tmp_path), resources.available_memory(tmp_path)) == (3, 3 * GB)


def fake_jobs(stacks):
    """`stacks` holds the members and the work of each. One of no members stands for a single fit."""
    return [
        SimpleNamespace(key=f"{n}-{m}", stack=members and f"s{n}", work=work, needs=TrainSettings(), is_done=bool)
        for n, (members, work) in enumerate(stacks)
        for m in range(members or 1)
    ]


@given(st.lists(st.tuples(st.integers(0, 70), st.integers(1, 50)), max_size=12), st.integers(1, 40))
def test_every_job_is_in_one_bundle_with_its_own_kind(stacks, workers):
    jobs = fake_jobs(stacks)
    bundles = share_out(jobs, workers)
    assert sorted(job.key for bundle in bundles for job in bundle) == sorted(job.key for job in jobs)
    for bundle in bundles:
        assert len({job.stack for job in bundle}) == 1 and len(bundle) <= (32 if bundle[0].stack else 1)


@pytest.mark.parametrize(
    ("stacks", "workers", "sizes"),
    [([(4, 1)] * 5, 2, [4, 4, 4, 4, 2, 2]), ([(14, 1)] * 2, 4, [7] * 4), ([(14, 1)] * 8, 4, [14] * 8)],
)
def test_stacks_are_cut_only_for_idle_workers(stacks, workers, sizes):
    assert [len(bundle) for bundle in share_out(fake_jobs(stacks), workers)] == sizes


def test_a_stack_that_crashes_is_halved_until_the_one_at_fault_is_alone(monkeypatch, tmp_path):
    def run(_, bundle):
        tried.append([job.key for job in bundle])
        return [Failure("crash", "killed") if len(bundle) > 4 or "0-3" in tried[-1] else None] * len(bundle)

    tried = []
    monkeypatch.setattr(local.Worker, "run", run)
    ended = list(local.LocalLauncher(1, TrainSettings(), tmp_path).run(fake_jobs([(8, 1)])))
    assert len(ended) == 8 and [job.key for job, failure in ended if failure] == ["0-3"]
    assert tried.count(["0-3"]) == 3


def picky(signal, *, works_with=None, rank=0):
    if rank != works_with:
        raise RuntimeError(f"planted failure {rank}")
    return eeglight.Classical(eeglight.Features(lambda windows, sfreq: windows.std(-1)), _estimator())


def _estimator():
    from sklearn.dummy import DummyClassifier

    return DummyClassifier()


@pytest.mark.parametrize(("works_with", "trained", "failed"), [(-1, 0, 10), (9, 4, 36)])
def test_a_sweep_stops_only_when_all_its_candidates_fail_alike(tmp_path, capsys, works_with, trained, failed):
    config = experiment(split={"folds": 4}, sweep={"space": {"model.rank": list(range(10))}})
    result = eeglight.sweep(
        config, f"model.works_with={works_with}", data=people(8), model=picky, out=tmp_path, workers=0
    )
    assert result.summary["fits"] == {"trained": trained, "reused": 0, "failed": failed}
    assert ("all failed in the same way" in capsys.readouterr().err) == (not trained)


def test_a_sweep_that_would_prune_and_propose_stops_too(tmp_path):
    search = {
        "method": "tpe",
        "prune": True,
        "batch": 10,
        "max_trials": 30,
        "space": {"model.rank": {"low": 0, "high": 999}},
    }
    config = experiment(split={"folds": 20}, sweep=search)
    result = eeglight.sweep(config, data=people(20, seconds=2), model=picky, out=tmp_path, workers=0)
    assert result.summary["fits"] == {"trained": 0, "reused": 0, "failed": 10}


def greedy(signal):
    np.empty(2**60, np.uint8)


def test_running_out_of_memory_gives_advice(tmp_path, capsys, monkeypatch):
    eeglight.run(experiment(), data=people(), model=greedy, out=tmp_path, workers=0)
    assert re.search(r"The memory ran out \(.*Unable to allocate.*lower --workers", capsys.readouterr().err)
    monkeypatch.setattr("eeglight.api.cache.cached_items", lambda: greedy(None))
    assert main(["cache"]) == 1 and "lower --workers" in capsys.readouterr().err
