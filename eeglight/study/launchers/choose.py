"""Choosing a launcher from the flags `--launcher`, `--workers` and `--cluster`."""

import os
from dataclasses import dataclass
from pathlib import Path

from eeglight.core.errors import require, unknown
from eeglight.study.launchers.base import InProcess, Launcher
from eeglight.study.launchers.cluster import read_cluster
from eeglight.study.launchers.local import LocalLauncher
from eeglight.study.launchers.slurm import SlurmLauncher
from eeglight.training.settings import TrainSettings


@dataclass(frozen=True)
class Launch:
    launcher: str = "local"
    workers: int | None = None
    cluster: str | os.PathLike[str] | None = None


def make_launcher(launch: Launch, needs: TrainSettings, folder: Path) -> Launcher:
    if launch.launcher not in ("local", "slurm"):
        raise unknown("launcher", launch.launcher, ["local", "slurm"])
    require((launch.workers or 0) in range(4097), f"--workers {launch.workers!r} must be a number from 0 to 4096.")
    if launch.launcher == "slurm":
        return SlurmLauncher(read_cluster(Path(launch.cluster) if launch.cluster else None), launch.workers, folder)
    require(not launch.cluster, "--cluster describes a SLURM cluster. Add --launcher slurm, or leave it out.")
    require(needs.nodes == 1, f"train.nodes={needs.nodes} needs --launcher slurm.")
    if launch.workers == 0:
        require(needs.devices == 1, f"train.devices={needs.devices} needs worker processes. Set --workers 1 or more.")
        return InProcess()
    return LocalLauncher(launch.workers, needs, folder / "logs")
