"""`papers/<system>.yaml`: a publication's tables and figures, and the studies that make them."""

import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, cast

from eeglight.config.loading import SHIPPED
from eeglight.core.errors import unknown
from eeglight.core.yaml_text import read_yaml


@dataclass(frozen=True)
class Study:
    """What follows `eeglight` on a command line, such as `sweep svm_tuab model.c=1`."""

    kind: Literal["run", "sweep"]
    experiment: str
    overrides: tuple[str, ...]

    @classmethod
    def parse(cls, line: str) -> "Study":
        kind, experiment, *overrides = shlex.split(line)
        return cls(cast(Literal["run", "sweep"], kind), experiment, tuple(overrides))

    @property
    def command(self) -> str:
        return shlex.join(["eeglight", self.kind, self.experiment, *self.overrides])


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """What `eeglight explain` adds to an item. Without `methods`, it draws only the network's own views."""

    show: list[str]
    candidates: list[str] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    windows: int | None = None

    @property
    def views(self) -> list[str]:
        """Patterns for the network's views that `show` needs. A view's figure is named `<kind>_<view>.svg`."""
        return [Path(pattern).stem.partition("_")[2] for pattern in self.show]

    @property
    def names(self) -> list[str]:
        """Return the candidates to explain, where "" stands for the study's headline."""
        return self.candidates or [""]


@dataclass(frozen=True, kw_only=True)
class Item:
    """One table or figure, drawn once for each of its studies. An item without studies says why in its note.

    Attributes:
        rows: For each row of a table of scores, the candidate that is ours: "" for the study's headline, and None
            for a system that is not built. The published scores are those of that name in the study's `paper`.
        other_rows: Also list the remaining systems of the study's `paper`.
        published: The scores of rows that the study's `paper` does not have.
        paired: Test each row against the first.
        for_each_row: What to draw for each of our rows alone: its `subjects`, or its `confusion`.
        show: Patterns for the files of the study's `figures/` and `tables/` to include.
    """

    name: str
    title: str
    studies: tuple[Study, ...] = ()
    rows: dict[str, str | None] = field(default_factory=dict)
    other_rows: bool = False
    published: dict[str, dict[str, float]] = field(default_factory=dict)
    paired: bool = True
    for_each_row: list[str] = field(default_factory=list)
    show: list[str] = field(default_factory=list)
    explain: Explanation | None = None
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class Publication:
    """`demo` holds overrides that shrink every study further under `--demo`."""

    system: str
    publication: str
    items: tuple[Item, ...]
    demo: list[str] = field(default_factory=list)

    @property
    def studies(self) -> list[Study]:
        return list(dict.fromkeys(study for item in self.items for study in item.studies))


def systems() -> dict[str, Path]:
    return {path.stem: path for path in sorted((SHIPPED / "papers").glob("*.yaml"))}


def load_publication(system: str) -> Publication:
    if system.lower() not in systems():
        raise unknown("system", system, systems())
    tree = read_yaml(systems()[system.lower()])
    items = tree.pop("items")
    for item in items:
        item["studies"] = tuple(map(Study.parse, item.get("studies", ())))
        item["explain"] = Explanation(**item["explain"]) if "explain" in item else None
    return Publication(items=tuple(Item(**item) for item in items), **tree)
