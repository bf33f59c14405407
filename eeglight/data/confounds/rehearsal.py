"""Rehearsing a study on the stand-in: its own folds and centring, and a small learner that is not linear.

The learner is a kernel ridge regression. Its guesses are linear in the labels, so one solution also serves every
relabelling. To keep it quick, each draw of the stand-in uses some of the people, folds and windows.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from eeglight.data.adaptation.readable import person_numbers, within_readable
from eeglight.data.confounds.clocks import Clocks
from eeglight.data.confounds.stand_in import PARTS, StandIn
from eeglight.data.splitting.relabelling import Relabelling, between
from eeglight.data.splitting.splits import Sides, Splits
from eeglight.data.windows.cutting import Windows

_DRAWS = 10
_DRAWS_TO_ACQUIT = 4
_MOST_FOLDS = 8
_PEOPLE = (8, 24)
_MOST_KNOWN, _MOST_TESTED = 200, 80
_RELABELLINGS = 24
_RIDGE = 0.3
_DISTANCE_WIDTH = 0.3


class Lead(NamedTuple):
    """How far the stand-in scores above chance, as a share of the way to a perfect score.

    Attributes:
        share: The mean over the draws.
        error: Its standard error, from one draw to another.
        luck: Its standard deviation over relabellings, with that error included.
    """

    share: float
    error: float = np.inf
    luck: float = np.inf


class _Guesses(NamedTuple):
    """The span of each known and each tested window of one fold, and the weights `(tested, known)` between them."""

    known: np.ndarray
    tested: np.ndarray
    weights: np.ndarray


class Rehearsal:
    """Scores the stand-in on the folds of `splits`. A numeric target is scored by its lower and higher half."""

    def __init__(self, splits: Splits, clocks: Clocks, assigned: Relabelling) -> None:
        self._splits, self._dataset, self._clocks, self._assigned = splits, splits.dataset, clocks, assigned
        self._people = self._dataset.subject_ids()
        self._tested = [np.unique(self._people[sides.test.recording]) for sides in splits.folds]

    @property
    def trains_on_tested_people(self) -> bool:
        sides = zip(self._splits.folds, self._tested, strict=True)
        return any(np.isin(own, self._people[fold.train.recording]).any() for fold, own in sides)

    def lead(self, least: float, settings: Collection[str] = (), parts: Collection[str] = PARTS) -> Lead:
        """Score the stand-in after the centring `settings`. A lead below `least` is not looked at closely."""
        rng, labels, draws, shares = np.random.default_rng(0), self._dataset.spans.label, [], []
        for count in range(1, _DRAWS + 1):
            stand_in = StandIn(self._dataset, self._clocks, parts, settings, rng)
            draws.append(list(self._guesses(stand_in, any(name.startswith("adapt.") for name in settings), rng)))
            shares.append(_share(draws[-1], labels))
            if count == _DRAWS_TO_ACQUIT and np.mean(shares) < least / 2:
                break
        if (share := float(np.mean(shares))) < least:
            return Lead(share)
        # A setting's leak can survive every relabelling that keeps the design, and then counts as sure. Without a
        # setting, only labels that are exchanged freely show how often runs of one class arise by luck.
        units = self._splits.span_units
        relabelling = self._assigned if settings else between(self._dataset, units, 0 * units)
        relabelled = (labels[relabelling.draw(rng)] for _ in range(_RELABELLINGS))
        by_luck = [np.mean([_share(draw, other) for draw in draws]) for other in relabelled]
        error = float(np.std(shares, ddof=1) / np.sqrt(len(shares)))
        return Lead(share, error, max(error, float(np.std(by_luck, ddof=1))))

    def _guesses(self, stand_in: StandIn, adapts: bool, rng: np.random.Generator) -> Iterator[_Guesses]:
        # Whole people are left out, and not single windows, because a leak runs between the windows of one person.
        everyone = np.unique(np.concatenate(self._tested))
        spans_each = len(self._dataset.spans.label) / (self._people.max() + 1)
        count = int(np.clip(_MOST_KNOWN / spans_each, *_PEOPLE))
        chosen = np.union1d(rng.permutation(everyone)[:count], rng.permutation(self._people.max() + 1)[: count // 2])
        is_used = np.isin(self._people, chosen)
        folds = [
            sides for sides, own in zip(self._splits.folds, self._tested, strict=True) if np.isin(own, chosen).any()
        ]
        for sides in (folds[number] for number in rng.permutation(len(folds))[:_MOST_FOLDS]):
            tested = _some(sides.test, is_used, _MOST_TESTED, rng)
            share = len(sides.val) / (len(sides.train) + len(sides.val))
            known = _some(sides.train, is_used, _MOST_KNOWN * (1 - share), rng)
            known += _some(sides.val, is_used, _MOST_KNOWN * share, rng)
            if adapts and self._dataset.adapt.labels:
                known += _some(self._calibration(sides), is_used, _MOST_TESTED, rng)
            if len(tested) and len(known):
                features = (stand_in(side.recording, side.start, side.length) for side in (known, tested))
                yield _Guesses(known.span, tested.span, _weights(*features))

    def _calibration(self, sides: Sides) -> Windows:
        """Return a window of each span whose label `adapt.labels` reads for a tested person who has every class."""
        dataset, spans, length = self._dataset, self._dataset.spans, sides.test.length
        span = np.flatnonzero((spans.label >= 0) & (spans.stop - spans.start >= length))
        firsts = Windows(length, span, span, spans.recording[span], spans.start[span], spans.label[span], span)
        windows = within_readable(dataset, firsts)
        person = person_numbers(dataset)[windows.recording]
        complete = np.bincount(np.unique([person, windows.label], axis=1)[0], minlength=1) == len(dataset.classes)
        return windows[complete[person] & np.isin(person, person_numbers(dataset)[sides.test.recording])]


def _some(windows: Windows, is_used: np.ndarray, most: float, rng: np.random.Generator) -> Windows:
    """Return about `most` evenly spaced windows of the recordings in use, with as many of each class."""
    rows = np.flatnonzero(is_used[windows.recording] & (windows.label >= 0))
    classes = [rows[windows.label[rows] == label] for label in np.unique(windows.label[rows])]
    kept = [rows[:0]]
    for own in classes:
        count = min(len(own), max(2, round(most / len(classes))))
        kept.append(own[((np.arange(count) + rng.random()) * len(own) / count).astype(int)])
    return windows[np.concatenate(kept)]


def _weights(known: np.ndarray, tested: np.ndarray) -> np.ndarray:
    """Return how much each known window's label counts for each tested window, `(tested, known)`.

    The kernel sees which windows point the same way or the opposite way, and which lie equally far from zero.
    """
    every = np.concatenate([known, tested]).astype(np.float32)
    distance = np.linalg.norm(every, axis=1)
    direction, size = every / distance[:, None], np.log(distance) / _DISTANCE_WIDTH
    cosine = direction @ direction[: len(known)].T
    kernel = cosine * cosine * cosine + np.exp(-((size[:, None] - size[: len(known)]) ** 2) / 2)
    among_known = kernel[: len(known)] + _RIDGE * np.eye(len(known), dtype=np.float32)
    return np.linalg.solve(among_known, kernel[len(known) :].T).T


def _share(folds: list[_Guesses], labels: np.ndarray) -> float:
    """Return the lead in balanced accuracy over all folds of one draw, given the label of each span."""
    leads, classes = [], []
    for known, tested, weights in folds:
        present, label, counts = np.unique(labels[known], return_inverse=True, return_counts=True)
        if len(present) > 1:
            targets = np.eye(len(present))[label] * len(label) / counts - 1  # every class has the same weight
            hits = present[(weights @ targets).argmax(axis=1)] == labels[tested]
            leads.append((hits - 1 / len(present)) / (1 - 1 / len(present)))
            classes.append(labels[tested])
    if not leads:
        return 0.0
    of_class = np.unique(np.concatenate(classes), return_inverse=True)[1]
    return float(np.mean(np.bincount(of_class, np.concatenate(leads)) / np.bincount(of_class)))
