"""An experiment's checked settings, and overrides of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter
from typing import Any, Literal

from eeglight.config.sections import EVENT_SWEEP_METRICS, Paper, SweepSettings, WandbSettings
from eeglight.core.components import COMPONENTS
from eeglight.core.errors import InputError, require, unknown
from eeglight.core.registry import Choice, Registry
from eeglight.core.settings import build_settings, to_plain
from eeglight.corpora.corpus import CORPORA
from eeglight.data.settings import AdaptSettings, PreprocessSettings, SplitSettings, WindowSettings
from eeglight.models.base import FRONTS, MODELS
from eeglight.models.start import choose_model
from eeglight.objectives.choose import OBJECTIVES, objective_named
from eeglight.predictors.recipe import RECIPES
from eeglight.scoring.further_metrics import FURTHER
from eeglight.scoring.settings import CalibrateSettings, EventSettings
from eeglight.training.settings import TrainSettings
from eeglight.transforms.base import TRANSFORMS, choose_transforms

Tree = dict[str, Any]
"""A config as users write it: nested plain values, not yet checked."""

_MOST_SEEDS = 1000
_MOST_PERMUTATIONS = 10_000
PARTS: dict[str, Registry] = {"corpus": CORPORA, "model": MODELS, "front": FRONTS, "recipe": RECIPES}
REGISTRIES = PARTS | {"transform": TRANSFORMS, "component": COMPONENTS}
_WITH_ARGUMENTS = ("optimizer", "schedule", "loss")  # of `train`; each is a name, or a name with arguments
SECTIONS: dict[str, type] = {
    "preprocess": PreprocessSettings,
    "window": WindowSettings,
    "split": SplitSettings,
    "train": TrainSettings,
    "adapt": AdaptSettings,
    "calibrate": CalibrateSettings,
    "events": EventSettings,
    "sweep": SweepSettings,
    "wandb": WandbSettings,
    "paper": Paper,
}


@dataclass(frozen=True, kw_only=True)
class Basics:
    name: str = "experiment"
    """The name of the run, and of its default folder."""
    description: str = ""
    """One line for `eeglight list` and for the report."""
    seed: int = 0
    """The random seed for the folds and for the training."""
    seeds: Any = None
    """Repeat the run with other seeds. Give a number of seeds, which start at `seed`, or a list of them."""
    permutations: int = 0
    """Repeat the run this many times with shuffled labels, to get a p-value."""
    objective: Literal["classification", "regression"] = "classification"
    """Whether the label is a class or a number."""
    positive: str | None = None
    """The class that sensitivity, precision and F1 refer to. The default is the corpus's own choice, or else the second
    of two classes."""


@dataclass(frozen=True, kw_only=True)
class Config(Basics):
    corpus: Choice
    model: Choice
    front: Choice | None = None
    recipe: Choice
    transforms: tuple[Choice, ...] = ()
    preprocess: PreprocessSettings = field(default_factory=PreprocessSettings)
    window: WindowSettings = field(default_factory=WindowSettings)
    split: SplitSettings = field(default_factory=SplitSettings)
    train: TrainSettings = field(default_factory=TrainSettings)
    adapt: AdaptSettings = field(default_factory=AdaptSettings)
    calibrate: CalibrateSettings = field(default_factory=CalibrateSettings)
    events: EventSettings = field(default_factory=EventSettings)
    sweep: SweepSettings = field(default_factory=SweepSettings)
    wandb: WandbSettings = field(default_factory=WandbSettings)
    paper: Paper = field(default_factory=Paper)

    @property
    def all_seeds(self) -> list[int]:
        """Return the run's own seed, then those of its repeats."""
        listed = self.seeds if isinstance(self.seeds, list) else range(self.seed, self.seed + (self.seeds or 1))
        return list(dict.fromkeys([self.seed, *listed]))

    def __post_init__(self) -> None:
        counted = type(self.seeds) is int and 1 <= self.seeds <= _MOST_SEEDS
        listed = isinstance(self.seeds, list) and 1 <= len(self.seeds) <= _MOST_SEEDS
        require(
            self.seeds is None or counted or (listed and all(type(seed) is int for seed in self.seeds)),
            f"seeds={self.seeds} must be a count from 1 to {_MOST_SEEDS}, or a list such as [0,1,2].",
        )
        require(
            0 <= self.permutations <= _MOST_PERMUTATIONS,
            f"permutations={self.permutations} must be from 0 to {_MOST_PERMUTATIONS:,}. 99 can give p = 0.01.",
        )
        require(
            not (self.events.enabled and self.split.unit == "window"),
            "events.enabled=true needs continuous signal that was not used in training, and split.unit=window "
            "leaves none.",
        )
        require(
            not (self.adapt.mode and self.train.adversarial),
            "train.adversarial limits an attack in microvolts, and adapted signal has no such unit. Set one to null.",
        )
        objective = objective_named(self.objective)
        for key, value in objective.fixed_settings.items():
            if (given := attrgetter(key)(self)) != value:
                objective.require_classes(f"{key}={_word(given)}", f"Set {key}={_word(value)}.")
        if self.train.monitor in OBJECTIVES["classification"].metrics:
            objective.require_classes(f"train.monitor={self.train.monitor}", "Set train.monitor=loss.")
        require(
            self.sweep.metric not in EVENT_SWEEP_METRICS or self.events.enabled,
            f"sweep.metric={self.sweep.metric} is a score of events. Add events.enabled=true.",
        )
        require(
            self.sweep.metric != "event_sensitivity" or self.events.max_false_alarms_per_day is not None,
            "sweep.metric=event_sensitivity would choose a detector that is always on. Give it a budget, such as "
            "events.max_false_alarms_per_day=12.",
        )
        # A name that no objective knows may be a plugin's, so only a run that starts refuses it.
        if any(self.sweep.metric in (*other.metrics, *FURTHER[name]) for name, other in OBJECTIVES.items()):
            self.check_metric()

    def check_metric(self) -> None:
        known = dict.fromkeys([*objective_named(self.objective).metrics, *FURTHER[self.objective], "loss"])
        require(
            self.sweep.metric in (*known, *EVENT_SWEEP_METRICS, *COMPONENTS.users_own()),
            f"sweep.metric={self.sweep.metric} is not a score of objective={self.objective}. Choose from: "
            f"{', '.join(known)}.",
        )

    def to_tree(self) -> Tree:
        tree = to_plain(self)
        parts = {key: tree[key] and _as_written(tree[key]) for key in PARTS}
        return tree | parts | {"transforms": [_as_written(step) for step in tree["transforms"]]}

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Config":
        """Return the config of a sweep's candidate.

        If an override names the part that is already set, its settings stay.
        """
        before = tree = self.to_tree()
        for key, value in swaps_first(overrides):
            if key not in PARTS or value != (tree[key] or {}).get("name"):
                tree = override(tree, key, value)
        return replace(self, **_check({key: value for key, value in tree.items() if value != before.get(key, ...)}))


def _word(value: Any) -> str:
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _as_written(choice: Tree) -> Tree:
    return {"name": choice["name"], **choice["settings"]}


def check_config(tree: Tree) -> Config:
    for key in ("corpus", "model"):
        require(tree.get(key), f"The experiment names no {key}. Add '{key}: NAME'; `eeglight list` shows them.")
    config = Config(**_check({"recipe": "plain"} | tree))
    if isinstance(config.seeds, list):
        config = replace(config, seed=config.seeds[0])
    # Fixed here, so that the candidates of a sweep over `seed` still share their folds.
    return config if config.split.seed is not None else replace(config, split=replace(config.split, seed=config.seed))


def _check(tree: Tree) -> dict[str, Any]:
    basics = [item.name for item in fields(Basics)]
    checked: dict[str, Any] = {}
    for key, value in tree.items():
        if key in PARTS:
            checked[key] = _choose(key, value)
        elif key == "transforms":
            checked[key] = choose_transforms(value)
        elif key in SECTIONS:
            checked[key] = build_settings(SECTIONS[key], value, key)
        elif key in basics:
            checked[key] = getattr(build_settings(Basics, {key: value}, ""), key)
        else:
            homes = [name for name, schema in SECTIONS.items() if key in schema.__dataclass_fields__]  # type: ignore[attr-defined]
            if homes:
                raise InputError(f"Unknown setting '{key}'. Did you mean '{homes[0]}.{key}'?")
            raise unknown("setting", key, [*basics, *PARTS, "transforms", *SECTIONS])
    return checked


def _choose(key: str, value: Any) -> Choice | None:
    section = dict(value) if isinstance(value, Mapping) else {"name": value}
    name = section.pop("name", "plain" if key == "recipe" else None)
    if key == "front" and name in (None, "none") and not section:
        return None
    require(name, f"The section '{key}' has no name. Add {key}=NAME; choose from: {', '.join(PARTS[key].names())}.")
    return choose_model(name, section) if key == "model" else PARTS[key].choose(name, section)


def plain_key(key: str) -> str:
    """Return the short form of a key. `model.name` and `model` are the same key."""
    return part if (part := key.removesuffix(".name")) in PARTS else key


def swaps_first(overrides: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Sort the overrides so that those which replace a part come first, because that drops the part's settings."""
    return sorted(overrides.items(), key=lambda item: plain_key(item[0]) not in (*PARTS, "objective"))


def override(tree: Tree, key: str, value: Any) -> Tree:
    """Set a dotted key. Giving only a part's name replaces its whole section with that part's defaults."""
    path = key.split(".", 2) if key.startswith("sweep.space.") else key.split(".")
    nested = value
    for name in reversed(path):
        nested = {name: nested}
    merged = merge(tree, nested)
    if key in PARTS and not isinstance(value, Mapping):
        merged[key] = {"name": value}
    if key == "sweep.space":
        merged["sweep"]["space"] = value
    if path[0] == "corpus" and _name(merged.get("corpus")) != _name(tree.get("corpus")):
        # Classes, channels and published figures belonged to the corpus that is gone.
        merged = merge(merged, {"positive": None, "paper": None, "preprocess": {"channels": None}})
    elif path[0] in ("corpus", "positive") and changes_task(tree, merged):
        merged["paper"] = None
    return merged


def changes_task(before: Tree, after: Tree) -> bool:
    """Tell whether the task may have changed.

    Any corpus setting may change the labels that published scores refer to.
    """
    return any(before.get(key) != after.get(key) for key in ("corpus", "positive"))


def merge(base: Tree, update: Mapping[str, Any], depth: int = 0) -> Tree:
    """Merge section by section. A part that is given another name loses the settings of the old one."""
    merged = dict(base) if depth else _under_objective(base, update.get("objective"))
    for key, value in update.items():
        old = merged.get(key)
        if (depth == 0 and key in PARTS) or (depth == 1 and key in _WITH_ARGUMENTS and isinstance(value, Mapping)):
            old, value = (part if isinstance(part, Mapping) else {"name": part} for part in (old or {}, value))
            old = old if value.get("name", old.get("name")) == old.get("name", value.get("name")) else {}
        both = isinstance(old, Mapping) and isinstance(value, Mapping)
        merged[key] = merge(dict(old or {}), value, depth + 1) if both and depth < 2 else value
    return merged


def _under_objective(tree: Tree, name: Any) -> Tree:
    """Change the objective, and drop the settings and the published scores that belonged to the earlier one."""
    if not isinstance(name, str) or name not in OBJECTIVES or name == tree.get("objective", Basics.objective):
        return dict(tree)
    objective = OBJECTIVES[name]
    scores = {"sweep.metric": objective.sweep_metric, "paper": None} | (
        {} if objective.has_classes else {"train.monitor": "loss"}
    )
    for key, value in {**objective.fixed_settings, **scores}.items():
        section, _, setting = key.partition(".")
        tree = merge(tree, {section: {setting: value} if setting else value})
    return tree


def _name(part: Any) -> Any:
    return part.get("name") if isinstance(part, Mapping) else part
