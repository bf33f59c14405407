"""The job that builds candidates' networks to see whether they can share stacks.

It runs on a worker, because a user's network may be large, or may end the process that builds it.
"""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eeglight.config.schema import Config
from eeglight.core.files import read_json, write_json
from eeglight.core.hashing import digest
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.building import build_seeded
from eeglight.predictors.network import NetworkPredictor
from eeglight.stacks.ways import NO_NEIGHBOUR, Way, shared
from eeglight.training.settings import TrainSettings

FORMAT = 1


class Question(NamedTuple):
    """One candidate. `key` is that of its first fit, and so changes with the user's code."""

    key: str
    config: Config
    blueprint: Blueprint
    neighbours: list[Config]


@dataclass(frozen=True)
class ProbeJob:
    questions: tuple[Question, ...]
    run: Path

    needs = TrainSettings()
    stack = None
    work = 1

    @cached_property
    def key(self) -> str:
        return digest([(one.key, [(c.model, c.front) for c in one.neighbours]) for one in self.questions])

    @property
    def _path(self) -> Path:
        return self.run / "common" / f"ways-{self.key}.json"

    def stored(self) -> list[Way] | None:
        found = read_json(self._path)
        return [Way(**way) for way in found["ways"]] if found and found.get("format") == FORMAT else None

    def is_done(self) -> bool:
        return self.stored() is not None

    def __call__(self) -> None:
        write_json(self._path, {"format": FORMAT, "ways": [asdict(way) for way in self.ways()]})

    def ways(self) -> list[Way]:
        obstacles: dict[tuple[str, int], str | None] = {}
        return [_way(question, obstacles) for question in self.questions]


def _way(question: Question, obstacles: dict[tuple[str, int], str | None]) -> Way:
    if not (predictor := _build(question.blueprint)):
        return Way()
    from eeglight.stacks.suitability import obstacle
    from eeglight.stacks.vmapped import structure
    from eeglight.training.own_module import is_lightning_module

    model: Any = predictor.network.network if question.blueprint.front else predictor.network
    if is_lightning_module(model):
        return Way(reason="a LightningModule is trained by its own hooks", is_own_module=True)
    own, batch_size = structure(predictor.network), question.config.train.batch_size
    # A neighbour with other values comes first, since it shows whether those values reach the stack.
    others = sorted(question.neighbours, key=lambda other: other.model == question.config.model)
    built = (_build(replace(question.blueprint, model=other.model, front=other.front)) for other in others)
    if not (partner := next((one for one in built if one and structure(one.network) == own), None)):
        return Way(reason=NO_NEIGHBOUR if others else "")
    if (own, batch_size) not in obstacles:
        obstacles[own, batch_size] = obstacle([predictor.network, partner.network], _inputs(predictor, batch_size))
    if reason := obstacles[own, batch_size]:
        return Way(reason=f"model={question.config.model.name} does not suit a stack: {reason}")
    return Way(digest(shared(question.config), own))


def _build(blueprint: Blueprint) -> NetworkPredictor | None:
    try:
        predictor = build_seeded(blueprint, 0, 1)
    except Exception:  # its own fit will report this
        return None
    return predictor if isinstance(predictor, NetworkPredictor) else None


def _inputs(predictor: NetworkPredictor, batch_size: int) -> Any:
    """Return a batch of noise in the form that the network takes."""
    import torch

    signal, features, run = predictor.path.output, predictor.path.features, predictor.takes.sequence
    noise = np.random.default_rng(0).standard_normal((8, signal.n_channels, signal.samples), np.float32)
    some = torch.from_numpy(features(noise, signal.sfreq) if features else noise)
    shape = (batch_size, run) if run else (batch_size,)
    return some[torch.arange(int(np.prod(shape))).view(shape) % len(some)]
