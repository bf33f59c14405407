"""`eeglight doctor`, with stand-ins for the cards. Only the slow tests train."""

import os
import re
import socket

import numpy as np
import pytest
from toys import finish

from eeglight.api.doctor import findings
from eeglight.cli.main import main
from eeglight.core.files import write_json
from eeglight.study.launchers.base import Failure
from eeglight.study.launchers.worker_handle import Worker
from eeglight.training import gpus

OUTPUTS = np.random.default_rng(0).standard_normal(50)
CPU = {"torch": "2.13.0", "cuda": "13.0", "apple": False, "single": OUTPUTS.tolist(), "stacked": OUTPUTS.tolist()}


@pytest.fixture
def doctor(monkeypatch, tmp_path, capsys):
    """`doctor(*cards)` takes the free MiB, the answer and the failure of each card."""

    def examine(*cards, cpu=CPU):
        def run(worker, jobs):
            _, answer, failure = (0, cpu, None) if worker.gpu == "-1" else cards[int(worker.gpu)]
            write_json(jobs[0].answer, answer)
            return [failure]

        rows = [f"{n}, GPU-{n}, 580.65, {free}, Default, A100" for n, (free, *_) in enumerate(cards)]
        listed = [f"GPU {n}: A100" for n in range(len(cards))]
        monkeypatch.setattr(gpus, "_nvidia_smi", lambda first, *_: listed if first == "-L" else rows)
        monkeypatch.setattr(Worker, "run", run)
        return main(["doctor"]), capsys.readouterr().out

    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setenv("COLUMNS", "1000")
    monkeypatch.setenv("EEGLIGHT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(findings, "free_bytes", lambda _: 10**12)
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("It contacted a server."))
    return examine


def test_rounding_and_one_full_card_are_no_problem_and_nothing_is_left(doctor, tmp_path):
    status, said = doctor((40_000, CPU | {"single": (1.01 * OUTPUTS).tolist()}, None), (300, None, None))
    assert status == 0 and "2.13.0, built for CUDA 13.0" in said and "Disabled. Nothing is uploaded" in said
    assert re.search(r"ok +GPU 0 +A100, 42 GB free, driver 580.65. It differs from the CPU by 1.0% in single", said)
    assert re.search(r"note +GPU 1 .*315 MB free.*Runs use the other cards", said)
    assert not list((tmp_path / "cache").iterdir())


@pytest.mark.parametrize(
    ("card", "cure"),
    [
        ((300, None, None), "Wait for them"),
        ((9000, CPU | {"stacked": (0.5 * OUTPUTS).tolist()}, None), "NVIDIA_TF32_OVERRIDE=0.*sweep.stack=false"),
        ((9000, {"torch": "2.13.0"}, Failure("gpu", "It needs driver 580.")), "It needs driver 580"),
        ((9000, {"single": []}, Failure("error", "TypeError: adam()")), "A stacked fit failed: TypeError.*constraints"),
        ((9000, {"torch": "2.13.0"}, Failure("crash", "CUDA out of memory")), "A single fit failed.*shows room"),
        ((9000, {}, Failure("crash", "The worker ended")), "Importing torch failed.*constraints.txt"),
    ],
)
def test_each_failure_of_a_card_names_its_cure(doctor, card, cure):
    status, said = doctor(card)
    assert status == 1 and re.search(f"PROBLEM +GPU 0 .*{cure}", said) and "1 problem was found" in said


def test_a_mac_is_told_that_its_gpu_is_not_used(doctor):
    status, said = doctor(cpu=CPU | {"apple": True, "cuda": None})
    assert status == 0 and "does not use Apple's GPU" in said


def test_a_cache_that_cannot_be_written_is_a_problem(doctor, tmp_path):
    (tmp_path / "cache").touch()
    status, said = doctor()
    assert status == 1 and re.search("PROBLEM +Cache .*Point EEGLIGHT_CACHE elsewhere", said)


@pytest.mark.slow
def test_real_fits_pass_on_the_cpu_and_a_card_that_torch_does_not_use_is_a_problem(tmp_path):
    text = '#!/bin/sh\nif [ "$1" = -L ]; then echo "GPU 77: A"; else echo "77, GPU-77, 580.65, 9000, Default, A"; fi\n'
    (tmp_path / "nvidia-smi").write_text(text)
    (tmp_path / "nvidia-smi").chmod(0o755)
    own = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "CUDA_VISIBLE_DEVICES": "77", "COLUMNS": "1000"}
    said = finish("doctor", status=1, env=os.environ | own | {"EEGLIGHT_CACHE": str(tmp_path / "cache")})
    assert re.search("ok +CPU +Single and stacked fits work", said)
    assert re.search("PROBLEM +GPU 77 .*(TORCH_INDEX|whether `nvidia-smi` works)", said)
