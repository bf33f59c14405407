"""Drawing folds over whole units."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from eeglight.core.errors import InputError
from eeglight.core.hashing import seed_from
from eeglight.data.settings import SplitSettings


@dataclass(frozen=True)
class Fold:
    """The units on each side of one fold.

    `subject` is set if the fold lies within one subject. `number` then counts that subject's folds. `groups` are the
    values of `split.by` that it tests.
    """

    subject: str | None
    number: int
    train: np.ndarray
    val: np.ndarray
    test: np.ndarray
    groups: tuple[str, ...] = ()


class TooFewUnits(InputError):
    pass


def draw_folds(
    units: np.ndarray,
    holds: np.ndarray,
    settings: SplitSettings,
    subject: str | None = None,
    partitions: np.ndarray | None = None,
) -> list[Fold]:
    """Draw the folds of a cross-validation over `units`, which are given in order of time.

    `holds[unit, class]` says whether a unit has that class.
    """

    def rng(*purpose: object) -> np.random.Generator | None:
        return None if settings.contiguous else np.random.default_rng(seed_from(settings.seed, subject, *purpose))

    if settings.official or settings.holdout:
        if partitions is not None:
            test, val = (units[partitions[units] == role] for role in ("test", "val"))
        else:
            test, val = set_aside(units, holds, settings.holdout or 0, rng("holdout")), units[:0]
        rest = np.setdiff1d(units, test)
        if not len(test) or (partitions is None and np.count_nonzero(holds[test].any(axis=0)) < 2):
            raise TooFewUnits(f"There are too few {settings.unit}s to set two classes aside for testing.")
        if np.count_nonzero(holds[rest].any(axis=0)) < 2:
            raise TooFewUnits(
                f"Once the test {settings.unit}s are set aside, fewer than two classes are left to train on."
            )
        vals = [val]
        if not len(val):
            with suppress(TooFewUnits):  # with too few units, there is one fold and no validation
                vals = deal(rest, holds, settings.folds, rng("folds"))
        return [Fold(subject, number, np.setdiff1d(rest, val), val, test) for number, val in enumerate(vals)]

    folds = []
    for number, test in enumerate(deal(units, holds, settings.folds, rng("folds"), settings.unit)):
        rest = np.setdiff1d(units, test)
        val = set_aside(rest, holds, settings.val_fraction, rng("val", number))
        folds.append(Fold(subject, number, np.setdiff1d(rest, val), val, test))
    return folds


def deal(
    units: np.ndarray, holds: np.ndarray, folds: int | str, rng: np.random.Generator | None, unit: str = "unit"
) -> list[np.ndarray]:
    """Divide the units into groups, one for each fold, so that the groups have a similar mix of classes.

    There are fewer groups than `folds` if a class has too few units to put one in every group. A class with only one
    unit does not count for this. Without `rng`, the groups are blocks of neighbouring units, whatever their classes.
    With `folds="loo"`, each unit is a group.
    """
    per_class = holds[units].sum(axis=0)
    if np.count_nonzero(per_class >= 2) < 2:
        raise TooFewUnits(f"Cross-validation needs two classes that each occur in two or more {unit}s.")
    if isinstance(folds, str):
        return list(units[:, None])
    count = min(folds, per_class[per_class >= 2].min())
    if rng is None:
        return np.array_split(units, count)
    deck = np.concatenate([rng.permutation(stratum) for stratum in _strata(units, holds)])
    return [np.sort(deck[hand::count]) for hand in range(count)]


def set_aside(units: np.ndarray, holds: np.ndarray, share: float, rng: np.random.Generator | None) -> np.ndarray:
    """Return about `share` of the units of each class, so that every class still occurs among the other units.

    Without `rng`, the last units are taken.
    """
    chosen: list[int] = []
    left = holds[units].sum(axis=0)
    for stratum in _strata(units, holds) if share else ():
        goal = len(chosen) + max(1, round(share * len(stratum)))
        for candidate in stratum[::-1] if rng is None else rng.permutation(stratum):
            if len(chosen) < goal and (left[holds[candidate]] > 1).all():
                chosen.append(candidate)
                left -= holds[candidate]
    return np.sort(np.array(chosen, np.int64))


def _strata(units: np.ndarray, holds: np.ndarray) -> list[np.ndarray]:
    """Group the units by the rarest class that they hold. The group of the rarest class comes first."""
    by_rarity = np.argsort(holds[units].sum(axis=0), kind="stable")
    rarest = holds[units][:, by_rarity].argmax(axis=1)
    return [units[rarest == rank] for rank in np.unique(rarest)]


def classes_held(units: np.ndarray, labels: np.ndarray, n_classes: int) -> np.ndarray:
    """Return a mask `(units, classes)` of the classes in each unit, from the unit and label of each row."""
    holds = np.zeros((units.max(initial=0) + 1, n_classes), bool)
    holds[units[labels >= 0], labels[labels >= 0]] = True
    return holds
