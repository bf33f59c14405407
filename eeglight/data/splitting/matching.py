"""Holding out the classes of a recording together, where holding them out apart would bias the score.

Suppose that each recording has one seizure. A fold that tests it trains on that recording's background alone. The model
learns that this recording means "no seizure", and so scores below chance on pure noise. The same happens wherever
classes are spread over recordings, people or time more evenly than chance would spread them. In such data, units are
joined into matched sets that each have the class mix of the recording or person they come from.
"""

import numpy as np

from eeglight.core.hashing import seed_from
from eeglight.data.dataset import UNSCORED, Dataset, number
from eeglight.data.settings import SplitSettings
from eeglight.data.splitting.relabelling import count_repeats


def match_units(dataset: Dataset, units: np.ndarray, settings: SplitSettings) -> tuple[np.ndarray, list[str]]:
    """Return the unit of each span, with matched sets as one unit, and a note where any were made."""
    by_request = settings.contiguous or settings.official or not settings.matched
    if by_request or isinstance(settings.folds, str) or settings.unit not in ("recording", "trial"):
        return units, []
    spans, subjects = dataset.spans, dataset.unit_ids("subject")
    scored = np.flatnonzero(spans.label != UNSCORED)
    kinds = np.unique(units[scored] * len(dataset.classes) + spans.label[scored]) // len(dataset.classes)
    first = np.sort(scored[np.unique(units[scored], return_index=True)[1]])
    first = first[np.bincount(kinds)[units[first]] == 1]  # a unit that holds several classes is matched already
    labels, scopes = spans.label[first], subjects[first] * settings.per_subject

    repeats, expected, _ = count_repeats(labels, spans.recording[first])
    by_turns = repeats < expected / 2
    levels = {"recording": spans.recording, "session": dataset.unit_ids("recording"), "person": subjects}
    name = next((name for name, ids in levels.items() if by_turns or _is_too_even(labels, ids[first], scopes)), None)
    if name is None:
        return units, []
    leaders = np.arange(units.max() + 1)
    for scope in _members(scopes):
        sets = np.empty(len(scope), int)
        for rows in _members(levels[name][first[scope]]):
            seed = seed_from(settings.seed, dataset.names[spans.recording[first[scope[rows[0]]]]])
            rng = None if by_turns else np.random.default_rng(seed)
            sets[rows] = rows[_sets(labels[scope[rows]], settings.folds, rng)]
        # Matching must not reduce the number of folds.
        before, after = np.bincount(labels[scope]), np.bincount(np.unique([labels[scope], sets], axis=1)[0])
        if (after >= min(settings.folds, before[before > 1].min(initial=settings.folds)))[before > 1].all():
            leaders[units[first[scope]]] = units[first[scope[sets]]]
    if (leaders == np.arange(len(leaders))).all():
        return units, []
    return number(leaders[units].tolist()), [
        f"The {settings.unit}s of a {name} are held out in sets that have its mix of classes. Otherwise a model would "
        f"meet the {name} mostly with the class that is not being tested, which lowers its score."
    ]


def _is_too_even(labels: np.ndarray, groups: np.ndarray, scopes: np.ndarray) -> bool:
    """Tell whether the groups' class mixes differ less than half as much as random labels would make them differ.

    Plain folds score too low, in proportion to how far the chi-square statistic is below its expected value. Matched
    folds score too high, in proportion to the statistic itself. So matched folds have the smaller bias when the
    statistic is below half of its expected value.
    """
    observed = expected = 0.0
    for rows in _members(scopes):
        group, label = (np.unique(values[rows], return_inverse=True)[1] for values in (groups, labels))
        table = np.zeros((group.max() + 1, label.max() + 1))
        np.add.at(table, (group, label), 1)
        even = np.outer(table.sum(axis=1), table.sum(axis=0)) / len(rows)
        observed += ((table - even) ** 2 / even).sum()
        expected += group.max() * label.max() * len(rows) / max(len(rows) - 1, 1)
    return observed < expected / 2


def _sets(labels: np.ndarray, folds: int, rng: np.random.Generator | None) -> np.ndarray:
    """Divide each class of one group evenly between sets, in order of time if there is no `rng`.

    Returns one member of each unit's set. A group of one class is left as it is.
    """
    classes = list(_members(labels))
    if len(classes) < 2:
        return np.arange(len(labels))
    count, sets = min(folds, *map(len, classes)), np.empty(len(labels), int)
    for rows in classes:
        sets[rows if rng is None else rng.permutation(rows)] = np.arange(len(rows)) * count // len(rows)
    return np.unique(sets, return_index=True)[1][sets]


def _members(groups: np.ndarray) -> list[np.ndarray]:
    """Return the rows of each group."""
    order = np.argsort(groups, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(order) else []
