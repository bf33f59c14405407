"""Trying families on the inner folds of a training side."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from eeglight.core.errors import InputError
from eeglight.core.hashing import seed_from
from eeglight.core.registry import Choice
from eeglight.data.dataset import UNSCORED
from eeglight.data.splitting.folds import TooFewUnits
from eeglight.data.splitting.splits import inner_folds
from eeglight.data.windows.cutting import Windows, require_even_grid
from eeglight.models.ensemble_plan import Design, Family
from eeglight.objectives.base import Objective
from eeglight.predictors.adapted import scored_logits
from eeglight.predictors.base import FitRequest, Predictor
from eeglight.predictors.ensemble.weights import Weighting, comparable, even_weighting, fit_weighting
from eeglight.predictors.fold_context import FoldContext

Build = Callable[[Choice, int, int], Predictor]
"""Builds a family's model from its choice, a seed and a number of threads."""
Pairs = list[tuple[Windows, Windows]]

_FEWEST_FOR_BLOCKS = 4


@dataclass(frozen=True)
class TriedFamily:
    """A family's model in each inner fold, and their outputs for the held-out windows, fold after fold."""

    family: Family
    models: list[Predictor]
    outputs: np.ndarray


class HeldOut:
    """Every family's outputs for the inner folds' held-out windows."""

    def __init__(self, tried: list[TriedFamily], pairs: Pairs, balanced: bool, objective: Objective) -> None:
        sides = [val.scored() for _, val in pairs]
        self.outputs = np.stack([one.outputs for one in tried])
        self.labels = np.concatenate([side.label for side in sides])
        self.targets = np.concatenate([side.target for side in sides])
        self.fold = np.repeat(np.arange(len(sides)), [len(side) for side in sides])
        # A class that an inner fold could not learn says nothing about the families.
        self.fair = np.concatenate([np.isin(val.scored().label, train.label) for train, val in pairs])
        self.sides, self.balanced, self.objective = sides, balanced, objective

    def weighting(self, without: int | None = None) -> Weighting:
        rows = self.fair & (self.fold != without)
        if len(np.unique(labels := self.labels[rows])) < 2:
            return even_weighting(len(self.outputs), self.outputs.shape[-1])
        weights = 1 / np.bincount(labels)[labels] if self.balanced else np.ones(len(labels))
        return fit_weighting(self.outputs[:, rows], self.targets[rows], weights, self.objective.has_classes)

    def scores(self) -> list[float | None]:
        return [self.objective.score(self.targets, outputs)[self.objective.headline] for outputs in self.outputs]

    def evidence(self, family: int) -> tuple[Windows, np.ndarray]:
        """Return the held-out windows in order of time, with one family's outputs."""
        order = np.argsort(np.concatenate([side.index for side in self.sides]))
        return sum(self.sides[1:], self.sides[0]), comparable(self.outputs[family], self.objective.has_classes)[order]


def design_of(fold: FoldContext, known: Windows) -> Design:
    scored = known.scored()
    people, targets = fold.source.people(scored), scored.target
    follows = (np.diff(scored.recording) == 0) & (np.diff(scored.start) <= scored.length + 1)
    return Design(
        windows=len(scored),
        time_locked=len(np.unique(scored.span)) > 0.75 * len(scored),
        varies_within_people=len(np.unique(np.stack([people, targets]), axis=1).T) > len(np.unique(people)),
        scored_in_sequence=bool(follows.sum() > 0.9 * len(scored) and np.diff(targets)[follows].any())
        and fold.split.unit in ("subject", "recording")
        and _has_even_grid(fold, scored.length),
    )


def _has_even_grid(fold: FoldContext, length: int) -> bool:
    try:
        require_even_grid(fold.dataset, fold.window, length)
    except InputError:
        return False
    return True


def grouped_pairs(fold: FoldContext, known: Windows, count: int, seed: int) -> Pairs:
    """Return audited inner folds over the unit of the outer split. There are none if the units are too few."""
    try:
        pairs = inner_folds(fold.dataset, known, count, fold.split, seed_from(seed, "inner"))
    except TooFewUnits:
        return []
    return _usable(pairs)


def blocks_of_time(known: Windows, count: int) -> Pairs:
    """Cut each class into consecutive blocks.

    One person is then on both sides, so the scores can only rank families.
    """
    if np.count_nonzero(np.bincount(known.scored().label) >= _FEWEST_FOR_BLOCKS) < 2:
        return []
    block = np.zeros(len(known), int)
    for rows in (np.flatnonzero(known.label == label) for label in np.unique(known.label)):
        block[rows] = np.arange(len(rows)) * count // len(rows)
    return _usable([(known[block != number], known[block == number]) for number in range(count)])


def _usable(pairs: Pairs) -> Pairs:
    return [(train, val) for train, val in pairs if len(np.unique(train.scored().label)) > 1 and len(val.scored())]


def at_most(windows: Windows, most: int) -> Windows:
    """Keep evenly spaced windows of the commonest classes. The other windows stay as unscored context."""
    counts = np.bincount(windows.scored().label)
    if counts.sum() <= most:
        return windows
    ceilings = np.arange(1, counts.max() + 1)
    ceiling = int(ceilings[np.minimum(counts, ceilings[:, None]).sum(axis=1) <= most].max(initial=1))
    labels = np.full(len(windows), UNSCORED)
    for label in np.flatnonzero(counts):
        rows = np.flatnonzero(windows.label == label)
        labels[rows[np.linspace(0, len(rows) - 1, min(len(rows), ceiling)).round().astype(int)]] = label
    return replace(windows, label=labels)


def train_family(
    fold: FoldContext, build: Build, request: FitRequest, family: Family, train: Windows, part: str
) -> Predictor:
    """Train one family without a validation side.

    A network trains for a fixed number of steps, so the held-out windows play no part in its training.
    """
    stage = f"{family.name} {part}" if request.stage == "main" else f"{request.stage}, {family.name} {part}"
    settings, seed = replace(request.settings, **family.training), seed_from(request.seed, stage)
    model = build(family.model, seed, settings.threads)
    return model.fit(fold, FitRequest(train, train[:0], settings, seed, stage)).fitted


def try_family(
    fold: FoldContext, build: Build, request: FitRequest, family: Family, pairs: Pairs, most: int
) -> TriedFamily:
    models = [
        train_family(fold, build, request, family, at_most(train, most), str(number))
        for number, (train, _) in enumerate(pairs, start=1)
    ]
    outputs = np.concatenate(
        [scored_logits(model, fold.source, val) for model, (_, val) in zip(models, pairs, strict=True)]
    )
    if not np.isfinite(outputs).all():
        raise FloatingPointError("Its predictions are not finite.")
    return TriedFamily(family, models, outputs)
