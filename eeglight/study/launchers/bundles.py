"""Sharing the fits of stacks out among workers, and doing the fits of one stack."""

import time
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from eeglight.data.splitting.audit import audit

if TYPE_CHECKING:
    from eeglight.study.jobs import FitJob, Job

_MOST_MEMBERS = 32  # a larger stack is no faster for each member, and shows its progress later


def fit_together(jobs: Sequence["FitJob"], memory: int) -> Iterator[tuple[int, Exception | None]]:
    """Do the fits of one stack. Yield the index of each as it is stored, or with the error that ended it."""
    from eeglight.stacks.folds import learn_together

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
