"""A sweep's search space: its axes, and the points of a grid."""

import itertools
import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from eeglight.config.schema import PARTS, SECTIONS, Config, plain_key
from eeglight.config.sections import MAX_CANDIDATES
from eeglight.core.errors import InputError, listing, require
from eeglight.core.settings import build_settings, flatten

Point = dict[str, Any]
"""A value for each axis."""

OF_NO_FIT = ("sweep", "wandb", "paper", "name", "description", "seeds", "permutations")
_COLUMNS = ("trial", "state", "folds", "error", "stamp")  # of trials.csv


@dataclass(frozen=True, kw_only=True)
class Range:
    low: Any = None
    high: Any = None
    step: Any = None
    log: bool = False

    @property
    def is_integer(self) -> bool:
        return all(isinstance(value, int) for value in (self.low, self.high, self.step or 1))


@dataclass(frozen=True)
class Axis:
    """One thing that a sweep varies.

    It is a config key with `values` or a `range`. Or it is a name of the user's own, whose `values` name `bundles` of
    overrides.
    """

    name: str
    written: Any
    values: tuple[Any, ...] = ()
    range: Range | None = None
    bundles: dict[str, dict[str, Any]] | None = None

    @property
    def keys(self) -> set[str]:
        """Return the config keys that it sets."""
        keys = [key for bundle in self.bundles.values() for key in bundle] if self.bundles else [self.name]
        return set(map(plain_key, keys))

    def overrides(self, value: Any) -> dict[str, Any]:
        return self.bundles[value] if self.bundles else {self.name: value}


def parse_space(space: Mapping[str, Any], pinned: Collection[str] = ()) -> list[Axis]:
    """Return the axes, except those that the user has `pinned` to one value with an override."""
    dotted: dict[str, Any] = {}
    for name, written in space.items():
        is_section = name in (*PARTS, *SECTIONS) and isinstance(written, Mapping)
        dotted |= {f"{name}.{key}": value for key, value in written.items()} if is_section else {str(name): written}
    fixed = set(map(plain_key, pinned))
    return [
        _axis(name, written) for name, written in dotted.items() if written is not None and plain_key(name) not in fixed
    ]


def _axis(name: str, written: Any) -> Axis:
    where = f"sweep.space.{name}"
    if isinstance(written, list | tuple) and written:
        values = [value for index, value in enumerate(written) if value not in written[:index]]
        return Axis(name, written, tuple(values))
    no_axis = (
        f"{where}={written!r} is not an axis of a sweep. Give a list of values such as [1,2], a range {{low: ..., "
        "high: ...}, or bundles under a name of your own: 'variant: {a: {model: eegnet}, b: {train.lr: 0.01}}'."
    )
    require(isinstance(written, Mapping) and written, no_axis)
    if all(isinstance(bundle, Mapping | None) for bundle in written.values()):
        bundles = {str(label): flatten(bundle or {}) for label, bundle in written.items()}
        return Axis(name, written, tuple(bundles), bundles=bundles)
    require("low" in written or "high" in written, no_axis)
    span = build_settings(Range, written, where)
    numbers = all(type(value) in (int, float) for value in (span.low, span.high, span.step or 1))
    require(numbers and span.low < span.high, f"{where} needs numbers, with low below high.")
    require(span.step is None or span.step > 0, f"{where}.step must be above 0.")
    require(not span.log or (span.low > 0 and not span.step), f"{where}: a log range needs low above 0 and no step.")
    if span.step is None and (span.log or not span.is_integer):
        return Axis(name, written, range=span)
    count = math.floor((span.high - span.low) / (span.step or 1) + 1e-9) + 1
    require(count <= MAX_CANDIDATES, f"{where} has {count:,} values, over the limit of {MAX_CANDIDATES:,}.")
    return Axis(name, written, tuple(round(span.low + i * (span.step or 1), 12) for i in range(count)), span)


def as_scalar(value: Any) -> Any:
    """Turn lists and mappings into JSON text, for Optuna and for tables."""
    return json.dumps(value) if isinstance(value, list | tuple | dict) else value


def in_words(point: Point) -> str:
    return " ".join(f"{name}={value}" for name, value in point.items())


def configure(base: Config, axes: list[Axis], point: Point) -> Config:
    overrides: dict[str, Any] = {}
    for axis in axes:
        overrides |= axis.overrides(point[axis.name])
    return base.with_overrides(overrides) if overrides else base


def configure_all(base: Config, axes: list[Axis], points: list[Point]) -> list[Config]:
    """Return the config of each point. Values that are valid one by one may still be refused in combination."""
    configs = []
    for point in points:
        try:
            configs.append(configure(base, axes, point))
        except InputError as error:
            raise InputError(f"In sweep.space, for the candidate {in_words(point)}: {error}") from None
    return configs


def listed_points(base: Config, axes: list[Axis]) -> list[Point]:
    """Return every point of a `grid` or `one_at_a_time` sweep, up to `sweep.max_trials`."""
    for axis in axes:
        require(axis.values, f"sweep.space.{axis.name} is continuous. Give it a step, or set sweep.method=tpe.")
    if base.sweep.method == "grid" or not axes:
        size = min(math.prod(len(axis.values) for axis in axes), base.sweep.max_trials or math.inf)
        require(
            size <= MAX_CANDIDATES,
            f"The grid has {size:,} candidates, over the limit of {MAX_CANDIDATES:,}. "
            f"Use fewer values, or sweep.method=tpe.",
        )
        grid = itertools.islice(itertools.product(*(axis.values for axis in axes)), int(size))
        return [{axis.name: value for axis, value in zip(axes, values, strict=True)} for values in grid]
    current = flatten(base.to_tree())
    centre = {
        axis.name: axis.values[0] if axis.bundles else current.get(axis.name, current.get(f"{axis.name}.name"))
        for axis in axes
    }
    around = [centre | {axis.name: value} for axis in axes for value in axis.values if value != centre[axis.name]]
    return [centre, *around][: base.sweep.max_trials]


def check_space(base: Config, axes: list[Axis]) -> None:
    """Try each value once, so that a mistake shows before any work is done."""
    _check_keys(base, axes)
    ends = {axis.name: axis.values[:64] or (axis.range.low, axis.range.high) for axis in axes}  # type: ignore[union-attr]
    first = {name: values[0] for name, values in ends.items()}
    configs = configure_all(base, axes, [first | {name: value} for name, values in ends.items() for value in values])
    require(
        len({config.split.val_fraction > 0 for config in configs}) < 2,
        "In sweep.space, split.val_fraction=0 leaves a candidate with no validation score, so it could never be "
        "compared with the others. Take 0 out, and try it in a run of its own.",
    )


def _check_keys(base: Config, axes: list[Axis]) -> None:
    """Refuse a space whose candidates would differ from what `trials.csv` says about them."""
    for axis in axes:
        where = f"sweep.space.{axis.name}"
        require(axis.name not in _COLUMNS or not axis.bundles, f"{where} is also a column of trials.csv. Rename it.")
        for key in sorted(axis.keys):
            require(key.partition(".")[0] not in OF_NO_FIT, f"In {where}: {key} changes no fit. Take it out.")
        require(
            "seed" not in axis.keys or len(base.all_seeds) == 1,
            f"{where} sets the seed, and so does seeds={base.seeds}. Keep one of the two.",
        )
    for first, second in itertools.combinations(axes, 2):
        require(
            not (shared := first.keys & second.keys) or (first.bundles and second.bundles),
            f"sweep.space.{first.name} and sweep.space.{second.name} both set {listing(shared)}. Keep it in one.",
        )
