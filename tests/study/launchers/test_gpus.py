"""A shared node, with stand-ins for `nvidia-smi` and the workers: cards that are full, unequal, or lost half-way."""

import json
import os
import time
from collections import Counter
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from toys import experiment, finish, people, tiny_network

import eeglight
from eeglight.core.errors import LESS_MEMORY, InputError
from eeglight.study.launchers import local, resources
from eeglight.study.launchers.base import Failure
from eeglight.training import gpus
from eeglight.training.settings import TrainSettings

GB = 2**30
NO_ROOM = Failure("crash", "OutOfMemoryError: CUDA out of memory.")
BROKEN = Failure("crash", "AcceleratorError: CUDA error: unspecified launch failure")
UNUSABLE = Failure("gpu", "torch cannot use the card.")
SLICES = [
    "GPU 0: NVIDIA A100-SXM4-40GB (UUID: GPU-0ab)",
    "  MIG 3g.20gb     Device  0: (UUID: MIG-c6d4f1ef)",
    "  MIG 1g.5gb      Device  1: (UUID: MIG-cba663e8)",
    "Unable to determine the device handle for gpu 0000:3B:00.0: Unknown Error",
    "GPU 2: NVIDIA A100-SXM4-40GB (UUID: GPU-2ab)",
]


@pytest.fixture
def machine_with(monkeypatch):
    def pretend(free_mib=(40_000,), cores=32, gigabytes=256, mode="Default", driver="580.65.06", listed=None):
        def nvidia_smi(first, *_):
            if first == "-L":
                return listed or [f"GPU {n}: x" for n in range(len(free_mib))]
            return [f"{n}, GPU-{n}ab, {driver}, {free}, {mode}, Tesla V100" for n, free in enumerate(free_mib)]

        monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
        monkeypatch.setattr(gpus, "_nvidia_smi", nvidia_smi)
        monkeypatch.setattr(resources, "usable_cores", lambda: cores)
        monkeypatch.setattr(resources, "available_memory", lambda: gigabytes * GB)

    return pretend


def plan(asked=None, **needs):
    return resources.plan_workers(asked, TrainSettings(**needs), gpus.cards(gpus.visible_gpus()))


@pytest.mark.parametrize(
    ("hardware", "needs", "workers"),
    [
        ({}, {}, [8]),
        ({"cores": 4}, {}, [4]),
        ({"cores": 2, "free_mib": [40_000] * 4}, {}, [1, 1, 1, 1]),
        ({"free_mib": [40_000] * 2, "cores": 13}, {"threads": 2}, [3, 3]),
        ({"free_mib": [7000]}, {}, [3]),
        ({"free_mib": ["[N/A]"]}, {}, [1]),
        ({"gigabytes": 6}, {}, [3]),
        ({"free_mib": [40_000] * 2, "mode": "Exclusive_Process"}, {}, [1, 1]),
        ({"free_mib": [40_000, 300, 40_000, 40_000]}, {}, [8, 0, 8, 8]),
        ({"free_mib": [40_000, 300, 40_000, 40_000]}, {"asked": 6}, [2, 0, 2, 2]),
        ({"free_mib": [5000, 80_000, 11_000]}, {}, [2, 8, 5]),
        ({"free_mib": [5000, 80_000], "cores": 5}, {}, [1, 4]),
        ({"free_mib": [300, 1400]}, {}, [0, 1]),
    ],
)
def test_each_card_gets_the_workers_that_it_has_room_for(machine_with, hardware, needs, workers):
    machine_with(**hardware)
    shares = plan(**needs)
    for card, count in zip(gpus.cards(gpus.visible_gpus()), workers, strict=True):
        own = [share.memory for share in shares if share.gpus[0] == card.id]
        assert len(own) == count
        assert not own or not card.free or card.free - (count + 1) * GB < sum(own) < card.free


@pytest.mark.parametrize(("gigabytes", "workers"), [(256, 32), (5, 5)])
def test_without_a_gpu_workers_follow_the_cores_and_the_memory(machine_with, gigabytes, workers):
    machine_with([], gigabytes=gigabytes)
    assert len(plan()) == workers and 0 < sum(share.memory for share in plan()) < gigabytes * GB


def test_fits_on_two_devices_get_pairs_of_cards_with_room(machine_with):
    machine_with([40_000, 300, 40_000, 40_000, 40_000])
    assert [share.gpus[:2] for share in plan(devices=2)] == [("0", "2"), ("3", "4")]


def test_a_mig_slice_or_an_unknown_card_gets_one_worker(machine_with, monkeypatch):
    machine_with(["[N/A]", "[N/A]", 4200], listed=SLICES)
    assert Counter(share.gpus[0] for share in plan()) == {"MIG-c6d4f1ef": 1, "MIG-cba663e8": 1, "2": 2}
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "MIG-cba663e8")
    (share,) = plan()
    assert 3 * GB < share.memory < 4.75 * GB and gpus.cards(share.gpus)[0].name == "5 GB slice of the Tesla V100"
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "MIG-0000")
    assert len(plan()) == 1


@pytest.mark.parametrize(
    ("driver", "error", "cure"),
    [
        ("550.54.15", "The NVIDIA driver on your system is too old", "needs driver 580 or later, and this one is 550"),
        ("580.65.06", "CUDA error: no kernel image is available for execution\nmore", "12.6 for a V100"),
        ("580.65.06", "CUDA unknown error", "CUDA says: CUDA unknown error"),
    ],
)
def test_a_gpu_that_torch_cannot_use_stops_the_run_at_once(machine_with, monkeypatch, tmp_path, driver, error, cure):
    import torch

    def refuse(*size, device=None, original=torch.ones, **options):
        if device == "cuda":
            tries.append(size)
            raise RuntimeError(error)
        return original(*size, device=device, **options)

    tries = []
    machine_with(driver=driver)
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    monkeypatch.setattr(torch, "ones", refuse)
    gpus.check_gpu.cache_clear()
    config = experiment(sweep={"space": {"train.lr": [0.1, 0.2]}})
    with pytest.raises(InputError, match=f"cannot use the Tesla V100.*{cure}.*CUDA_VISIBLE_DEVICES="):
        eeglight.sweep(config, data=people(), model=tiny_network, out=tmp_path, workers=0)
    assert len(tries) == 1
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    gpus.check_gpu()


def test_a_stack_tries_its_gpu_before_it_puts_anything_there(monkeypatch, tmp_path):
    def refuse():
        raise gpus.UnusableGPU("It needs another driver.")

    monkeypatch.setattr("eeglight.stacks.folds.check_gpu", refuse)
    monkeypatch.setattr("eeglight.stacks.folds.Member", None)
    config = experiment(model={"name": "eegnet"}, sweep={"space": {"train.lr": [0.1, 0.2]}})
    with pytest.raises(InputError, match="needs another driver"):
        eeglight.sweep(config, data=people(), out=tmp_path, workers=0)


@pytest.fixture
def launch(monkeypatch, tmp_path):
    """`launch(outcome, stacks, members)` runs jobs on workers that end each bundle with `outcome(gpu, jobs)`."""

    def run_all(outcome, stacks=30, members=14, workers=None):
        def run(worker, jobs):
            running.append(worker.gpu)
            time.sleep(0.002)
            failure = outcome(SimpleNamespace(id=worker.gpu, busy=running.count(worker.gpu), tries=len(tries)), jobs)
            tries.append((worker.gpu, failure, len(jobs)))
            running.remove(worker.gpu)
            return [failure] * len(jobs)

        tries, running = [], []
        jobs = [
            SimpleNamespace(key=(n, m), stack=members > 1 and f"s{n}", work=1, needs=TrainSettings(), is_done=bool)
            for n in range(stacks)
            for m in range(members)
        ]
        monkeypatch.setattr(local.Worker, "run", run)
        launcher = local.LocalLauncher(workers, TrainSettings(), tmp_path)
        ended = list(launcher.run(jobs))
        launcher.abandon()
        assert sorted(job.key for job, _ in ended) == [job.key for job in jobs]
        return {job.key: failure for job, failure in ended if failure}, tries

    return run_all


@pytest.mark.parametrize("failure", [NO_ROOM, BROKEN, UNUSABLE])
@pytest.mark.parametrize("after", [0, 40])
def test_the_work_of_a_card_that_fills_up_or_is_lost_moves_to_the_others(machine_with, launch, capsys, failure, after):
    machine_with([40_000] * 4)
    failed, tries = launch(lambda gpu, _: failure if gpu.id == "1" and gpu.tries >= after else None, stacks=320)
    assert not failed and "goes on without GPU 1" in capsys.readouterr().err
    assert {size for *_, size in tries} == {14} and sum(gpu == "1" for gpu, *_ in tries) < 60


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(st.lists(st.sampled_from([NO_ROOM, BROKEN, UNUSABLE]), max_size=4), st.integers(1, 9), st.integers(1, 5))
def test_one_good_card_is_enough(machine_with, launch, bad, stacks, members):
    machine_with([40_000] * (len(bad) + 1))
    assert not launch(lambda gpu, _: [*bad, None][int(gpu.id)], stacks, members)[0]


def test_a_large_fit_moves_to_the_large_card(machine_with, launch):
    machine_with([9000, 8000, 80_000])
    failed, _ = launch(lambda gpu, jobs: NO_ROOM if jobs[0].key[0] % 7 == 1 and gpu.id != "2" else None, members=1)
    assert not failed


@pytest.mark.parametrize(("cards", "failure"), [([40_000], NO_ROOM), ([], Failure("crash", LESS_MEMORY))])
def test_workers_step_down_until_a_large_model_has_room(machine_with, launch, cards, failure):
    machine_with(cards)
    assert not launch(lambda gpu, _: failure if gpu.busy > 2 else None, members=1)[0]


def test_a_fit_that_is_too_large_for_any_card_fails_alone_and_costs_no_worker(machine_with, launch):
    def outcome(gpu, jobs):
        busy.append(gpu.busy)
        return NO_ROOM if jobs[0].key == (0, 0) else None

    busy = []
    machine_with([40_000] * 2)
    assert launch(outcome, stacks=600, members=1)[0] == {(0, 0): NO_ROOM}
    assert max(busy[-100:]) > 4


def test_when_every_card_is_full_or_lost_the_run_stops_and_says_so(machine_with, launch):
    machine_with([300, 200])
    failed, _ = launch(lambda *_: NO_ROOM, stacks=1, members=1)
    with pytest.raises(InputError, match=r"filled every GPU \(GPU 0 has 315 MB free.*CUDA_VISIBLE_DEVICES="):
        failed[0, 0].raise_if_fatal()
    machine_with([40_000] * 2)
    assert launch(lambda *_: UNUSABLE, stacks=1, members=1)[0] == {(0, 0): UNUSABLE}


@pytest.mark.slow
def test_a_real_sweep_finishes_with_one_card_full_and_one_that_fills_up(sweep_words, same_results, tmp_path):
    rows = [f"{n}, GPU-{n}, 580.65.06, {free}, Default, A100" for n, free in enumerate([40_000, 300, 40_000, 40_000])]
    listed = [f"GPU {n}: A100" for n in range(4)]
    text = '#!/bin/sh\nif [ "$1" = -L ]; then echo "{}"; else echo "{}"; fi\n'
    (tmp_path / "nvidia-smi").write_text(text.format("\n".join(listed), "\n".join(rows)))
    (tmp_path / "nvidia-smi").chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "FULL_GPUS": "1,2"}
    environment.pop("CUDA_VISIBLE_DEVICES", None)
    output = finish(*sweep_words, "--out", tmp_path / "run", "--workers", 3, env=environment)
    assert "GPU 1 has only 315 MB free, so it is not used." in output
    assert json.loads((tmp_path / "run/summary.json").read_text())["fits"] == {"trained": 12, "reused": 0, "failed": 0}
    same_results(tmp_path / "run")
