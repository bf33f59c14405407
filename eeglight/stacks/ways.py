"""Deciding which candidates of a sweep are trained as stacks, and saying why the others are not.

Stacked and single fits round differently. So a candidate is stacked if the sweep's space has a neighbour that could
share its stack. The answer never depends on which other fits happen to be left.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

from eeglight.config.schema import Config
from eeglight.config.space import OF_NO_FIT, Axis, Point, configure, moved
from eeglight.core import components
from eeglight.core.errors import InputError
from eeglight.core.hashing import digest
from eeglight.models.base import MODELS
from eeglight.models.start import split_start
from eeglight.stacks.by_hand import by_hand
from eeglight.training.settings import TrainSettings

OF_EACH_MEMBER = (
    *("lr", "weight_decay", "optimizer", "max_epochs", "max_steps", "warmup_steps", "schedule", "monitor"),
    *("monitor_mode", "patience", "patience_steps", "min_steps", "average_best", "lr_decay", "lr_patience", "min_lr"),
)
"""The `train` settings in which the members of a stack may differ. They share every other one."""
_ONLY_SINGLY = (
    *("callbacks", "logger", "accumulate_grad_batches", "adversarial"),
    *("threads", "precision", "devices", "nodes"),
)
_BY_SHAPE = ("adafactor", "lbfgs")  # they need each layer apart, and a member's weights are one row
_MOST_NEIGHBOURS = 16
NO_NEIGHBOUR = "the candidates differ in more than a stack's members can"


@dataclass(frozen=True)
class Way:
    """How a candidate is trained.

    Attributes:
        stack: What it has in common with all that it may share a stack with. None if it trains singly.
        reason: Why a network of a sweep trains singly.
        is_own_module: It is a LightningModule that is trained by its own hooks.
    """

    stack: str | None = None
    reason: str = ""
    is_own_module: bool = False


def from_settings(base: Config, axes: list[Axis], point: Point, config: Config) -> Way | list[Config]:
    """Return a candidate's way. Where that depends on its network, return the neighbours that could share its stack."""
    if not axes or is_classical(config):
        return Way()
    if reason := _obstacle(config):
        return Way(reason=reason)
    key = shared(config)
    alike = (other for other in _neighbours(base, axes, point) if other != config and shared(other) == key)
    if by_hand(config.model, config.front):
        return Way(key) if any(alike) else Way(reason=NO_NEIGHBOUR)
    return list(alike) or Way(reason=NO_NEIGHBOUR)


def is_classical(config: Config) -> bool:
    """Tell whether the model is one of the shipped estimators, or `auto`."""
    name = config.model.name
    return name not in MODELS.users_own() and ".classical." in MODELS.describe(name).module


def _obstacle(config: Config) -> str | None:
    train = config.train
    if not config.sweep.stack:
        return "of sweep.stack=false"
    if config.recipe.name != "plain":
        return f"recipe={config.recipe.name} decides how they are trained"
    if split_start(config.model)[1]:
        return "trained weights have rates of their own"
    unusual = [key for key in _ONLY_SINGLY if getattr(train, key) != getattr(TrainSettings, key)]
    unusual += [key for key in ("optimizer", "loss") if components.is_own(getattr(train, key) or "")]
    unusual += ["optimizer"] * (components.name_of(train.optimizer) in _BY_SHAPE)
    return f"a stack cannot follow their train.{unusual[0]}" if unusual else None


def shared(config: Config) -> str:
    """Return a digest of the settings that a stack's members share. Under `vmap` the networks must agree as well."""
    written, own = by_hand(config.model, config.front), (*OF_NO_FIT, "seed", "model", "front", "train")
    sections = [getattr(config, item.name) for item in fields(config) if item.name not in own]
    train = {key: value for key, value in vars(config.train).items() if key not in OF_EACH_MEMBER}
    if written:
        model = {name: value for name, value in config.model.settings.items() if name not in written.values}
    else:
        model = {"seed": config.seed, "front": config.front and config.front.name}
    return digest(config.model.name, model, sections, train, bool(_obstacle(config)))


def _neighbours(base: Config, axes: list[Axis], point: Point) -> Iterator[Config]:
    """Yield the configs that differ from a point on one axis."""
    for axis in (axis for axis in axes if axis.is_used(point)):
        others = [value for value in axis.samples[: _MOST_NEIGHBOURS + 1] if value != point[axis.name]]
        for value in others if axis.bundles else others[:2]:
            try:
                yield configure(base, axes, moved(axes, point, axis, value))
            except InputError:
                continue


def in_words(ways: Sequence[Way]) -> list[str]:
    """Return a sentence for each way that is taken."""
    counts, lines = Counter("stacked" if way.stack else way.reason for way in ways), []
    for reason, count in counts.items():
        who = (
            "The networks are"
            if count == len(ways)
            else f"{count} of the {len(ways)} candidates {'is' if count == 1 else 'are'}"
        )
        if reason == "stacked":
            lines.append(f"{who} trained together as stacks, because they differ only in values.")
        elif reason:
            lines.append(f"{who} trained singly, because {reason}.")
    return lines
