"""A stack as a LightningModule, and its batches as a LightningDataModule.

A small network's step is hundreds of calls that each do almost nothing. A stack makes each call once for all its
members. A member starts from the weights, and meets the batches and dropout masks, that it would have alone, so only
rounding differs from a single fit. Optimisation is manual, because each member has an optimiser of its own.
"""

import copy
import time
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean
from typing import Any

import torch
from lightning.pytorch import LightningDataModule, LightningModule
from torch import Tensor
from torch.optim import Optimizer

from eeglight.core.hashing import seed_from
from eeglight.stacks.member import Member
from eeglight.stacks.stack import Stack, StackedPass, side_by_side
from eeglight.training.epoch_scores import EpochScores
from eeglight.training.feeding import Feed
from eeglight.training.trainer import run_trainer

Batches = dict[int, tuple[Tensor, Tensor]]
"""The inputs and the targets of one step, for each seed among the members."""


def train_together(
    members: Sequence[Member], passes: StackedPass, may_hold: Callable[[int], bool] = lambda _: True
) -> Iterator[tuple[Member, Exception | None]]:
    """Yield each member as it ends, with the error that ended it or with its network at its best epoch.

    The members must have the same sides, and the same settings for batches and for the loss. Whenever one ends, the
    others form a smaller stack. `may_hold` tells whether a stack may have that many members.
    """
    alive, saving = list(members), Saving(members[0].settings.checkpoint_s)
    data = StackData(members)
    for member in alive:
        member.resume()
    while alive:
        # After an interruption, some members may be behind. They first catch up with the others.
        now, *later = sorted({member.epoch for member in alive})
        ready = [member for member in alive if member.epoch == now]
        joined = ready[: next(size for size in range(len(ready), 0, -1) if size == 1 or may_hold(size))]
        module = StackModule(joined, passes, saving)
        epochs = later[0] - now if later else max(member.settings.max_epochs for member in joined) - now
        run_trainer(module, data.of(joined), joined[0].settings, max_epochs=epochs, enable_checkpointing=False)
        ended, alive = module.ended, [member for member in alive if member not in module.ended]
        module.release()
        for member, failure in ended.items():
            member.finish()
            yield member, failure
    data.release()


class Saving:
    """Saves the members' checkpoints when that is due."""

    def __init__(self, every_s: float) -> None:
        self._every_s, self._saved_at = every_s, time.monotonic()

    def __call__(self, members: Sequence[Member]) -> None:
        if members and time.monotonic() - self._saved_at >= self._every_s:
            for member in members:
                member.save()
            self._saved_at = time.monotonic()


class StackData(LightningDataModule):
    """Each seed's batches. It outlives the smaller and smaller stacks, so that a fold is sent to a GPU only once."""

    def __init__(self, members: Sequence[Member]) -> None:
        super().__init__()
        self._members, device = members, members[0].row.device
        by_seed = {member.training.seed: member.training.data for member in members}
        self._train = {seed: Feed(data.train_dataloader(), device) for seed, data in by_seed.items()}
        self._val = {seed: Feed(loader, device) for seed, data in by_seed.items() if (loader := data.val_dataloader())}

    def of(self, members: Sequence[Member]) -> "StackData":
        """Serve only these members from now on."""
        self._members = members
        return self

    def train_dataloader(self) -> Any:
        return self._in_step(self._train)

    def val_dataloader(self) -> Any:
        return self._in_step(self._val) if self._val else []

    def release(self) -> None:
        for feed in (*self._train.values(), *self._val.values()):
            feed.release()

    def _in_step(self, feeds: dict[int, Feed]) -> "_InStep":
        return _InStep({m.training.seed: feeds[m.training.seed] for m in self._members}, self._members[0])


class _InStep:
    """Reads each seed's loader in step. The epoch is the members' own, since each Trainer counts from 0."""

    def __init__(self, loaders: dict[int, Feed], member: Member) -> None:
        self._loaders, self._member = loaders, member

    def __len__(self) -> int:
        return len(next(iter(self._loaders.values())))

    def __iter__(self) -> Iterator[Batches]:
        for loader in self._loaders.values():
            loader.sampler.set_epoch(self._member.epoch)
        for batches in zip(*self._loaders.values(), strict=True):
            yield dict(zip(self._loaders, batches, strict=True))


class StackModule(LightningModule):
    """Trains members that are at the same epoch, until one of them ends.

    Attributes:
        ended: The members that have ended, each with its error if it had one.
    """

    def __init__(self, members: list[Member], passes: StackedPass, save: Callable[[list[Member]], None]) -> None:
        super().__init__()
        self.automatic_optimization = False
        self._members, self._passes, self._save = members, passes, save
        first, self._place = members[0], members[0].row.device
        networks = [member.network for member in members]
        spare = passes.spare_rows(len(members))
        self._rows = members + [first] * spare
        self._stack = Stack(networks + [copy.deepcopy(networks[0]) for _ in range(spare)], passes)
        for member, row in zip(members, self._stack.weights.detach(), strict=False):
            member.row.data = row
        self.criterion, monitored = first.training.criterion(), [member.training.monitored for member in members]
        self.epoch_scores = EpochScores(
            self.criterion, first.training.signal, *monitored, positive=first.training.positive
        )
        weights = first.training.class_weights or [1] * first.training.signal.n_classes
        self._class_weights = torch.tensor(weights, dtype=torch.float32, device=self._place)
        self._losses: list[Tensor] = []
        self._validated: list[dict[str, float]] = [{}] * len(members)
        self.ended: dict[Member, Exception | None] = {}

    def configure_optimizers(self) -> list[Optimizer]:
        return [member.optimizer for member in self._members]

    def on_train_epoch_start(self) -> None:
        """Members with the same seed and dropout rates share one draw of the dropout masks."""
        self._draws = [(member.training.seed, member.dropout_rates) for member in self._rows]
        seeds = {key: seed_from(key[0], self._members[0].epoch, 0) for key in set(self._draws)}
        place = "cuda" if self._place.type == "cuda" else "cpu"
        self._generators = {key: torch.Generator(place).manual_seed(seed) for key, seed in seeds.items()}
        if not self._passes.by_hand:  # its members share a seed, and may make other random draws
            torch.manual_seed(seeds[self._draws[0]])

    def _forward(self, batches: Batches, training: bool) -> tuple[Tensor, Tensor]:
        """Return the logits `(members, windows, outputs)` and the targets `(members, windows)`."""
        prepared = {seed: self._passes.prepare(self._stack.first, one[0], training) for seed, one in batches.items()}
        seeds = [member.training.seed for member in self._rows]
        logits = self._stack.forward([prepared[seed] for seed in seeds], self._masks if training else None)
        return logits.flatten(1, -2), side_by_side([batches[seed][1] for seed in seeds]).flatten(1)

    def training_step(self, batches: Batches, batch_idx: int) -> None:
        losses = self.criterion.loss(*self._forward(batches, True), self._class_weights)
        if self._stack.extra_losses is not None:
            losses = losses + self._stack.extra_losses
        (gradients,) = torch.autograd.grad(losses.sum(), self._stack.weights)
        with torch.no_grad():
            if limit := self._members[0].settings.clip_norm:
                gradients *= (limit / (torch.linalg.vector_norm(gradients, dim=1, keepdim=True) + 1e-6)).clamp_max(1)
            for member, gradient in zip(self._members, gradients, strict=False):
                member.step(gradient)
            if self._passes.constrain:
                self._passes.constrain(self._stack.first, self._stack)
        self._losses.append(losses.detach())

    def validation_step(self, batches: Batches, batch_idx: int) -> None:
        self.epoch_scores.update(*(rows[: len(self._members)] for rows in self._forward(batches, False)))

    def on_validation_epoch_end(self) -> None:
        self._validated = self.epoch_scores.take_each("val")

    def on_train_epoch_end(self) -> None:
        losses, self._losses = torch.stack(self._losses, dim=1).tolist(), []
        for member, own, validated in zip(self._members, losses, self._validated, strict=False):
            try:
                if member.end_epoch({"train_loss": fmean(own)} | validated):
                    self.ended[member] = None
            except FloatingPointError as error:
                self.ended[member] = error
        self._save([member for member in self._members if member not in self.ended])
        self.trainer.should_stop = bool(self.ended)

    def release(self) -> None:
        """Free the stack at once. The Trainer and its module refer to each other, and so would be freed late."""
        self._stack.template = None
        del self._stack

    def _masks(self, rates: Sequence[float], shape: Sequence[int]) -> Tensor:
        masks = {}
        for key, rate in dict(zip(self._draws, rates, strict=True)).items():
            mask = torch.empty(*shape, device=self._place)
            masks[key] = (
                mask.bernoulli_(1 - rate, generator=self._generators[key]).div_(1 - rate) if rate else mask.fill_(1)
            )
        return side_by_side([masks[key] for key in self._draws])
