"""The account of a file: what each part of it is used for, or why it is left out."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Literal, NamedTuple

from eeglight.core.errors import listing

_OVERRULED = "the file states something else"

Kind = Literal["channel", "column", "variable", "stream", "rows", "events", "fact", "setting"]


class Item(NamedTuple):
    """One part of a file, one fact that was settled in reading it, or one setting that was given for it.

    Attributes:
        name: What the file calls it. A column without a heading goes by its number, counted from 1.
        role: What it is used as, or None if it is left out.
        reason: The evidence for that, worded to follow a colon.
        number: How many rows or events it stands for.
        channel: The channel that a column becomes.
    """

    kind: Kind
    name: str
    role: str | None
    reason: str
    number: int = 1
    channel: str | None = None


def rows(name: str, role: str | None, reason: str, number: int) -> list[Item]:
    """Return the item for some rows of a table, if there are any."""
    return [Item("rows", name, role, reason, int(number))] if number else []


def setting(name: str, is_used: bool, otherwise: str = _OVERRULED) -> Item:
    return Item("setting", f"corpus.{name}", "applied" if is_used else None, "you gave it" if is_used else otherwise)


def losses(items: Iterable[Item]) -> list[str]:
    """Name the columns, variables and streams that are left out, and the settings that found nothing to describe."""
    names, idle = defaultdict(list), []
    for item in items:
        if item.role is None and item.kind in ("column", "variable", "stream"):
            names[item.kind].append(item.name)
        elif item.role is None and item.kind == "setting" and item.reason != _OVERRULED:  # its reader says that
            idle.append(f"{item.name} is not used, because {item.reason}.")
    lost = [f"the {kind}{'s' * (len(each) > 1)} {listing(each, 5)}" for kind, each in names.items()]
    return [f"Left out: {'; '.join(lost)}. eeglight inspect FILE says why."] * bool(lost) + idle
