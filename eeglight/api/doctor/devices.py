"""Training tiny fits on the CPU and on each GPU, and comparing their outputs."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from threading import Timer
from typing import Any, cast

import numpy as np

from eeglight.api.doctor.findings import Finding
from eeglight.api.doctor.tiny_fits import TinyFits
from eeglight.core.disk import in_units
from eeglight.core.files import read_json
from eeglight.study.jobs import Job
from eeglight.study.launchers.base import Failure
from eeglight.study.launchers.resources import Share, plan_workers
from eeglight.study.launchers.worker_handle import Node, Worker
from eeglight.training.gpus import CROWDED, Card
from eeglight.training.settings import TrainSettings

TOLERANCE = 0.1
"""The largest difference from the CPU's outputs, as a share of their spread. GPUs round differently, above all TF32."""
_PATIENCE_S = 420
_NO_GPU = "-1"
_KINDS = ("single", "stacked")
_SINGLY = "Until then, sweep.stack=false trains without stacks."
_REINSTALL = "Install the tested versions with `pip install -c constraints.txt .` in the eeglight folder."

Answer = dict[str, Any]


def of_devices(cards: list[Card], folder: Path) -> Iterator[Finding]:
    """Yield the findings on torch, the CPU and each card. Logs and fits are written below `folder`."""
    gpus = [_NO_GPU, *(card.id for card in cards if not card.is_full)]
    at_once = max(1, len(plan_workers(None, TrainSettings(), [])) // (2 if cards else 1))
    with ThreadPoolExecutor(at_once) as pool, ExitStack() as workers:
        results = {}
        for number, gpu in enumerate(gpus):
            worker = Worker(number, Share((gpu,), 0), folder, Node())
            workers.callback(worker.close)
            results[gpu] = pool.submit(_try, worker, TinyFits(folder / str(number), on_gpu=gpu != _NO_GPU))
        cpu, failure = results[_NO_GPU].result()
        yield from _of_torch(cpu)
        yield _failed("CPU", "", cpu, failure) if failure else Finding("ok", "CPU", "Single and stacked fits work.")
        for card in cards:
            yield _of_card(card, *results[card.id].result(), cpu) if card.id in results else _of_full_card(card, cards)
    if not cards:
        reason = "eeglight does not use Apple's GPU" if cpu.get("apple") else "No NVIDIA GPU is visible"
        check = "" if cpu.get("apple") else " If there is one, check `nvidia-smi` and CUDA_VISIBLE_DEVICES."
        yield Finding("note", "GPU", f"{reason}, so networks train on the CPU.{check}")


def _try(worker: Worker, job: TinyFits) -> tuple[Answer, Failure | None]:
    (alarm := Timer(_PATIENCE_S, worker.close)).start()
    (failure,) = worker.run([cast(Job, job)])
    if alarm.finished.is_set():
        failure = Failure("input", f"There was no answer in {_PATIENCE_S} s. `nvidia-smi` or `top` shows what hangs.")
    alarm.cancel()
    worker.close()
    return read_json(job.answer) or {}, failure


def _of_torch(cpu: Answer) -> Iterator[Finding]:
    if cpu:
        yield Finding("ok", "torch", f"{cpu['torch']}, built for {'CUDA ' + cpu['cuda'] if cpu['cuda'] else 'CPUs'}.")


def _about(card: Card) -> str:
    free = "" if card.free is None else f", {in_units(card.free)} free"
    return f"{card.name}{free}, driver {card.driver}. " if card.driver else "nvidia-smi does not list it. "


def _of_full_card(card: Card, cards: list[Card]) -> Finding:
    text = f"{_about(card)}Other programs have filled it, so it was not tried. `nvidia-smi` lists them."
    if all(other.is_full for other in cards):
        return Finding("problem", f"GPU {card.id}", f"{text} Wait for them, or choose another card or node.")
    return Finding("note", f"GPU {card.id}", f"{text} Runs use the other cards.")


def _of_card(card: Card, answer: Answer, failure: Failure | None, cpu: Answer) -> Finding:
    subject, about = f"GPU {card.id}", _about(card)
    if failure:
        return _failed(subject, about, answer, failure)
    if not all(kind in cpu for kind in _KINDS):
        return Finding("note", subject, f"{about}Its fits ran, but the CPU gave nothing to compare them with.")
    single, stacked = (difference(answer[kind], cpu[kind]) for kind in _KINDS)
    text = f"{about}It differs from the CPU by {single:.1%} in single fits, and by {stacked:.1%} in stacked ones."
    if single <= TOLERANCE and stacked <= TOLERANCE:
        return Finding("ok", subject, text)
    cure = (
        f"More than {TOLERANCE:.0%} is too much for rounding. Repeat this with NVIDIA_TF32_OVERRIDE=0, and keep that "
        f"setting if it helps. Otherwise, leave this card out of CUDA_VISIBLE_DEVICES, and report it."
    )
    return Finding("problem", subject, f"{text} {cure}{f' {_SINGLY}' * (single <= TOLERANCE)}")


def difference(found: list[float], expected: list[float]) -> float:
    """Return the root mean square of the differences, as a share of the standard deviation of what was expected."""
    return float(np.sqrt(np.mean(np.subtract(found, expected) ** 2)) / np.std(expected))


def _failed(subject: str, about: str, answer: Answer, failure: Failure) -> Finding:
    if failure.kind in ("gpu", "input"):  # these name their own cure
        return Finding("problem", subject, about + failure.message)
    what = "A stacked fit" if "single" in answer else "A single fit" if answer else "Importing torch"
    cure = "Wait until `nvidia-smi` shows room on it." if CROWDED.search(failure.message) else _REINSTALL
    singly = f" {_SINGLY}" * ("single" in answer)
    return Finding("problem", subject, f"{about}{what} failed: {failure.message.rstrip('.')}. {cure}{singly}")
