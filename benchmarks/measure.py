"""Clocks, and the rows of the tables. A group is a module with `rows(scratch, quick)`."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Comparison:
    what: str
    ours: str
    against: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None

    HEADER = ("What", "eeglight", "Against", "Ratio", "Target", "Result")

    def cells(self) -> tuple[str, ...]:
        verdict = {True: "met", False: "**missed**", None: ""}[self.met]
        return self.what, self.ours, self.against, self.ratio, self.target, verdict


@dataclass(frozen=True)
class Rate:
    """`rate` and `peak` are in FLOP/s."""

    what: str
    flops: float
    rate: float
    peak: float

    HEADER = ("One thread", "GFLOP", "GFLOP/s", "Share of the matrix-multiply rate")

    def cells(self) -> tuple[str, ...]:
        return self.what, f"{self.flops / 1e9:.3g}", f"{self.rate / 1e9:.1f}", f"{self.rate / self.peak:.0%}"


Row = Comparison | Rate


def tables(rows: Sequence[Row]) -> str:
    blocks = []
    for kind in (Comparison, Rate):
        if body := [f"| {' | '.join(row.cells())} |\n" for row in rows if isinstance(row, kind)]:
            blocks.append(f"| {' | '.join(kind.HEADER)} |\n{'|---' * len(kind.HEADER)}|\n{''.join(body)}")
    return "\n".join(blocks)


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"


def gain(
    what: str, ours: float, rival: str, theirs: float, target: float | None, show: Callable[[float], str] = duration
) -> Comparison:
    """A row in which ours should be `target` times smaller."""
    judged = (f"{target:g}x", theirs / ours >= target) if target else ()
    return Comparison(what, show(ours), f"{rival}: {show(theirs)}", f"{theirs / ours:.2f}x", *judged)


def cost(
    what: str, ours: float, rival: str, theirs: float, limit: float, show: Callable[[float], str] = duration
) -> Comparison:
    """A row in which ours may be `limit` times larger."""
    ratio = ours / theirs
    return Comparison(
        what, show(ours), f"{rival}: {show(theirs)}", f"{ratio:.2f}", f"at most {limit:g}", ratio <= limit
    )


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def in_turns(*sides: Callable[[], object], rounds: int, turn_s: float = 0.15) -> list[float]:
    """Each side's median CPU seconds. They take turns, so that a busy moment hits all of them."""
    for work in sides:
        work()
    times: list[list[float]] = [[] for _ in sides]
    for _ in range(rounds):
        for work, taken in zip(sides, times, strict=True):
            until = time.process_time() + turn_s
            while time.process_time() < until:
                taken.append(cpu_seconds(work))
    return [median(taken) for taken in times]


@dataclass(frozen=True)
class Finished:
    """`seconds` are by the wall clock. `cpu_seconds` include those of its own children. `peak` is in bytes."""

    seconds: float
    cpu_seconds: float
    output: str
    peak: int


def python(*words: object, env: Mapping[str, str] | None = None, status: int = 0, watch: str = "") -> Finished:
    """Run Python from start to finish. `watch` names a line of /proc/PID/status to take the peak of, every 5 ms."""
    command, peak = [sys.executable, *map(str, words)], 0
    with tempfile.TemporaryFile("w+") as log:
        began, used = time.perf_counter(), _children_cpu_seconds()
        with subprocess.Popen(command, env=env, stdout=log, stderr=log) as process:
            while watch and process.poll() is None:
                if found := re.search(rf"{watch}:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
                    peak = max(peak, 1024 * int(found[1]))
                time.sleep(0.005)
        seconds = time.perf_counter() - began
        log.seek(0)
        output = log.read()
    if process.returncode != status:
        raise RuntimeError(f"{' '.join(command)} ended with {process.returncode}:\n{output[-3000:]}")
    return Finished(seconds, _children_cpu_seconds() - used, output, peak)


def _children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system
