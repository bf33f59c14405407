"""Training several networks of one shape on one fold, as one stack.

A small network's step is hundreds of calls that each do almost nothing. A stack makes each call once for all its
members. A member starts from the weights, and meets the batches and dropout masks, that it would have alone, so only
rounding differs from `train_network`. The loop is plain torch, because Lightning has one rate, one early stop and one
checkpoint for a whole module.
"""

import copy
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.optim.adam import adam

from eeglight.core.hashing import seed_from
from eeglight.data.batches import WindowItems
from eeglight.models.stack import Stack, StackedPass, side_by_side
from eeglight.training.gpus import check_gpu
from eeglight.training.schedule import rate_share
from eeglight.training.stack_member import Member


def train_together(members: Sequence[Member], passes: StackedPass) -> Iterator[tuple[Member, Exception | None]]:
    """Yield each member as it ends, with the error that ended it or with its network at its best epoch.

    The members must have the same sides, and the same settings for batches and for the loss.
    """
    check_gpu()
    alive, saved_at = list(members), time.monotonic()
    for member in alive:
        member.resume()
    while alive:
        team, ended = Team(alive, passes), dict[Member, Exception | None]()
        while not ended:
            for member, scores in zip(alive, team.epoch(), strict=False):
                try:
                    if member.end_epoch(scores):
                        ended[member] = None
                except FloatingPointError as error:
                    ended[member] = error
            alive = [member for member in alive if member not in ended]
            if alive and time.monotonic() - saved_at >= alive[0].settings.checkpoint_s:
                for member in alive:
                    member.save()
                saved_at = time.monotonic()
        del team
        for member, failure in ended.items():
            member.finish()
            yield member, failure


class Team:
    """The members that are still training, joined until the next one ends."""

    def __init__(self, members: list[Member], passes: StackedPass, device: str | None = None) -> None:
        self.device = device or ("cuda" if torch.cuda.is_available() else "cpu")
        self.members, self.passes, self.settings = members, passes, members[0].settings
        networks = [member.network.to(self.device) for member in members]
        # For a stack of one, torch chooses other kernels, which round differently. So a lone member gets a twin.
        self.rows = members * 2 if len(members) == 1 else members
        self.stack = Stack(networks + [copy.deepcopy(networks[0])] * (len(members) == 1), passes)
        self.weights = self.stack.weights.detach().unbind()
        for member, row in zip(members, self.weights, strict=False):
            member.place_moments(row)
        weights = members[0].class_weights
        self.class_weights = None if weights is None else torch.tensor(weights, dtype=torch.float32).to(self.device)
        self.start_epoch()

    def epoch(self) -> list[dict[str, float]]:
        """Train each member for its next epoch, validate it, and return its scores."""
        self.start_epoch()
        sources = {(member.seed, member.epoch): member for member in self.members}
        losses = []
        for draws in zip(*(source.batches() for source in sources.values()), strict=True):
            read = {
                key: self._read(m.train, items, True) for (key, m), items in zip(sources.items(), draws, strict=True)
            }
            losses.append(self.step(*zip(*(read[member.seed, member.epoch] for member in self.rows), strict=True)))
        means = [{"train_loss": float(np.mean(row))} for row in torch.stack(losses, dim=1).tolist()]
        return [a | b for a, b in zip(means, self._validate(), strict=True)] if len(self.rows[0].val) else means

    def start_epoch(self) -> None:
        """Start an epoch. Members with the same seed, epoch and dropout rates share one draw of the dropout masks."""
        self._draws = [(member.seed, member.epoch, _dropout_rates(member.network)) for member in self.rows]
        place = "cuda" if self.device == "cuda" else "cpu"
        self._generators = {key: torch.Generator(place).manual_seed(seed_from(*key[:2], 0)) for key in self._draws}

    def step(self, prepared: Sequence[tuple[Tensor, ...]], labels: Sequence[Tensor]) -> Tensor:
        """Take one optimiser step with each member's own batch, and return the losses `(members,)`."""
        logits, truth = self.stack.forward(prepared, self._masks), side_by_side(labels)
        each = functional.cross_entropy(
            logits.flatten(0, 1),
            truth.flatten(),
            self.class_weights,
            reduction="none",
            label_smoothing=self.settings.label_smoothing,
        )
        total = truth.shape[1] if self.class_weights is None else self.class_weights[truth].sum(dim=1)
        losses = each.view_as(truth).sum(dim=1) / total
        (gradients,) = torch.autograd.grad(losses.sum(), self.stack.weights)
        with torch.no_grad():
            if self.settings.clip_norm:
                lengths = torch.linalg.vector_norm(gradients, dim=1, keepdim=True)
                gradients *= (self.settings.clip_norm / (lengths + 1e-6)).clamp_max(1)
            self._update(gradients.unbind())
            if self.passes.constrain:
                self.passes.constrain(self.stack.first, self.stack)
        return losses.detach()

    def _update(self, gradients: Sequence[Tensor]) -> None:
        """Call Adam once for all members that have the same rate and weight decay."""
        alike: dict[tuple[float, float], list[Any]] = {}
        for member, row, gradient in zip(self.members, self.weights, gradients, strict=False):
            settings, group = member.settings, member.group
            group["used_lr"] = group["lr"] * rate_share(settings, group["steps"], member.total_steps)
            group["steps"] += 1
            alike.setdefault((group["used_lr"], settings.weight_decay), []).append((row, gradient, *member.moments))
        for (rate, decay), tensors in alike.items():
            rows, own, means, squares, steps = map(list, zip(*tensors, strict=True))
            decoupled = self.settings.optimizer == "adamw"
            options: dict[str, Any] = {"amsgrad": False, "beta1": 0.9, "beta2": 0.999, "eps": 1e-8, "maximize": False}
            options |= {"fused": True, "lr": rate, "weight_decay": decay, "decoupled_weight_decay": decoupled}
            adam(rows, own, means, squares, [], steps, **options)

    def _masks(self, rates: Sequence[float], shape: Sequence[int]) -> Tensor:
        masks = {}
        for key, rate in dict(zip(self._draws, rates, strict=True)).items():
            mask = torch.empty(*shape, device=self.device)
            masks[key] = (
                mask.bernoulli_(1 - rate, generator=self._generators[key]).div_(1 - rate) if rate else mask.fill_(1)
            )
        return side_by_side([masks[key] for key in self._draws])

    def _read(self, side: WindowItems, items: np.ndarray, training: bool) -> tuple[tuple[Tensor, ...], Tensor]:
        windows, labels = (values.to(self.device) for values in side[items])
        return self.passes.prepare(self.stack.first, windows, training), labels

    @torch.no_grad()
    def _validate(self) -> list[dict[str, float]]:
        sources, labels = {member.seed: member for member in self.members}, self.rows[0].val.labels
        parts = []
        for items in self.rows[0].val_batches:
            read = {seed: self._read(member.val, items, False)[0] for seed, member in sources.items()}
            parts.append(self.stack.forward([read[member.seed] for member in self.rows], None))
        return [_scores(logits, labels, bool(self.settings.balance)) for logits in torch.cat(parts, dim=1).cpu()]


def _scores(logits: Tensor, labels: np.ndarray, balanced: bool) -> dict[str, float]:
    """Return the validation scores. A model that trains on balanced classes is also judged on balanced classes."""
    losses = functional.cross_entropy(logits, torch.from_numpy(labels), reduction="none").double().numpy()
    hits, counts = logits.argmax(dim=1).numpy() == labels, np.bincount(labels)

    def evenly(values: np.ndarray) -> float:
        return float(np.mean(np.bincount(labels, values)[counts > 0] / counts[counts > 0]))

    loss = evenly(losses) if balanced else float(losses.mean())
    return {"val_loss": loss, "val_accuracy": float(hits.mean()), "val_balanced_accuracy": evenly(hits)}


def _dropout_rates(network: nn.Module) -> tuple[float, ...]:
    return tuple(layer.p for layer in network.modules() if isinstance(layer, nn.Dropout))
