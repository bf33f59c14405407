"""Deciding which fits may be trained as one stack (a single network that holds them all), and on which worker."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING

from eeglight.config.schema import Config
from eeglight.config.space import OF_NO_FIT, Axis
from eeglight.core.hashing import digest
from eeglight.data.audit import audit
from eeglight.models.base import MODELS
from eeglight.models.stackable import STACKABLE
from eeglight.models.start import split_start
from eeglight.training.settings import TrainSettings

if TYPE_CHECKING:
    from eeglight.study.jobs import FitJob, Job

_MOST_MEMBERS = 32  # a larger stack is no faster for each member, and shows its progress later
_OWN = (
    *("lr", "weight_decay", "max_epochs", "max_steps", "warmup_steps", "schedule", "monitor", "patience"),
    *("patience_steps", "min_steps", "average_best", "lr_decay", "lr_patience", "min_lr"),
)
"""The `train` settings in which the members of a stack may differ."""
_SHARED = (
    "batch_size",
    "optimizer",
    "label_smoothing",
    "clip_norm",
    "balance",
    "scaler",
    "interpolate",
    "checkpoint_s",
)
_SECTIONS = ("corpus", "positive", "preprocess", "window", "split", "transforms", "recipe", "calibrate", "events")
"""These may have any value that all members share. Any setting that is not listed here must have its default."""


def stack_key(config: Config, axes: Iterable[Axis]) -> str | None:
    """Return what a candidate has in common with all that it may share a stack with, or None if it trains singly.

    Stacked and single fits round differently. So the answer follows from the candidate and the names of the sweep's
    axes, and never from which other fits happen to be left.
    """
    model = config.model
    if not config.sweep.stack or model.name not in STACKABLE or model.name in MODELS.users_own():
        return None
    if split_start(model)[1]:  # trained weights have rates of their own
        return None
    values = STACKABLE[model.name].values
    varying = {"seed", *(f"train.{name}" for name in _OWN), *(f"model.{name}" for name in values)}
    if not any(axis.keys & varying for axis in axes) or config.recipe.name != "plain":
        return None
    plain = Config(corpus=config.corpus, model=model, recipe=config.recipe)
    if _departs(config, plain, (*_SECTIONS, *OF_NO_FIT, "seed", "model", "train")):
        return None
    if _departs(config.train, TrainSettings(), (*_OWN, *_SHARED)):
        return None
    shape = {name: value for name, value in model.settings.items() if name not in values}
    shared = [getattr(config.train, name) for name in _SHARED], [getattr(config, name) for name in _SECTIONS]
    return digest(model.name, shape, shared)


def _departs(settings: Config | TrainSettings, default: Config | TrainSettings, free: Sequence[str]) -> bool:
    return any(getattr(settings, f.name) != getattr(default, f.name) for f in fields(settings) if f.name not in free)


def fit_together(jobs: Sequence["FitJob"], memory: int) -> Iterator[tuple[int, Exception | None]]:
    """Do the fits of one stack. Yield the index of each as it is stored, or with the error that ended it."""
    from eeglight.predictors.stacked import learn_together

    audit(jobs[0].dataset, jobs[0].sides.by_role(), jobs[0].config.split.unit)
    spent_s, since = 0.0, time.monotonic()
    for ended, (index, result) in enumerate(learn_together([job.training_fold() for job in jobs], memory)):
        spent_s += (time.monotonic() - since) / (len(jobs) - ended)
        error = result if isinstance(result, Exception) else None
        try:
            if not isinstance(result, Exception):
                jobs[index].complete(result, spent_s)
        except Exception as raised:
            error = raised
        since = time.monotonic()
        yield index, error


def together(jobs: Iterable["Job"]) -> list[list["Job"]]:
    """Group the jobs that may share a stack. Any other job is a group by itself."""
    groups: dict[str | int, list[Job]] = {}
    for number, job in enumerate(jobs):
        groups.setdefault(job.stack or number, []).append(job)
    return list(groups.values())


def share_out(jobs: Sequence["Job"], workers: int) -> list[list["Job"]]:
    """Return the bundles that workers take in turn. A stack is divided only if workers would otherwise be idle."""
    groups = together(jobs)
    singles = [group for group in groups if not group[0].stack]
    stacks = sorted((group for group in groups if group[0].stack), key=_work, reverse=True)
    share = max(1, sum(map(_work, stacks))) / workers
    stacks = [part for group in stacks for part in _cut(group, round(_work(group) / share))]
    if (left := len(stacks) % workers) and not singles:  # the last round
        stacks[-left:] = [part for group in stacks[-left:] for part in _cut(group, workers // left)]
    return singles + stacks


def _work(group: list["Job"]) -> int:
    return sum(job.work for job in group)


def _cut(group: list["Job"], parts: int) -> list[list["Job"]]:
    """Divide a group into parts of at least two members, because one member alone takes as long as two."""
    parts = max(min(parts, len(group) // 2), -(-len(group) // _MOST_MEMBERS))
    return [group[first::parts] for first in range(parts)]
