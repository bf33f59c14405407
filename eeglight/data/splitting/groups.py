"""Holding out whole sites, devices or data sets, for `split.by`.

A *group* is all the recordings that have one value in that column. The units of the folds are still the people.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from eeglight.core.errors import listing, require, unknown
from eeglight.core.hashing import seed_from
from eeglight.corpora.recording import Recording
from eeglight.data.dataset import UNSCORED, Dataset, number
from eeglight.data.settings import SplitSettings
from eeglight.data.splitting.folds import Fold, classes_held, set_aside

MISSING = ("", "n/a", "na", "nan", "null")
"""The texts that mean an empty cell, in lower case."""


def groups_of(recordings: Sequence[Recording], column: str | None) -> tuple[str, ...]:
    """Return each recording's value in the column. Values that differ only in case are one group."""
    if column is None:
        return ()
    headings = {heading.casefold(): heading for recording in recordings for heading in recording.columns}
    require(headings, f"split.by={column} names a further column of the table of labels. This data has none: add it.")
    if column.casefold() not in headings:
        raise unknown("column for split.by:", column, headings.values())
    spellings: dict[str, str] = {}
    groups = []
    for recording in recordings:
        value = recording.columns.get(headings[column.casefold()], "")
        texts = {str(text).strip() for text in (value.values() if isinstance(value, Mapping) else [value])}
        require(len(texts) == 1, f"split.by={column} needs one value for each recording. {recording.name} has several.")
        text = texts.pop()
        require(text.casefold() not in MISSING, f"{recording.name} has no value for split.by={column}. Fill it in.")
        groups.append(spellings.setdefault(text.casefold(), text))
    return tuple(groups)


def group_folds(dataset: Dataset, people: np.ndarray, settings: SplitSettings) -> tuple[list[Fold], list[str]]:
    """Return folds that each test whole groups, and notes on them. `people` holds the unit of each span.

    A person who is in a tested group is left out of that fold's training, whatever other groups they are in.
    """
    scored, by = dataset.spans.label != UNSCORED, settings.by
    of_span = np.array(dataset.groups)[dataset.spans.recording]
    names, holds = np.unique(of_span[scored]), classes_held(people, dataset.spans.label, len(dataset.classes))
    require(len(names) > 1, f"split.by={by} needs two or more values in that column. It has only {listing(names)}.")
    count = len(names) if isinstance(settings.folds, str) else min(settings.folds, len(names))
    if count < len(names):
        names = np.random.default_rng(seed_from(settings.seed, "groups")).permutation(names)
    folds = []
    for index in range(count):
        tested = np.sort(names[index::count])
        test = np.unique(people[scored & np.isin(of_span, tested)])
        rest = np.setdiff1d(people[scored], test)
        require(
            np.count_nonzero(holds[rest].any(axis=0)) >= 2,
            f"With split.by={by}, the fold that tests {listing(tested)} has fewer than two classes to train on. It "
            "needs people of two classes who are in no tested group. "
            + ("Set split.folds=loo." if len(tested) > 1 else "Add such data, or leave out split.by."),
        )
        rng = np.random.default_rng(seed_from(settings.seed, "val", index))
        val = set_aside(rest, holds, settings.val_fraction, rng)
        folds.append(Fold(None, index, np.setdiff1d(rest, val), val, test, tuple(tested.tolist())))
    notes = []
    if count < len(names):
        notes.append(f"The {len(names)} values of '{by}' share {count} folds. split.folds=loo makes a fold for each.")
    if shared := np.count_nonzero(np.bincount(np.concatenate([fold.test for fold in folds])) > 1):
        notes.append(
            f"{shared} of the people have several values of '{by}'. A fold that tests one of their recordings trains "
            "on none of the others."
        )
    if follow_the_label(dataset):
        notes.append(
            f"Most values of '{by}' have one class only, so a model may be right about a whole group by luck. The "
            "intervals therefore count groups, and not people."
        )
    return folds, notes


def follow_the_label(dataset: Dataset) -> bool:
    """Tell whether there are groups, and most of them hold a single class."""
    if not dataset.groups:
        return False
    of_span = number(dataset.groups)[dataset.spans.recording]
    classes = classes_held(of_span, dataset.spans.label, len(dataset.classes)).sum(axis=1)
    return bool(np.count_nonzero(classes == 1) > np.count_nonzero(classes) / 2)


def tested_spans(dataset: Dataset, units: np.ndarray, fold: Fold) -> np.ndarray:
    """Return a mask of the spans that the fold tests. `units` holds the unit of each span."""
    own = np.isin(units, fold.test)
    return own & np.isin(dataset.groups, fold.groups)[dataset.spans.recording] if fold.groups else own
