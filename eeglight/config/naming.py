"""The words by which a user names a point of a sweep: `no_attention`, or `model=mcnn,front=none`."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from eeglight.config.space import NOT_USED, Axis, Point
from eeglight.core.errors import listing, require


def word_for(value: Any) -> str:
    """Return the word for one value of an axis. A part is called by its name, whatever its settings are."""
    if isinstance(value, dict):
        return str(value.get("name") or "+".join(f"{key}:{word_for(item)}" for key, item in value.items()))
    if isinstance(value, list | tuple):
        return "+".join(map(word_for, value))
    if isinstance(value, float):
        return f"{value:.4g}"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def name_of(point: Point) -> str:
    """Return a name that `values_named` reads back. A value that is a word needs no key."""
    words = {axis: word_for(value) for axis, value in point.items() if value != NOT_USED}
    return ",".join(
        word if isinstance(point[axis], str | dict) and word[:1].isalpha() and word != "none" else f"{axis}={word}"
        for axis, word in words.items()
    )


def brief_names(points: Sequence[Point], one_at_a_time: bool) -> list[str]:
    """Name each point by what sets it apart. In a `one_at_a_time` sweep, that is its one step away from the first."""
    axes = [axis for axis in points[0] if len(points) == 1 or any(one[axis] != points[0][axis] for one in points)]
    tails = [axis.rpartition(".")[2] for axis in points[0]]
    # `max_epochs` can stand without its section, but `seconds` cannot.
    short = {
        axis: tail if tails.count(tail) == 1 and ("_" in tail or axis.startswith("model.")) else axis
        for axis, tail in zip(points[0], tails, strict=True)
    }
    steps = one_at_a_time and len(axes) > 1
    names = [
        name_of({short[axis]: point[axis] for axis in axes if not steps or point[axis] != points[0][axis]}) or "default"
        for point in points
    ]
    uses = Counter(names)
    return [name if uses[name] == 1 else f"{name} #{number}" for number, name in enumerate(names)]


def values_named(name: str, points: Sequence[Point]) -> dict[str, set[str]] | None:
    """Return, for each axis that `name` mentions, the words of the values it means. None if a term fits no point."""
    named: dict[str, set[str]] = {}
    for term in filter(None, (term.strip() for term in re.sub(r"\s*=\s*", "=", name).split(","))):
        key, _, text = term.rpartition("=")
        found = [
            (axis, word_for(value))
            for point in points
            for axis, value in point.items()
            if key in ("", axis, axis.rpartition(".")[2]) and _means(text, value)
        ]
        if len({axis for axis, _ in found}) != 1:
            return None
        named[found[0][0]] = {word for _, word in found}
    return named or None


def has_values(point: Point, values: dict[str, set[str]]) -> bool:
    return all(word_for(point[axis]) in words for axis, words in values.items())


def check_reference(name: str | None, axes: Sequence[Axis]) -> None:
    values = [{axis.name: value} for axis in axes for value in axis.values]
    require(
        name is None or name.isdecimal() or values_named(name, values),
        f"sweep.reference={name} names no candidate. Give a number, or one of: {listing(map(name_of, values), 20)}.",
    )


def _means(text: str, value: Any) -> bool:
    if text.lower() in (word_for(value).lower(), "null" if value is None else None):
        return True
    try:
        return type(value) in (int, float) and float(text) == value
    except ValueError:
        return False
