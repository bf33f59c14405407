"""The main training of several fits of one fold, done as stacks. Each fit's recipe then reuses its result."""

import importlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, cast

import torch

from eeglight.core.hashing import digest, seed_from
from eeglight.core.registry import Choice
from eeglight.data.windows import Windows
from eeglight.models.stack import StackedPass
from eeglight.models.stackable import STACKABLE
from eeglight.predictors.base import Outcome
from eeglight.predictors.building import build_seeded
from eeglight.predictors.network import NetworkPredictor
from eeglight.predictors.training_fold import TrainingFold
from eeglight.training.stack_member import Member
from eeglight.training.stack_trial import bytes_per_member, keeps_members_apart
from eeglight.training.stacked import train_together
from eeglight.transforms.input_path import InputPath

_STAGE = "main"
_TRIED: dict[str, bool] = {}
"""Whether each network and batch that this process has tried keeps the members apart."""


@dataclass
class _Trained(TrainingFold):
    """A fold for which `learn(fold.train, fold.val)` is done. Whatever else its recipe asks is done as usual."""

    outcome: Outcome | None = None

    def learn(self, train: Windows, val: Windows | None = None, **options: Any) -> Outcome:
        if self.outcome and train is self.train and val is self.val and options.keys() <= {"may_use_val"}:
            return self.outcome
        return super().learn(train, val, **options)


def learn_together(folds: Sequence[TrainingFold], memory: int) -> Iterator[tuple[int, TrainingFold | Exception]]:
    """Yield the index of each fold as its training ends, with the fold to give its recipe or the error that ended it.

    The folds may differ in the values of their settings, but not in shapes. They are yielded untrained if their shapes
    cannot be stacked on this processor. A stack takes about `memory` bytes at most, but never has fewer than two rows.
    """
    paths: dict[int, InputPath] = {}
    waiting: dict[Member, tuple[int, NetworkPredictor]] = {}
    for index, fold in enumerate(folds):
        try:
            predictor, member = _enrol(fold, paths)
            waiting[member] = index, predictor
        except Exception as error:
            yield index, error
    if not waiting:
        return
    members = list(waiting)
    passes = _passes(folds[0].model.name)
    each = _trial(waiting[members[0]][1], members[0], passes)
    if each is None:
        yield from ((index, folds[index]) for index, _ in waiting.values())
        return
    count = -(-len(members) // max(2, memory // each))
    for stack in (members[first::count] for first in range(count)):
        for member, failure in train_together(stack, passes):
            index, predictor = waiting[member]
            given = {item.name: getattr(folds[index], item.name) for item in fields(TrainingFold)}
            given["history"] = [{"stage": _STAGE} | row for row in member.supervisor.history]
            outcome = Outcome(predictor, best_epoch=member.supervisor.best_epoch)
            yield index, failure or _Trained(**given, outcome=outcome)


def _enrol(fold: TrainingFold, paths: dict[int, InputPath]) -> tuple[NetworkPredictor, Member]:
    """Build what `fold.learn(fold.train, fold.val)` would. Members with one seed share their fitted transforms."""
    seed, settings = seed_from(fold.seed, _STAGE), fold.settings
    predictor = build_seeded(fold.blueprint(None, None, settings), seed, settings.threads)
    assert isinstance(predictor, NetworkPredictor)
    if seed not in paths:
        predictor.path.fit(fold.source, fold.train.scored())
    predictor.path = paths.setdefault(seed, predictor.path)
    read, classes = predictor.path.reader(fold.source), predictor.signal.n_classes
    checkpoint = fold.folder / "stacked.ckpt"
    return predictor, Member(predictor.network, classes, read, fold.train, fold.val, settings, seed, checkpoint)


def _trial(predictor: NetworkPredictor, member: Member, passes: StackedPass) -> int | None:
    """Return the bytes that each member takes, or None where members would change each other's rounding.

    It tries a network with default values and a fixed seed, so the answer does not depend on the other members.
    """
    model, signal = predictor.blueprint.model, predictor.path.output
    shape = {key: value for key, value in model.settings.items() if key not in STACKABLE[model.name].values}
    blueprint = replace(predictor.blueprint, model=Choice(model.name, shape))
    neutral = cast(NetworkPredictor, build_seeded(blueprint, 0, member.settings.threads)).network
    sizes = {(len(items), True) for items in member.batches()} | {(len(items), False) for items in member.val_batches}
    for size, training in () if torch.cuda.is_available() else sizes:
        if (key := digest(blueprint, size, training)) not in _TRIED:
            _TRIED[key] = keeps_members_apart(neutral, passes, (size, signal.n_channels, signal.samples), training)
        if not _TRIED[key]:
            return None
    largest = max(sizes)[0], signal.n_channels, signal.samples
    return bytes_per_member(neutral, passes, largest, member.settings.average_best)


@cache
def _passes(model: str) -> StackedPass:
    return importlib.import_module(STACKABLE[model].module).STACKED_PASS
