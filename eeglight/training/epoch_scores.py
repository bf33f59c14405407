"""The scores of one pass over a side, in a torchmetrics collection. Single fits and stacks use the same one."""

import warnings
from collections.abc import Iterable

import torch
from torch import Tensor, nn
from torchmetrics import Metric, MetricCollection

from eeglight.objectives.criteria import Criterion, WindowScore
from eeglight.scoring.further_metrics import further_metric, is_further
from eeglight.signals.input_spec import InputSpec


class EpochScores(nn.Module):
    """Gives the `loss` and the objective's metrics. Under DDP they cover the windows of all ranks.

    `wanted` has an entry for the one network, or for each member of a stack. It names the further metrics to compute.
    """

    def __init__(
        self, criterion: Criterion, signal: InputSpec, *wanted: Iterable[str], positive: int | None = None
    ) -> None:
        super().__init__()
        self.criterion, usual = criterion, criterion.window_scores()
        means = {name: _Mean(score, len(wanted), signal.n_classes) for name, score in usual.items()}
        self.usual, self.further = _collection(means), nn.ModuleDict()
        for row, names in enumerate(wanted):
            if names := [name for name in names if name not in usual and is_further(name, signal.objective)]:
                own = {name: further_metric(name, signal.objective, signal.n_classes, positive) for name in names}
                self.further[str(row)] = _collection(own)

    def update(self, logits: Tensor, targets: Tensor) -> None:
        """Add a batch: outputs `(windows, outputs)` and targets `(windows,)`. A stack adds an axis of members."""
        if targets.ndim == 1:
            logits, targets = logits[None], targets[None]
        scored = self.criterion.scored(targets)
        self.usual.update(logits, targets, scored)
        for key, metrics in self.further.items():
            if len(own := targets[row := int(key)][scored[row]]):
                metrics.update(self.criterion.answers(logits[row].double(), targets[row]), own)  # type: ignore[operator]

    def take(self, role: str) -> dict[str, float]:
        """Return the scores since the last call, under names such as `val_loss`."""
        return self.take_each(role)[0]

    def take_each(self, role: str) -> list[dict[str, float]]:
        usual = _taken(self.usual)
        table = torch.stack([values.reshape(-1) for values in usual.values()], dim=1).tolist()
        rows = [dict(zip(usual, values, strict=True)) for values in table]
        for key, metrics in self.further.items():
            rows[int(key)] |= {name: float(value) for name, value in _taken(metrics).items()}  # type: ignore[arg-type]
        return [{f"{role}_{name}": value for name, value in row.items()} for row in rows]


def _collection(metrics: dict) -> MetricCollection:
    # Compute groups would merge any two metrics whose states happen to be equal after the first batch. A collection
    # sorts the names that it is built with, and keeps the order of those that are added.
    collection = MetricCollection([], compute_groups=False)
    for name, metric in metrics.items():
        collection.add_metrics({name: metric})
    return collection


def _taken(metrics: MetricCollection) -> dict[str, Tensor]:
    with warnings.catch_warnings(action="ignore"):  # of a side that lacks a class
        scores = metrics.compute()
    metrics.reset()
    return scores


class _Mean(Metric):
    """The mean of a score over the windows, for each member.

    torchmetrics' own accuracy has no axis of members, and its macro average counts a class that is only predicted.
    """

    full_state_update = False
    totals: Tensor

    def __init__(self, score: WindowScore, members: int, n_classes: int) -> None:
        super().__init__()
        self.score, groups = score, n_classes if score.is_balanced else 1
        self.add_state("totals", torch.zeros(2, members, groups, dtype=torch.float64), dist_reduce_fx="sum")

    def update(self, logits: Tensor, targets: Tensor, scored: Tensor) -> None:
        groups = targets.clamp_min(0) if self.score.is_balanced else torch.zeros_like(targets, dtype=torch.long)
        values = torch.stack([self.score.of(logits, targets).double() * scored, scored.double()])
        # A Trainer with a low precision casts this state too.
        self.totals = self.totals.double().scatter_add(2, groups.expand_as(values), values)

    def compute(self) -> Tensor:
        sums, windows = self.totals
        means = (sums / windows.clamp_min(1)).sum(dim=1) / (windows > 0).sum(dim=1)
        return self.score.finish(means)
