"""Exchanging labels at random, to learn what a score looks like when the label means nothing."""

from dataclasses import dataclass, replace

import numpy as np

from eeglight.data.dataset import UNSCORED, Dataset, number


@dataclass(frozen=True)
class Relabelling:
    """A way to exchange labels.

    A *block* is a set of spans with one label. It exchanges its label only with blocks of the same *pool*.

    Attributes:
        block: The block of each span. Blocks are numbered in order of time.
        pool: The pool of each block.
        run: The run of each block. The labels of a run stay next to each other, and move as one.
    """

    block: np.ndarray
    pool: np.ndarray
    run: np.ndarray

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Draw one relabelling. Return, for each span, the span whose label it takes."""
        order = np.lexsort((rng.random(len(self.run))[self.run], self.pool))
        giver = np.empty(len(order), int)
        giver[np.argsort(self.pool, kind="stable")] = order
        return np.unique(self.block, return_index=True)[1][giver][self.block]

    def can_change(self, values: np.ndarray) -> bool:
        """Tell whether any pool holds two different values of the label."""
        return not _is_constant(values, self.pool[self.block]).all()


def outcomes(dataset: Dataset) -> np.ndarray:
    """Return the class or the value to predict for each span."""
    return np.nan_to_num(dataset.spans.target)  # an unscored span's NaN would not equal itself


def relabel(dataset: Dataset, givers: np.ndarray) -> Dataset:
    """Give each span the label of the span that `givers` names."""
    spans = dataset.spans
    value = None if spans.value is None else spans.value[givers]
    return replace(dataset, spans=replace(spans, label=spans.label[givers], value=value))


def as_assigned(dataset: Dataset, inside: np.ndarray | None = None) -> Relabelling:
    """Exchange labels at the level at which they were given.

    A person with one label exchanges it with other such people. Otherwise, a session or a file with one label exchanges
    it with the same person's other sessions or files. If neither applies, trials exchange their labels within their
    file. Where the trials of a class follow one another in runs, as sleep stages do, whole runs change places.

    `inside` gives each span the number of a stretch of time. With it, only trials exchange labels, and each stays
    within its stretch.
    """
    spans, values = dataset.spans, outcomes(dataset)
    levels = [*(dataset.unit_ids(unit) for unit in ("subject", "recording")), spans.recording]
    parent = np.zeros(len(values), int) if inside is None else inside
    # An unscored span is a block and a pool of its own, so it stays as it is.
    block, pool, depth = np.arange(len(values)), np.arange(len(values)), np.full(len(values), -1)
    levels = [*(levels if inside is None else ()), spans.trial, np.arange(len(values))]
    for index, level in enumerate(levels):
        own, left = combine(parent, level), np.flatnonzero((depth < 0) & (spans.label != UNSCORED))
        pure = left[_is_constant(values[left], own[left])]
        block[pure], pool[pure], depth[pure] = own[pure], parent[pure], index
        parent = own
    block = combine(depth, block)
    first = np.unique(block, return_index=True)[1]
    pool, run = combine(depth, pool)[first], np.arange(len(first))
    trials = np.flatnonzero(depth[first] >= len(levels) - 2)
    trials = trials[np.argsort(pool[trials], kind="stable")]
    labels = spans.label[first][trials]
    repeats, expected, pairs = count_repeats(labels, pool[trials])
    changes, by_luck = pairs - repeats, pairs - expected
    if changes < max(by_luck / 2, by_luck - np.sqrt(2 * max(by_luck, 0))):  # half, or two standard deviations fewer
        begins = (np.diff(labels, prepend=UNSCORED) != 0) | (np.diff(pool[trials], prepend=-1) != 0)
        run[trials] = trials[begins][np.cumsum(begins) - 1]
    return Relabelling(block, pool, run)


def between(dataset: Dataset, units: np.ndarray, pools: np.ndarray) -> Relabelling:
    """Exchange labels freely between `units` within `pools`. Both hold a number for each span."""
    unscored = dataset.spans.label == UNSCORED
    block = combine(pools, units, np.unique(outcomes(dataset), return_inverse=True)[1])
    pool = combine(pools, unscored)[np.unique(block, return_index=True)[1]]
    return Relabelling(block, pool, np.arange(len(pool)))


def count_repeats(labels: np.ndarray, groups: np.ndarray) -> tuple[int, float, int]:
    """Count the neighbours in a group that have the same label. The arguments are sorted by group, then by time.

    Returns that count, the count that a random order would give on average, and the number of neighbouring pairs.
    """
    together = np.diff(groups) == 0
    cell = combine(groups, labels)
    expected = ((np.bincount(cell)[cell] - 1) / np.bincount(groups)[groups]).sum() if len(groups) else 0.0
    return int(np.count_nonzero(together & (np.diff(labels) == 0))), float(expected), int(together.sum())


def combine(*columns: np.ndarray) -> np.ndarray:
    """Number the distinct rows of some columns, in order of first appearance."""
    return number(zip(*(column.tolist() for column in columns), strict=True))


def _is_constant(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Tell, for each value, whether all values in its group are equal."""
    _, first, group = np.unique(groups, return_index=True, return_inverse=True)
    return np.bincount(group, values != values[first][group])[group] == 0
