"""What the methods found, pooled over the folds of a run."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from eeglight.explain.faithfulness import Faithfulness

_MOST_STEPS = 128


class Key(NamedTuple):
    """Names one finding. `name` is that of a method, or of one of the network's own views."""

    kind: Literal["channels", "bands", "time", "graph", "embedding"]
    name: str
    is_view: bool = False

    @property
    def series(self) -> str:
        """Return the name that a view such as `by_slice/2` shares with others, or ""."""
        return self.name.rpartition("/")[0]


class _Entry(NamedTuple):
    label: int
    windows: int
    names: tuple[str, ...]
    mean: np.ndarray


@dataclass
class Profile:
    """The mean by class of values over named things (a vector) or over pairs of them (a matrix).

    Folds may differ in their names. Where a fold's model lacks a channel, that channel counts as zero.
    """

    constant: bool | None = None
    """Whether each model gave all its windows the same values, as a learned mask does. None until two were seen."""
    _entries: list[_Entry] = field(default_factory=list)

    def add(self, label: int, windows: int, names: tuple[str, ...], mean: np.ndarray) -> None:
        self._entries.append(_Entry(label, windows, names, mean))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for entry in self._entries for name in entry.names))

    def by_class(self) -> dict[int, np.ndarray]:
        names, means = self.names, {}
        for wanted in sorted({entry.label for entry in self._entries}):
            own = [entry for entry in self._entries if entry.label == wanted]
            aligned = [self._aligned(names, entry.names, entry.mean) for entry in own]
            means[wanted] = np.average(aligned, axis=0, weights=[entry.windows for entry in own])
        return means

    def overall(self) -> np.ndarray:
        """Return the mean over the classes, each with the same weight."""
        return np.mean(list(self.by_class().values()), axis=0)

    def ranking(self) -> list[str]:
        names = self.names
        return [names[index] for index in np.argsort(-self.overall(), kind="stable")]

    def top(self, most: int) -> str:
        """Name the top of the ranking in words.

        What adds nothing is left out, because its place comes only from a tie.
        """
        return ", ".join(self.ranking()[: min(most, int(np.sum(self.overall() > 0)))]) or "none"

    def _aligned(self, every: tuple[str, ...], names: tuple[str, ...], values: np.ndarray) -> np.ndarray:
        aligned = np.zeros((len(every),) * values.ndim)
        aligned[np.ix_(*[[every.index(name) for name in names]] * values.ndim)] = values
        return aligned


class Course(Profile):
    """A profile over the steps of a window, which have no names. Those of all folds are brought to one length."""

    def _aligned(self, every: tuple[str, ...], names: tuple[str, ...], values: np.ndarray) -> np.ndarray:
        steps = min(_MOST_STEPS, *(len(entry.mean) for entry in self._entries))
        area = np.interp(np.linspace(0, len(values), steps + 1), np.arange(len(values) + 1), [0, *np.cumsum(values)])
        return np.diff(area) * steps / len(values)


class Scatter(NamedTuple):
    """One fold's windows in two dimensions. Each fold's model has a space of its own, so they are never pooled."""

    fold: int
    method: str
    points: np.ndarray
    labels: np.ndarray


class Example(NamedTuple):
    """One window, `(channels, samples)`, with a method's `heat` for each of its samples."""

    label: int
    probability: float
    place: str
    channels: tuple[str, ...]
    seconds: float
    window: np.ndarray
    heat: np.ndarray


@dataclass
class Findings:
    """Everything that an explanation found.

    `unit` is the signal's, `seconds` holds the folds' window lengths, and `examples` a few for each method.

    Of the network's own views, `by_subject` has the graphs of each subject's own models, and `by_window` has the labels
    and the values of every window for a view over a few steps of time. Only the views that fit a pattern of
    `wanted_views` are looked at.
    """

    classes: tuple[str, ...]
    unit: str = "µV"
    wanted_views: tuple[str, ...] = ("*",)
    windows: int = 0
    seconds: set[float] = field(default_factory=set)
    profiles: dict[Key, Profile] = field(default_factory=dict)
    by_subject: dict[Key, dict[str, Profile]] = field(default_factory=dict)
    by_window: dict[Key, list[tuple[int, np.ndarray]]] = field(default_factory=dict)
    scatters: dict[Key, list[Scatter]] = field(default_factory=dict)
    examples: dict[str, list[Example]] = field(default_factory=dict)
    faithfulness: dict[Key, Faithfulness] = field(default_factory=dict)
    skipped: dict[Key, str] = field(default_factory=dict)

    def add(self, key: Key, labels: np.ndarray, names: tuple[str, ...], values: np.ndarray) -> None:
        """Add values, with a row for each of `labels`."""
        if not np.isfinite(values).all():
            self.skip(key, "Its values are not finite on some windows.")
        if key not in self.skipped:
            profile = self.profiles.setdefault(key, Course() if key.kind == "time" else Profile())
            if len(values) > 1 and profile.constant is not False:
                profile.constant = bool(np.ptp(values, axis=0).max() <= 1e-5 * np.abs(values).max())
            for label in np.unique(labels):
                profile.add(int(label), int(np.sum(labels == label)), names, values[labels == label].mean(axis=0))

    def skip(self, key: Key, reason: str) -> None:
        """Drop a finding from all folds if it fails in one.

        A map of the others would be mistaken for a map of the run.
        """
        self.skipped.setdefault(key, reason)
        self.profiles.pop(key, None)

    def of_kind(self, kind: str, *, views: bool = False) -> dict[Key, Profile]:
        return {key: profile for key, profile in self.profiles.items() if (key.kind, key.is_view) == (kind, views)}
