"""Describing a table of features by class, with the person as the unit of every test."""

import numpy as np
from scipy import stats

from eeglight.scoring.metrics import defined
from eeglight.scoring.statistics import holm

_WHISKER_IQRS = 1.5
_MOST_PEOPLE = 20


def describe_features(
    table: np.ndarray, labels: np.ndarray, people: np.ndarray, n_classes: int, positive: int
) -> dict[str, np.ndarray]:
    """Statistics of `table` `(rows, features)`. What is undefined is NaN.

    | key | shape | content |
    |---|---|---|
    | `rows`, `people` | `(classes,)` | how many each class has |
    | `boxes` | `(classes, 5, features)` | lower whisker, three quartiles, upper whisker |
    | `person_boxes` | `(classes, people, 5, features)` | the same for each of a class's first 20 people |
    | `outliers` | `(classes, features)` | rows beyond the whiskers |
    | `t`, `p`, `p_holm` | `(features,)` | the positive class against the others, on each person's means |
    | `correlation` | `(features, features)` | Pearson's, over rows |
    """
    members = [labels == label for label in range(n_classes)]
    boxes, outliers = zip(*(_box(table[rows]) for rows in members), strict=True)
    person = np.unique(people, return_inverse=True)[1]
    sides = (members[positive], ~members[positive])
    t, p = overlapping_t_test(*(_person_means(table[rows], person[rows], person.max() + 1) for rows in sides))
    person_boxes = np.full((n_classes, _MOST_PEOPLE, 5, table.shape[1]), np.nan, np.float32)
    for label, rows in enumerate(members):
        for place, who in enumerate(np.unique(person[rows])[:_MOST_PEOPLE]):
            person_boxes[label, place] = _box(table[rows & (person == who)])[0]
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = np.corrcoef(table, rowvar=False)
    return {
        "rows": np.array([rows.sum() for rows in members]),
        "people": np.array([len(np.unique(person[rows])) for rows in members]),
        "boxes": np.array(boxes, np.float32),
        "person_boxes": person_boxes,
        "outliers": np.array(outliers),
        "t": t,
        "p": p,
        "p_holm": np.array(holm([defined(value) for value in p]), float),
        "correlation": correlation.astype(np.float32),
    }


def overlapping_t_test(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return t and the two-sided p for each column of two `(people, features)` arrays.

    A person who is absent from an array has a row of NaN there.

    This is the test for partially overlapping samples: the paired test if everyone is in both, Welch's if nobody is.
    """
    in_first, in_second = ~np.isnan(first[:, 0]), ~np.isnan(second[:, 0])
    paired = in_first & in_second
    n1, n2, both = int(in_first.sum()), int(in_second.sum()), int(paired.sum())
    if min(n1, n2) < 2:
        return np.full(first.shape[1], np.nan), np.full(first.shape[1], np.nan)
    v1, v2 = first[in_first].var(axis=0, ddof=1) / n1, second[in_second].var(axis=0, ddof=1) / n2
    with np.errstate(invalid="ignore", divide="ignore"):
        # Two pairs always lie on a line, which says nothing of those who are in one class only.
        r = 0.0
        if both > 2 or both == n1 == n2:
            a, b = (values[paired] - values[paired].mean(axis=0) for values in (first, second))
            r = np.nan_to_num((a * b).sum(axis=0) / np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0)))
        variance = v1 + v2 - 2 * r * np.sqrt(v1 * v2) * both / np.sqrt(n1 * n2)
        difference = first[in_first].mean(axis=0) - second[in_second].mean(axis=0)
        t = np.where(variance > 0, difference / np.sqrt(variance), np.nan)
        welch = (v1 + v2) ** 2 / (v1**2 / (n1 - 1) + v2**2 / (n2 - 1))
    freedom = both - 1 + (welch - both + 1) * (n1 + n2 - 2 * both) / (n1 + n2)
    return t, 2 * stats.t.sf(np.abs(t), freedom)


def _box(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if not len(table):
        return np.full((5, table.shape[1]), np.nan), np.zeros(table.shape[1], int)
    low, median, high = np.percentile(table, [25, 50, 75], axis=0)
    reach = _WHISKER_IQRS * (high - low)
    inside = (table >= low - reach) & (table <= high + reach)
    least, most = table.min(axis=0, where=inside, initial=np.inf), table.max(axis=0, where=inside, initial=-np.inf)
    return np.array([np.minimum(least, low), low, median, high, np.maximum(most, high)]), (~inside).sum(axis=0)


def _person_means(table: np.ndarray, person: np.ndarray, count: int) -> np.ndarray:
    sums = np.stack([np.bincount(person, column, count) for column in table.T], axis=1)
    with np.errstate(invalid="ignore"):
        return sums / np.bincount(person, minlength=count)[:, None]
