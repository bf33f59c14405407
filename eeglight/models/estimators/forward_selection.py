"""Sequential forward selection, with every candidate tried at every step and whole groups held out.

A hinge-loss SVM for each of 209 candidates, 30 steps and 5 folds would take weeks on 90,000 rows. So candidates are
judged by a least-squares SVM on a few radial basis functions. Each of its folds needs only one small matrix product.
"""

from itertools import pairwise

import numpy as np

from eeglight.core.errors import InputError
from eeglight.core.progress import progress
from eeglight.data.splitting.folds import TooFewUnits, classes_held, deal

_FOLDS = 5
_CENTRES = 64
_PATIENCE = 5
_RIDGE = 0.5  # what C = 1 is to a least-squares SVM
_FAR = 30.0  # exp(-30) is as good as zero, and smaller floats are slow


def select_forward(
    table: np.ndarray, labels: np.ndarray, groups: np.ndarray, most: int, rows: int, rng: np.random.Generator
) -> tuple[list[int], list[float]]:
    """Return columns of `table` in the order chosen, and the held-out accuracy with each added.

    It judges on at most `rows` rows, and ends at `most` columns or after five that brought no gain.
    """
    sample = _stratified_sample(labels, rows, rng)
    judge = Judge(table[sample], labels[sample], groups[sample], rng)
    order: list[int] = []
    accuracies: list[float] = []
    steps = min(most, table.shape[1])
    with progress("Selecting features", steps) as advance:
        for step in range(steps):
            merits = {column: judge.merit_with(column) for column in range(table.shape[1]) if column not in order}
            order.append(max(merits, key=merits.__getitem__))
            accuracies.append(merits[order[-1]][0])
            judge.add(order[-1])
            advance(1)
            if step - np.argmax(accuracies) >= _PATIENCE:
                break
    return order, accuracies


class Judge:
    """Cross-validates the columns added so far together with one more. `table` is z-scored."""

    def __init__(self, table: np.ndarray, labels: np.ndarray, groups: np.ndarray, rng: np.random.Generator) -> None:
        folds = _grouped_folds(labels, groups, rng)
        self.rows = np.concatenate(folds)
        self.folds = [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, folds)]))]
        self.centres = rng.permutation(len(labels))[:_CENTRES]
        self._columns = np.ascontiguousarray(table[self.rows].T, np.float32)
        self._labels = labels[self.rows]
        self._targets = np.where(self._labels[:, None] == np.arange(labels.max() + 1), 1, -1).astype(np.float32)
        self._distances = np.zeros((len(self.centres), len(labels)), np.float32)
        self._basis = np.ones((len(self.centres) + 1, len(labels)), np.float32)  # its last row is the intercept
        self._count = 0

    def add(self, column: int) -> None:
        self._distances = self._distances_with(column, np.empty_like(self._distances))
        self._count += 1

    def merit_with(self, column: int) -> tuple[float, float]:
        """Return the held-out accuracy, and then the negative squared error to break ties."""
        basis, targets = self._basis, self._targets
        kernel = self._distances_with(column, basis[:-1])
        kernel *= -1 / (self._count + 1)
        np.exp(np.maximum(kernel, -_FAR, out=kernel), out=kernel)
        grams = np.array([basis[:, fold] @ basis[:, fold].T for fold in self.folds], float)
        moments = np.array([basis[:, fold] @ targets[fold] for fold in self.folds], float)
        # A fold trains on the whole minus its own share.
        weights = np.linalg.solve(grams.sum(0) - grams + _RIDGE * np.eye(len(basis)), moments.sum(0) - moments)
        margins = np.concatenate(
            [basis[:, fold].T @ own for fold, own in zip(self.folds, weights.astype(np.float32), strict=True)]
        )
        return float(np.mean(margins.argmax(axis=1) == self._labels)), -float(np.mean((margins - targets) ** 2))

    def _distances_with(self, column: int, out: np.ndarray) -> np.ndarray:
        """Return squared distances `(centres, rows)`."""
        values = self._columns[column]
        np.square(np.subtract(values[self.centres, None], values, out=out), out=out)
        return np.add(out, self._distances, out=out)


def _stratified_sample(labels: np.ndarray, rows: int, rng: np.random.Generator) -> np.ndarray:
    classes = [rng.permutation(np.flatnonzero(labels == label)) for label in np.unique(labels)]
    return np.concatenate([members[: -(-len(members) * rows // len(labels))] for members in classes])


def _grouped_folds(labels: np.ndarray, groups: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    units = np.unique(groups, return_inverse=True)[1]
    holds = classes_held(units, labels, labels.max() + 1)
    try:
        return [np.flatnonzero(np.isin(units, held)) for held in deal(np.unique(units), holds, _FOLDS, rng)]
    except TooFewUnits as error:
        raise InputError(
            f"model.select=true cross-validates within a fold's training side. {error} "
            "Add data, choose a smaller split.unit, or set model.select=false."
        ) from None
