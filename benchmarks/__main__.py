"""Measure eeglight beside its rivals, and print the tables of docs/performance.md. Linux only."""

import argparse
import importlib
import os
import platform
import re
import sys
import tempfile
import time
import traceback
from importlib.metadata import version
from pathlib import Path

from benchmarks.measure import ROOT, Row, tables
from eeglight.study.launchers.environment import worker_environment

GROUPS = (
    "steps",
    "fit",
    "startup",
    "prepare",
    "large_table",
    "scale",
    "day",
    "stream",
    "sweep",
    "stacks",
    "kills",
    "holes",
    "tasks",
)
CORES = 2


def restart_as_a_worker() -> None:
    """Give this process, and so both sides of every row, a worker's one thread and allocator settings."""
    paths = [str(ROOT), str(ROOT / "benchmarks" / "placeholder"), os.environ.get("PYTHONPATH")]
    environment = os.environ | worker_environment(1)
    environment |= {"PYTHONPATH": os.pathsep.join(filter(None, paths)), "EEGLIGHT_BENCHMARK": "1"}
    environment |= {"WANDB_MODE": "disabled", "CUDA_VISIBLE_DEVICES": ""}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    os.execve(sys.executable, sys.orig_argv, environment)


def hardware() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    gigabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    return (
        f"{len(os.sched_getaffinity(0))} cores of an {cpu[1] if cpu else platform.machine()}, {gigabytes:.0f} GB, "
        f"no GPU; Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in ("torch", "lightning", "braindecode", "mne"))
    )


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"by default all: {', '.join(GROUPS)}")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, which show only that the code runs")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks.md"), help="where to save the tables")
    arguments = parser.parse_args()
    if wrong := [name for name in arguments.groups if name not in GROUPS]:
        parser.error(f"There is no group {wrong[0]}. Choose from {', '.join(GROUPS)}.")
    if "EEGLIGHT_BENCHMARK" not in os.environ:
        restart_as_a_worker()

    heading = f"{'QUICK SIZES, not to be quoted. ' * arguments.quick}Measured on {hardware()}.\n\n"
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    rows: list[Row] = []
    failed = []
    for name in arguments.groups or GROUPS:
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["EEGLIGHT_CACHE"] = str(Path(scratch, "cache"))
            try:
                rows.extend(importlib.import_module(f"benchmarks.{name}").rows(Path(scratch), arguments.quick))
            except Exception:  # the other groups are still worth their minutes
                traceback.print_exc()
                failed.append(name)
        arguments.out.write_text(heading + tables(rows), encoding="utf-8")
        print(f"{name}: {time.monotonic() - began:.0f} s, load {os.getloadavg()[0]:.1f}", file=sys.stderr)
    print(f"\n{heading}{tables(rows)}")
    print(f"Saved in {arguments.out}.", *(f"{name} FAILED." for name in failed), file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
