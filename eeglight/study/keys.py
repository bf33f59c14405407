"""The key of a fit: a hash of everything that decides the fit's numbers, and of nothing else.

Code enters a key through `behaviours.json`, which gives each shipped part an id. An id changes only when the part's
numbers do, and a test checks this. So code may be rewritten or moved, and no fit is trained again.

The table also lists the settings that a part had when it got its id. A setting that came later enters the key only
when it differs from its default.
"""

import json
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any

from eeglight.config.schema import PARTS, SECTIONS, Basics, Config
from eeglight.config.sections import EVENT_SWEEP_METRICS
from eeglight.config.space import OF_NO_FIT
from eeglight.core.components import COMPONENTS, is_own, name_of
from eeglight.core.hashing import digest
from eeglight.core.named_files import with_content_keys
from eeglight.core.registry import Choice, Registry
from eeglight.core.settings import to_plain
from eeglight.core.user_code import describe_code
from eeglight.data.splitting.splits import Splits
from eeglight.transforms.base import TRANSFORMS

BEHAVIOURS = Path(__file__).with_name("behaviours.json")
_KEYED_BELOW = ("seed", "model", "front", "recipe", "transforms", "window", "train", "events")
_IN_THE_FINGERPRINT = ("corpus", "positive", "preprocess", "split")
READ_PLACES = ("model/mgcna", "model/rgnn")
"""The shipped parts that use the positions of electrodes. A contract test keeps this list true."""


@cache
def behaviours() -> dict[str, dict[str, Any]]:
    """Return the `id` and `settings` of each part, under names such as `model/eegnet` and `section/train`."""
    return json.loads(BEHAVIOURS.read_text(encoding="utf-8"))


def fit_keys(config: Config, splits: Splits, with_places: bool = True) -> list[tuple[str, str]]:
    """Return two keys for each fold. The first leaves out the recipe's settings, and the second is the fit's."""
    parts = [(PARTS[kind], choice) for kind in ("model", "front", "recipe") if (choice := getattr(config, kind))]
    parts_and_steps = [*parts, *((TRANSFORMS, step) for step in config.transforms)]
    places = with_places and any(_reads_places(*part) for part in parts_and_steps) and splits.dataset.places
    model, front, recipe = (_part(PARTS[kind], getattr(config, kind)) for kind in ("model", "front", "recipe"))
    settings = digest(
        [_behaviour(registry, choice) for registry, choice in parts],
        behaviours()["section/train"]["id"],
        (config.seed, model, front, config.recipe.name, _section(config, "window")),
        (config.split.unit, config.split.contiguous, _section(config, "train") | {"checkpoint_s": 0}),
        *([further] if (further := _further_settings(config)) else []),
        *([places] if places else []),
    )
    if config.adapt.mode:  # it also reads signal that lies in no window of the fold
        dataset = splits.dataset
        settings = digest(settings, [entry.digest for entry in dataset.entries], dataset.subjects, dataset.sessions)
    fold_keys = [digest(settings, sides.fold.subject, sides.fold.number, sides.fingerprint) for sides in splits.folds]
    continuous = None
    if config.events.enabled:  # it also scores signal that lies in no window
        signal, detection = [entry.digest for entry in splits.dataset.entries], behaviours()["section/events"]["id"]
        spans = {name: getattr(splits.dataset.spans, name) for name in ("recording", "start", "stop", "label", "trial")}
        continuous = digest(_section(config, "events"), detection, signal, spans)
        if config.sweep.metric in EVENT_SWEEP_METRICS:  # a fit of the first release stored no such validation score
            continuous = digest(continuous, "validated by events")
    return [(key, digest(key, recipe, continuous)) for key in fold_keys]


def _further_settings(config: Config) -> dict[str, Any]:
    """Return every other setting that differs from its default.

    A new section thus enters the key with no change here.
    """
    further: dict[str, Any] = {}
    for item in fields(Config):
        if item.name not in (*_KEYED_BELOW, *_IN_THE_FINGERPRINT, *OF_NO_FIT):
            value = getattr(config, item.name)
            changed = _section(config, item.name) if item.name in SECTIONS else value != getattr(Basics, item.name)
            if changed:
                known = behaviours().get(f"section/{item.name}", {})
                further[item.name] = (changed if item.name in SECTIONS else value, known.get("id"))
    if config.transforms:
        further["transforms"] = [(_behaviour(TRANSFORMS, step), _part(TRANSFORMS, step)) for step in config.transforms]
    train = config.train
    named = (train.optimizer, train.schedule, train.loss, train.monitor, *train.callbacks, *(train.logger or ()))
    if own := [name_of(one) for one in named if one and is_own(one)]:
        further["components"] = [digest(describe_code(COMPONENTS.load(name))) for name in own]
    return further


def _reads_places(registry: Registry, choice: Choice) -> bool:
    """Tell whether a part may use electrode positions. That is assumed of a user's code and of other libraries'."""
    is_foreign = choice.name in registry.users_own() or registry.provider(choice.name)
    return bool(is_foreign) or f"{registry.kind}/{choice.name}" in READ_PLACES


def _behaviour(registry: Registry, choice: Choice) -> str:
    if own := registry.users_own().get(choice.name):
        used: dict[int, Any] = {}
        code = digest(describe_code(own, used))
        # The description holds only the name of a shipped network that the user's code builds on.
        shipped = [behaviours()[f"{registry.kind}/{name}"]["id"] for name in registry.shipped_among(used.values())]
        return digest(code, shipped) if shipped else code
    if provider := registry.provider(choice.name):
        return provider.version()
    known = behaviours().get(f"{registry.kind}/{choice.name}", {})
    if members := known.get("members"):
        return digest(
            known["id"], [name not in registry.users_own() and _behaviour(registry, Choice(name)) for name in members]
        )
    return known.get("id", "")


def _part(registry: Registry, choice: Choice | None) -> Choice | None:
    if choice is None:
        return None
    settings = with_content_keys(registry, choice)
    if choice.name in registry.users_own():  # the description of its code holds its defaults
        return Choice(choice.name, settings)
    defaults = {name: default for name, (_, default) in registry.describe(choice.name).settings.items()}
    return Choice(choice.name, _deciding(f"{registry.kind}/{choice.name}", settings, defaults))


def _section(config: Config, name: str) -> dict[str, Any]:
    return _deciding(f"section/{name}", vars(getattr(config, name)), vars(SECTIONS[name]()))


def _deciding(name: str, settings: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    first = behaviours().get(name, {}).get("settings", ())
    return {
        key: value for key, value in settings.items() if key in first or to_plain(value) != to_plain(defaults.get(key))
    }
