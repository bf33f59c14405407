"""A sweep's search space: its axes, and the points of a grid."""

import itertools
import json
import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from eeglight.config.schema import PARTS, SECTIONS, Config, plain_key
from eeglight.config.sections import MAX_CANDIDATES
from eeglight.core.errors import InputError, listing, require
from eeglight.core.settings import build_settings, flatten

Point = dict[str, Any]
"""A value for each axis."""
NOT_USED = "n/a"
"""The value of an axis that belongs to another bundle than the point's."""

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
    overrides. A bundle may have a `space` of its own, whose axes are used only with that bundle.

    Attributes:
        name: What points and tables call it. That is its `key`, unless two bundles each have an axis for that key.
        when: The name of the axis, and of its bundle, that this axis belongs to.
    """

    name: str
    key: str
    written: Any
    values: tuple[Any, ...] = ()
    range: Range | None = None
    bundles: dict[str, dict[str, Any]] | None = None
    when: tuple[str, str] | None = None

    @property
    def keys(self) -> set[str]:
        """Return the config keys that it sets."""
        keys = [key for bundle in self.bundles.values() for key in bundle] if self.bundles else [self.key]
        return set(map(plain_key, keys))

    @property
    def samples(self) -> tuple[Any, ...]:
        """Return its values, or the two ends of a continuous range."""
        return self.values or (self.range.low, self.range.high)  # type: ignore[union-attr]

    def is_used(self, point: Point) -> bool:
        return self.when is None or point[self.when[0]] == self.when[1]

    def overrides(self, value: Any) -> dict[str, Any]:
        return self.bundles[value] if self.bundles else {self.key: value}


def parse_space(space: Mapping[str, Any], pinned: Collection[str] = ()) -> list[Axis]:
    """Return the axes, except those that the user has `pinned` to one value with an override.

    The axes of bundles come after all others.
    """
    outer, inner = _axes(space, pinned), list[Axis]()
    for number, axis in enumerate(outer):
        for label, bundle in axis.written.items() if axis.bundles else ():
            if "space" in (bundle or {}):
                where = f"sweep.space.{axis.name}.{label}.space"
                require(isinstance(bundle["space"], Mapping), f"{where} must hold axes, such as model.width: [8,16].")
                own = _axes(bundle["space"], pinned)
                require(not any(one.bundles for one in own), f"{where} may hold lists and ranges, but no bundles.")
                inner += [replace(one, when=(axis.name, str(label))) for one in own]
                kept = {**bundle, "space": {one.key: one.written for one in own}}
                outer[number] = replace(axis, written={**outer[number].written, label: kept})
    uses = Counter(axis.name for axis in (*outer, *inner))
    return outer + [replace(a, name=f"{a.when[1]}.{a.key}") if a.when and uses[a.name] > 1 else a for a in inner]


def _axes(space: Mapping[str, Any], pinned: Collection[str]) -> list[Axis]:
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
        return Axis(name, name, written, tuple(values))
    no_axis = (
        f"{where}={written!r} is not an axis of a sweep. Give a list of values such as [1,2], a range {{low: ..., "
        "high: ...}, or bundles under a name of your own: 'variant: {a: {model: eegnet}, b: {train.lr: 0.01}}'."
    )
    require(isinstance(written, Mapping) and written, no_axis)
    if all(isinstance(bundle, Mapping | None) for bundle in written.values()):
        bundles = {
            str(label): flatten({key: value for key, value in (bundle or {}).items() if key != "space"})
            for label, bundle in written.items()
        }
        return Axis(name, name, written, tuple(bundles), bundles=bundles)
    require("low" in written or "high" in written, no_axis)
    span = build_settings(Range, written, where)
    numbers = all(type(value) in (int, float) for value in (span.low, span.high, span.step or 1))
    require(numbers and span.low < span.high, f"{where} needs numbers, with low below high.")
    require(span.step is None or span.step > 0, f"{where}.step must be above 0.")
    require(not span.log or (span.low > 0 and not span.step), f"{where}: a log range needs low above 0 and no step.")
    if span.step is None and (span.log or not span.is_integer):
        return Axis(name, name, written, range=span)
    count = math.floor((span.high - span.low) / (span.step or 1) + 1e-9) + 1
    require(count <= MAX_CANDIDATES, f"{where} has {count:,} values, over the limit of {MAX_CANDIDATES:,}.")
    return Axis(name, name, written, tuple(round(span.low + i * (span.step or 1), 12) for i in range(count)), span)


def as_scalar(value: Any) -> Any:
    """Turn lists and mappings into JSON text, for Optuna and for tables."""
    return json.dumps(value) if isinstance(value, list | tuple | dict) else value


def in_words(point: Point) -> str:
    return " ".join(f"{name}={value}" for name, value in point.items() if value != NOT_USED)


def moved(axes: list[Axis], point: Point, axis: Axis, value: Any) -> Point:
    """Return the point with another value on one axis. Axes that come into use by that take their first value."""
    point = point | dict([axis.when] if axis.when else []) | {axis.name: value}
    for inner in (one for one in axes if one.when):
        if not inner.is_used(point):
            point[inner.name] = NOT_USED
        elif point.get(inner.name, NOT_USED) == NOT_USED:
            point[inner.name] = inner.samples[0]
    return point


def configure(base: Config, axes: list[Axis], point: Point) -> Config:
    overrides: dict[str, Any] = {}
    for axis in (axis for axis in axes if axis.is_used(point)):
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
        size = min(_grid_size(axes), base.sweep.max_trials or math.inf)
        require(
            size <= MAX_CANDIDATES,
            f"The grid has {size:,} candidates, over the limit of {MAX_CANDIDATES:,}. "
            f"Use fewer values, or sweep.method=tpe.",
        )
        return list(itertools.islice(_grid(axes, {}), int(size)))
    current, outer = flatten(base.to_tree()), [axis for axis in axes if not axis.when]
    centre = {
        axis.name: axis.values[0] if axis.bundles else current.get(axis.name, current.get(f"{axis.name}.name"))
        for axis in outer
    }
    points = [centre := moved(axes, centre, axes[0], centre[axes[0].name])]
    for point in (moved(axes, centre, axis, value) for axis in axes for value in axis.values):
        points += [point] * (point not in points)
    return points[: base.sweep.max_trials]


def _grid(axes: list[Axis], point: Point) -> Iterator[Point]:
    """Yield every way to complete a point that has values for the first axes."""
    if len(point) == len(axes):
        yield point
        return
    axis = axes[len(point)]
    for value in axis.values if axis.is_used(point) else [NOT_USED]:
        yield from _grid(axes, point | {axis.name: value})


def _grid_size(axes: list[Axis]) -> int:
    def within(axis: Axis, value: Any) -> int:
        return math.prod(len(inner.values) for inner in axes if inner.when == (axis.name, value))

    return math.prod(sum(within(axis, value) for value in axis.values) for axis in axes if not axis.when)


def check_space(base: Config, axes: list[Axis]) -> None:
    """Try each value once, so that a mistake shows before any work is done."""
    _check_keys(base, axes)
    first = {axis.name: axis.samples[0] for axis in axes}
    configs = configure_all(
        base, axes, [moved(axes, first, axis, value) for axis in axes for value in axis.samples[:64]]
    )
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
            not (shared := first.keys & second.keys) or (first.bundles and second.bundles) or _apart(first, second),
            f"sweep.space.{first.name} and sweep.space.{second.name} both set {listing(shared)}. Keep it in one.",
        )


def _apart(first: Axis, second: Axis) -> bool:
    """Tell whether no candidate gets a key from both axes, because the later one belongs to another bundle."""
    if not second.when:
        return False
    if first.when:
        return first.when[0] == second.when[0] and first.when != second.when
    return first.name == second.when[0] and second.keys.isdisjoint(map(plain_key, first.overrides(second.when[1])))
