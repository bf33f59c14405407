"""The scores of one pass over a side, in a torchmetrics collection. Single fits and stacks use the same one."""

import warnings
from collections.abc import Iterable

import torch
from torch import Tensor, nn
from torchmetrics import Metric, MetricCollection

from eeglight.objectives.criteria import Criterion
from eeglight.scoring.further_metrics import further_metric, is_further
from eeglight.signals.input_spec import InputSpec


class EpochScores(nn.Module):
    """Gives the `loss`, the objective's metrics, and those of `names` that torchmetrics knows.

    Under DDP the scores cover the windows of all ranks.
    """

    def __init__(
        self, criterion: Criterion, signal: InputSpec, names: Iterable[str] = (), positive: int | None = None
    ) -> None:
        super().__init__()
        self.criterion, metrics = criterion, criterion.metrics()
        for name in names:
            if name not in metrics and is_further(name, signal.objective):
                metrics[name] = further_metric(name, signal.objective, signal.n_classes, positive)
        self.loss = _MeanLoss(signal.n_classes)
        # Compute groups would merge any two metrics whose states happen to be equal after the first batch.
        self.metrics = MetricCollection(dict(metrics), compute_groups=False)

    def update(self, logits: Tensor, targets: Tensor) -> None:
        """Add a batch: the network's outputs `(windows, outputs)` and the targets `(windows,)`."""
        scored = self.criterion.scored(targets)
        if len(targets := targets[scored]):
            logits = logits[scored]
            self.loss.update(self.criterion.window_losses(logits, targets), self.criterion.strata(targets))
            self.metrics.update(self.criterion.answers(logits.double(), targets), targets)

    def take(self, role: str) -> dict[str, float]:
        """Return the scores since the last call, under names such as `val_loss`."""
        with warnings.catch_warnings(action="ignore"):  # of a side that lacks a class
            scores = {"loss": self.loss.compute()} | self.metrics.compute()
        self.loss.reset()
        self.metrics.reset()
        return {f"{role}_{name}": float(value) for name, value in scores.items()}


class _MeanLoss(Metric):
    """The mean over the strata of each stratum's mean loss."""

    full_state_update = False
    totals: Tensor

    def __init__(self, strata: int) -> None:
        super().__init__()
        self.add_state("totals", torch.zeros(2, strata, dtype=torch.float64), dist_reduce_fx="sum")

    def update(self, losses: Tensor, strata: Tensor) -> None:
        self.totals.index_add_(1, strata, torch.stack([losses, torch.ones_like(losses)]).to(self.totals))

    def compute(self) -> Tensor:
        losses, windows = self.totals
        return (losses / windows)[windows > 0].mean()
