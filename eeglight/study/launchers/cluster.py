"""A cluster's YAML file, and the batch script that follows from it."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError, require
from eeglight.core.settings import build_settings
from eeglight.core.yaml_text import read_yaml
from eeglight.training.settings import TrainSettings

_TIME = re.compile(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?")
_OURS = {"job-name", "array", "output", "error", "signal", "nodes", "ntasks", "ntasks-per-node"}
_RIVALS = {
    "time": "time",
    "cpus-per-task": "cpus",
    "partition": "partition",
    "account": "account",
    "gpus-per-node": "gpus",
    "mem": "memory_gb",
    "mem-per-cpu": "memory_gb",
    "mem-per-gpu": "memory_gb",
}
"""Options of sbatch, each with the key that asks for the same thing."""


@dataclass(frozen=True, kw_only=True)
class Cluster:
    """What each array task asks for, per node."""

    partition: str | None = None
    """The SLURM partition that the fits run on."""
    cpu_partition: str | None = None
    """The partition for preprocessing and for the check of a stack. These jobs ask for no GPU, and leave out
    `constraint` and all options that count per GPU. The default is `partition`."""
    account: str | None = None
    """The account to charge."""
    gpus: int = 0
    """The GPUs of each node."""
    cpus: int = 1
    """The CPU cores of each node."""
    memory_gb: float | None = None
    """The memory of each node, in GB."""
    time: str = "240"
    """The time limit, as sbatch takes it: minutes, `hours:minutes:seconds` or `days-hours`."""
    setup: tuple[str, ...] = ()
    """Shell lines to run first, such as `module load python`. They are code, so use only cluster files that you
    trust."""
    python: str | None = None
    """The shell command that starts Python on a node. By default this interpreter."""
    array_parallelism: int = 32
    """How many tasks may run at once."""
    fits_per_task: int | None = None
    """How many fits one task trains. By default the fits are spread evenly over `array_parallelism` tasks. It is raised
    if the array would be larger than `MaxArraySize`."""
    sbatch: dict[str, Any] = field(default_factory=dict)
    """Further sbatch options, such as `{qos: long, constraint: a100}`, or `{gres: "gpu:a100:1"}` in place of `gpus`."""

    def __post_init__(self) -> None:
        for key in ("cpus", "memory_gb", "array_parallelism", "fits_per_task"):
            require(getattr(self, key) is None or getattr(self, key) > 0, f"{key} must be above 0.")
        require(self.gpus >= 0, "gpus cannot be negative.")
        require(self.minutes >= 1, f"time={self.time} is not a time limit. Write minutes, or hours:minutes:seconds.")
        for key, value in (
            {k: getattr(self, k) for k in ("partition", "cpu_partition", "account")} | self.sbatch
        ).items():
            require(re.fullmatch(r"[a-z][a-z_-]*", key), f"sbatch has no option '{key}'. Write its long name: qos.")
            require(str(value).isprintable(), f"{key} must be one line of text.")
        require("clusters" not in self.sbatch, "sbatch.clusters is not supported. Start on that cluster's login node.")
        for option in (key.replace("_", "-") for key in self.sbatch):
            require(option not in _OURS, f"eeglight sets the sbatch option {option} itself. Take it out.")
            if (key := _RIVALS.get(option, "")) and getattr(self, key):
                raise InputError(f"sbatch.{option} clashes with {key}={getattr(self, key)}. Set only '{key}'.")

    @property
    def minutes(self) -> int:
        if not (match := _TIME.fullmatch(self.time)):
            return 0
        days, *clock = (None if part is None else int(part) for part in match.groups())
        if days is None and clock[2] is None:  # minutes, or minutes:seconds
            clock = [0, *clock[:2]]
        hours, minutes, seconds = (part or 0 for part in clock)
        return ((days or 0) * 24 + hours) * 60 + minutes + math.ceil(seconds / 60)

    def parameters(self, name: str, needs: TrainSettings, preparing: bool) -> dict[str, Any]:
        """Return the parameters for submitit. One task on each node starts that node's workers."""
        return {
            "job_name": name,
            "partition": (preparing and self.cpu_partition) or self.partition,
            "account": self.account,
            "time": self.minutes,
            "signal_delay_s": min(90, self.minutes * 15),
            "nodes": needs.nodes,
            "ntasks_per_node": 1,
            "cpus_per_task": self.cpus,
            "gpus_per_node": None if preparing or not self.gpus else max(self.gpus, needs.devices),
            "mem": self.memory_gb and f"{math.ceil(self.memory_gb * 1024)}M",
            "setup": ["set -e", *self.setup] if self.setup else None,
            "array_parallelism": self.array_parallelism,
            "stderr_to_stdout": True,
            "wckey": None,
            # Since SLURM 22.05, srun no longer takes the job's CPUs per task by itself.
            "srun_args": [f"--cpus-per-task={self.cpus}", "--kill-on-bad-exit=1"],
            "additional_parameters": {
                key: value
                for key, value in ({"requeue": True} | self.sbatch).items()
                if value is not False
                and value is not None
                and not (preparing and re.search("constraint|gres|gpu", key))
            },
        }

    def jobs_per_task(self, count: int, max_array_size: int) -> int:
        wanted = self.fits_per_task or math.ceil(count / self.array_parallelism)
        return max(wanted, math.ceil(count / max_array_size))


def read_cluster(path: Path | None) -> Cluster:
    written = read_yaml(path.expanduser()) if path else {}
    content = {key: value for key, value in written.items() if value is not None}
    if isinstance(content.get("setup"), str):
        content["setup"] = content["setup"].splitlines()
    # OmegaConf would take the shell's ${VARIABLE} for one of its own interpolations.
    if isinstance(lines := content.get("setup"), list):
        content["setup"] = [line.replace("${", "\\${") if isinstance(line, str) else line for line in lines]
    try:
        return build_settings(Cluster, content, "")
    except InputError as error:
        strange = content.keys() - Cluster.__dataclass_fields__.keys()
        hint = " Other options of sbatch go under 'sbatch:', such as {gres: 'gpu:a100:1'}." if strange else ""
        raise InputError(f"In {path}: {error}{hint}") from None
