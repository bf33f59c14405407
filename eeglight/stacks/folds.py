"""The main training of several fits of one fold, done as stacks. Each fit's recipe then reuses its result."""

import importlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, cast

from torch import Tensor

from eeglight.core.hashing import digest, seed_from
from eeglight.core.registry import Choice
from eeglight.data.windows.cutting import Windows
from eeglight.predictors.base import FitRequest, Outcome
from eeglight.predictors.building import build_seeded
from eeglight.predictors.fold_context import STACKED
from eeglight.predictors.network import NetworkPredictor
from eeglight.predictors.training_fold import TrainingFold
from eeglight.stacks import vmapped
from eeglight.stacks.by_hand import by_hand
from eeglight.stacks.member import Member
from eeglight.stacks.module import train_together
from eeglight.stacks.self_test import bytes_per_member, keeps_members_apart
from eeglight.training.gpus import check_gpu, default_device

_STAGE = "main"
_USUAL_SIZE = 5
_ROUNDS_BY_PLACE = "It was trained singly, because on this processor the members of its stack would change each other."
_TRIED: dict[str, bool] = {}
"""Whether each network, batch and size of stack that this process has tried keeps the members apart."""


@dataclass
class _Prepared(TrainingFold):
    """A fold for which `learn(fold.train, fold.val)` is done, or adds a note. Whatever else is done as usual."""

    outcome: Outcome | None = None

    def learn(self, train: Windows, val: Windows | None = None, **options: Any) -> Outcome:
        if train is not self.train or val is not self.val or not options.keys() <= {"may_use_val"}:
            return super().learn(train, val, **options)
        if self.outcome:
            return self.outcome
        outcome = super().learn(train, val, **options)
        return replace(outcome, notes=(*outcome.notes, _ROUNDS_BY_PLACE))


def learn_together(folds: Sequence[TrainingFold], memory: int) -> Iterator[tuple[int, TrainingFold | Exception]]:
    """Yield the index of each fold as its training ends, with the fold to give its recipe or the error that ended it.

    The folds may differ in the values of their settings, but not in shapes. They are yielded untrained if their shapes
    cannot be stacked on this processor. A stack takes about `memory` bytes at most, but never has fewer than two rows.
    """
    check_gpu()  # before the members put anything on it
    prepared = [_Prepared(**{item.name: getattr(fold, item.name) for item in fields(TrainingFold)}) for fold in folds]
    by_seed: dict[int, NetworkPredictor] = {}
    waiting: dict[Member, tuple[int, NetworkPredictor]] = {}
    for index, fold in enumerate(prepared):
        try:
            predictor, member = _enrol(fold, by_seed)
            waiting[member] = index, predictor
        except Exception as error:
            yield index, error
    if not (members := list(waiting)):
        return
    test = _SelfTest(waiting[members[0]][1], members[0])
    if not test.may_hold(_USUAL_SIZE):
        yield from ((index, prepared[index]) for index, _ in waiting.values())
        return
    count = -(-len(members) // max(2, memory // test.bytes_per_member()))
    for stack in (members[first::count] for first in range(count)):
        for member, failure in train_together(stack, test.passes, test.may_hold):
            index, predictor = waiting[member]
            fold = prepared[index]
            fold.outcome, fold.trained = predictor.outcome(fold, member.training), STACKED
            yield index, failure or fold


def _enrol(fold: TrainingFold, by_seed: dict[int, NetworkPredictor]) -> tuple[NetworkPredictor, Member]:
    """Build what `fold.learn(fold.train, fold.val)` would. Members with one seed share their fitted transforms."""
    seed, settings = seed_from(fold.seed, _STAGE), fold.settings
    predictor = build_seeded(fold.blueprint(None, None, settings), seed, settings.threads)
    assert isinstance(predictor, NetworkPredictor)
    if seed in by_seed:
        predictor.take_transforms(by_seed[seed])
    member = Member(predictor.training(fold, FitRequest(fold.train, fold.val, settings, seed, _STAGE)))
    by_seed.setdefault(seed, predictor)
    return predictor, member


class _SelfTest:
    """Tries stacks on batches of each size that the fold has.

    It uses a network with a fixed seed, and default values where it can, so that no answer depends on the members.
    """

    def __init__(self, predictor: NetworkPredictor, member: Member) -> None:
        blueprint, data, self._settings = predictor.blueprint, member.training.data, member.settings
        self.passes = vmapped.STACKED_PASS
        if written := by_hand(blueprint.model, blueprint.front):
            shape = {key: value for key, value in blueprint.model.settings.items() if key not in written.values}
            blueprint = replace(blueprint, model=Choice(blueprint.model.name, shape))
            self.passes = importlib.import_module(written.module).STACKED_PASS
        self._network = cast(NetworkPredictor, build_seeded(blueprint, 0, self._settings.threads)).network
        self._identity = vmapped.structure(self._network)
        self._batches: dict[tuple[int, bool], Tensor] = {}
        for training, loader in ((True, data.train_dataloader()), (False, data.val_dataloader())):
            for items in loader.sampler if loader else ():
                if (len(items), training) not in self._batches:
                    self._batches[len(items), training] = loader.dataset[items][0]

    def may_hold(self, members: int) -> bool:
        """A pass by hand treats all sizes alike. Under `vmap`, torch may choose another kernel for each."""
        if default_device() != "cpu":  # a GPU repeats no number to the last bit anyway
            return True
        members = _USUAL_SIZE if self.passes.by_hand else members
        for (_, training), inputs in self._batches.items():
            if (key := digest(self._identity, list(inputs.shape), training, members)) not in _TRIED:
                _TRIED[key] = keeps_members_apart(self._network, self.passes, inputs, training, members)
            if not _TRIED[key]:
                return False
        return True

    def bytes_per_member(self) -> int:
        largest = self._batches[max(self._batches)]
        return bytes_per_member(self._network, self.passes, largest, self._settings.average_best)
