"""Self-assessment ratings as two classes or as numbers, for the emotion corpora."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from eeglight.core.errors import listing, require
from eeglight.corpora.describing import classes_of
from eeglight.corpora.recording import Recording

CLASSES = ("low", "high")


@dataclass(frozen=True)
class RatingRule:
    """Ratings above `threshold` are high and those below it low. `ties` is `low`, `high` or `drop`.

    `scale` holds the lowest and the highest rating that the corpus allows. With `numeric`, the label is the rating.
    """

    threshold: float
    ties: str
    scale: tuple[float, float]
    numeric: bool = False

    def __post_init__(self) -> None:
        lowest, highest = self.scale
        require(
            self.numeric or (self.label(lowest), self.label(highest)) == CLASSES,
            f"corpus.threshold={self.threshold:g} with corpus.ties={self.ties} leaves one class empty: "
            f"ratings run from {lowest:g} to {highest:g}.",
        )

    def label(self, rating: float) -> str | None:
        """Return the class, or None for a dropped tie or a missing (NaN) rating."""
        if self.numeric:
            return str(float(rating)) if math.isfinite(rating) else None
        if rating == self.threshold:
            return self.ties if self.ties in CLASSES else None
        return "high" if rating > self.threshold else "low" if rating < self.threshold else None

    def shared_label(self, ratings: Iterable[float]) -> str | None:
        """Return the class in which all of a trial's ratings fall, if there is one."""
        labels = set(map(self.label, ratings))
        return labels.pop() if len(labels) == 1 else None

    def classes(self, recordings: Sequence[Recording]) -> tuple[str, ...]:
        return classes_of(recordings) if self.numeric else CLASSES

    @property
    def positive(self) -> str | None:
        return None if self.numeric else "high"


def rating_notes(recordings: Sequence[Recording], dropped: int, is_joint: bool = False) -> tuple[str, ...]:
    """Return notes on the trials that got no class and on the subjects who were left with only one."""
    require(recordings, "No trial has a class. Change corpus.threshold or corpus.ties.")
    labels: dict[str, set[str]] = defaultdict(set)
    for recording in recordings:
        labels[recording.subject].update(span.label for span in recording.spans if span.label)
    reason = "ratings that disagree, or " * is_joint + "a tied or missing rating"
    notes = [f"Trials left out for {reason}: {dropped}."] if dropped else []
    if one_sided := [subject for subject, seen in labels.items() if len(seen) < 2]:
        notes.append(f"Subjects whose ratings all fall in one class: {listing(one_sided)}.")
    return tuple(notes)
