"""Making sure that a fold trains on more of each class than it validates on.

Validation units are drawn without regard to their length, so one long seizure can hold most of a patient's ictal
windows. Folds in which that has not happened are left exactly as they were drawn.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from eeglight.core.errors import listing
from eeglight.data.splitting.folds import Fold
from eeglight.data.windows.cutting import Windows

_FEWEST_WINDOWS = 10


def is_lopsided(train: Windows, val: Windows, n_classes: int) -> bool:
    """Tell whether some class has more windows to validate on than to train on."""
    return bool((_per_class(val, n_classes) > _per_class(train, n_classes)).any())


def favour_training(
    fold: Fold, windows: Windows, n_classes: int, share: float, positive: int | None = None, ratio: float | None = None
) -> Fold:
    """Exchange units between training and validation until training has the larger part of each class.

    `windows` are those of both sides, and `share` is the part that validation should have. The windows are counted as
    they will be once only `ratio` others are kept for each `positive` one. Validation keeps every class that it has,
    and the test side is never touched. Where no exchange helps, the fold stays as it is.
    """

    def thinned(counts: np.ndarray) -> np.ndarray:
        if ratio is None or positive is None:
            return counts
        positives = counts[..., [positive]]
        others = np.maximum(counts.sum(axis=-1, keepdims=True) - positives, 1)
        kept = np.where(positives > 0, np.minimum(1, ratio * positives / others), 1)
        return np.where(np.arange(n_classes) == positive, counts, counts * kept)

    units, scored = np.union1d(fold.train, fold.val), windows.scored()
    counts = np.zeros((len(units), n_classes), np.int64)
    np.add.at(counts, (np.searchsorted(units, scored.unit), scored.label), 1)
    validates = np.isin(units, fold.val)
    while (better := _exchange(counts, validates, share, thinned)) is not None:
        validates = better
    return replace(fold, train=units[~validates], val=units[validates])


def _exchange(
    counts: np.ndarray, validates: np.ndarray, share: float, thinned: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray | None:
    """Move one validation unit to training, and perhaps one training unit to validation.

    Return None if nothing helps.
    """
    total, held = counts.sum(axis=0), counts[validates].sum(axis=0)
    whole = np.maximum(total, 1)

    def excess(validation: np.ndarray) -> np.ndarray:
        val, train = thinned(validation), thinned(total - validation)
        return np.maximum(val - train, 0) / np.maximum(val + train, 1)

    others = np.flatnonzero(~validates)[::-1]  # the latest first, which suits a contiguous split
    offers = np.vstack([counts[others], np.zeros_like(total)])
    weight = (counts / whole)[:, excess(held) > 0].sum(axis=1) * validates
    for unit in np.argsort(-weight, kind="stable")[: np.count_nonzero(weight)]:
        after = held - counts[unit] + offers
        left = excess(after).sum(axis=1)
        keeps_classes = (after[:, held > 0] > 0).all(axis=1) & (after < whole).all(axis=1)
        if len(helpful := np.flatnonzero(keeps_classes & (left < excess(held).sum() - 1e-9))):
            distance = np.abs(after[helpful] / whole - share).sum(axis=1)
            best = helpful[np.lexsort((distance, left[helpful]))[0]]
            changed = validates.copy()
            changed[unit], changed[others[best : best + 1]] = False, True
            return changed
    return None


def starved_notes(folds: Sequence[tuple[Fold, Windows, Windows]], classes: Sequence[str]) -> list[str]:
    """Name the folds that train on very little of a class.

    Each item of `folds` includes its training and validation windows.
    """
    starved = []
    for fold, train, val in folds:
        name = f"{fold.subject} fold {fold.number}" if fold.subject else f"fold {fold.number}"
        counts = zip(classes, _per_class(train, len(classes)), _per_class(val, len(classes)), strict=True)
        if short := [(n, label, held) for label, n, held in counts if 0 < n < max(held, _FEWEST_WINDOWS)]:
            count, label, held = min(short)
            starved.append(f"{name} ({count} '{label}' windows, and {held} to validate)")
    if not starved:
        return []
    return [f"{len(starved)} of {len(folds)} folds have little of one class to train on: {listing(starved, 3)}."]


def _per_class(windows: Windows, n_classes: int) -> np.ndarray:
    return np.bincount(windows.scored().label, minlength=n_classes)
