"""Which settings of a sweep measurably matter. It is judged from validation scores alone."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from eeglight.core.errors import listing
from eeglight.runs.stored import StoredRun
from eeglight.scoring.importance import Repeats

_MOST_LEVELS = 10
_BANDS = 4


class Setting(NamedTuple):
    """One axis. `level` numbers each candidate's value or, where there are many, its band of values.

    `levels` holds the value of each level, or the upper edge of its band.
    """

    name: str
    values: list[Any]
    level: np.ndarray
    levels: list[Any]

    @property
    def is_numeric(self) -> bool:
        return all(type(value) in (int, float) for value in self.values)

    @property
    def is_banded(self) -> bool:
        return self.is_numeric and len(set(self.values)) > _MOST_LEVELS


@dataclass(frozen=True)
class Landscape:
    """The settings that vary, and the candidates' validation scores on the `folds` that all of them have."""

    settings: list[Setting]
    repeats: Repeats
    folds: int

    @classmethod
    def of(cls, run: StoredRun) -> "Landscape | None":
        """Collect the scores of a run.

        It uses only folds that all candidates finished, because pruned ones saw fewer.
        """
        record = run.record
        started = [candidate for candidate in record.candidates if run.val_score(candidate) is not None]
        if len(started) < 2:
            return None
        scores = np.full((len(started), len(record.folds)), np.nan)
        for row, candidate in zip(scores, started, strict=True):
            for fit in run.fits(candidate):
                row[fit.fold] = fit.result.val.get(record.metric)
        folds = np.flatnonzero(np.isfinite(scores).all(axis=0)).tolist()
        every = (_setting(name, [candidate.params[name] for candidate in started]) for name in started[0].params)
        if not folds or not (settings := [one for one in every if len(one.levels) > 1]):
            return None
        by_subject = defaultdict(list)
        for fold in folds:
            by_subject[record.folds[fold]["subject"]].append(fold)
        if len(by_subject) > 1:  # each subject's folds are one repeat, which shares nothing with the others
            means = np.stack([scores[:, own].mean(axis=1) for own in by_subject.values()], axis=1)
            return cls(settings, Repeats(means, 0), len(folds))
        val, train = (sum(record.folds[fold][role] for fold in folds) for role in ("val", "train"))
        return cls(settings, Repeats(scores[:, folds], val / train), len(folds))


def importance(run: StoredRun) -> dict[str, dict[str, Any]] | None:
    """Return the `importance` of `summary.json`: `{p, matters, share}` of each setting that varies."""
    if not (landscape := Landscape.of(run)):
        return None
    found = landscape.repeats.importances({one.name: one.level for one in landscape.settings})
    return {name: asdict(one) for name, one in found.items()}


def in_words(importances: dict[str, dict[str, Any]]) -> str:
    sentences = []
    if matter := [name for name, one in importances.items() if one["matters"]]:
        sentences.append(f"These settings measurably change the validation score: {listing(matter)}.")
    if unknown := [name for name, one in importances.items() if one["p"] is None]:
        sentences.append(
            "There are too few candidates, or too few folds that all of them have finished, to judge "
            f"{listing(unknown)}."
        )
    if len(matter) + len(unknown) < len(importances):
        sentences.append(
            "No other setting measurably matters."
            if sentences
            else "No setting measurably matters: the differences are within the noise, so the best may be best by luck."
        )
    return " ".join(sentences)


def _setting(name: str, values: list[Any]) -> Setting:
    one = Setting(name, values, np.zeros(len(values), int), [])
    if one.is_banded:
        edges = np.unique(np.quantile(values, np.linspace(0, 1, _BANDS + 1), method="lower"))[1:]
        return one._replace(level=np.searchsorted(edges, values), levels=edges.tolist())
    ordered = sorted(values) if one.is_numeric else values
    levels = [value for place, value in enumerate(ordered) if ordered.index(value) == place]
    return one._replace(level=np.array([levels.index(value) for value in values]), levels=levels)
