"""Held-out predictions as columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from eeglight.scoring.metrics import decide


class Answers(Protocol):
    """Turns logits into probabilities or predicted numbers, and back. Every `Scorer` does."""

    def answers(self, logits: np.ndarray) -> np.ndarray: ...

    def logits_of(self, answers: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Predictions:
    """One row per window. `label` is a class number, `unit` a split unit's name, `logits` `(windows, classes)`.

    Where a number is predicted, `logits` is `(windows, 1)` and holds it. `value` is then the true number, `baseline`
    the mean of the fold's training side, and `label` the stratum.
    """

    fold: np.ndarray
    subject: np.ndarray
    recording: np.ndarray
    unit: np.ndarray
    start_s: np.ndarray
    stop_s: np.ndarray
    label: np.ndarray
    logits: np.ndarray
    value: np.ndarray | None = None
    baseline: np.ndarray | None = None
    lean: np.ndarray | None = None
    """Where a threshold was set: what is added to `logits` before the largest is taken as the class."""

    @property
    def decided(self) -> np.ndarray:
        return decide(self.logits, self.lean)

    @property
    def target(self) -> np.ndarray:
        return self.label if self.value is None else self.value

    def columns(self) -> dict[str, np.ndarray]:
        return {name: column for name, column in vars(self).items() if column is not None}

    def __len__(self) -> int:
        return len(self.label)

    def __getitem__(self, rows: np.ndarray) -> Self:
        return type(self)(**{name: column[rows] for name, column in self.columns().items()})

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        if any(part.lean is not None for part in parts):
            parts = [replace(part, lean=np.zeros(part.logits.shape)) if part.lean is None else part for part in parts]
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0].columns()})

    def by(self, column: str) -> Iterator[tuple[Any, Self]]:
        """Return each value of a column, in sorted order, with its rows."""
        values, group = np.unique(getattr(self, column), return_inverse=True)
        rows = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
        return ((value.item(), self[own]) for value, own in zip(values, rows, strict=True))

    def per_recording(self, scorer: Answers) -> Self | None:
        """Return the mean prediction of each recording in each fold, or None if a recording has several labels."""
        return self._pooled(self.recording, self.fold, scorer)

    def per_subject(self, scorer: Answers) -> Self | None:
        """Return the mean prediction of each person over all their files, or None if a person has several labels.

        Folds that test the same signal, as in a holdout, each keep their own answer.
        """
        windows = set(zip(self.recording.tolist(), self.start_s.tolist(), strict=True))
        return self._pooled(self.subject, self.fold * (len(windows) < len(self)), scorer)

    def _pooled(self, names: np.ndarray, fold: np.ndarray, scorer: Answers) -> Self | None:
        owner = np.unique(names, return_inverse=True)[1]
        if len(set(zip(owner.tolist(), self.target.tolist(), strict=True))) > owner.max() + 1:
            return None
        _, first, group = np.unique(fold * len(self) + owner, return_index=True, return_inverse=True)
        rows = self[first]
        if self.lean is not None:
            lean = np.zeros(rows.logits.shape)
            np.add.at(lean, group, self.lean)
            rows = replace(rows, lean=lean / np.bincount(group)[:, None])
        total = np.zeros(rows.logits.shape)
        np.add.at(total, group, scorer.answers(self.logits))
        return replace(rows, logits=scorer.logits_of(total / np.bincount(group)[:, None]))
