"""Noticing that all fits fail in one way, so that a mistake costs a few fits and not thousands."""

import re
from collections.abc import Hashable, Mapping
from itertools import cycle, islice

from eeglight.study.launchers.base import Failure

LEAST_FAILURES = 8
_LEAST_PLACES = 3


class FailFast:
    """Decides when to give up a run in which every fit fails.

    One bad candidate or one bad subject must not stop the others. So every candidate must have failed, and the failures
    must lie in several subjects. If a fold holds several subjects, they must lie in several folds.

    Args:
        fits: The candidate and the place of each fit that is to be done, by its key.
    """

    def __init__(self, fits: Mapping[str, tuple[int, Hashable]]) -> None:
        self._fits = fits = fits if len(fits) >= 2 * LEAST_FAILURES else {}
        self._untried = {candidate for candidate, _ in fits.values()}
        self._places_needed = min(_LEAST_PLACES, len({place for _, place in fits.values()}))
        self._places: set[Hashable] = set()
        self._ways: set[str | None] = set()
        self._count = 0

    def first_to_try(self) -> list[str]:
        """Return the keys of a few fits to try first, because their failure would be enough to give up."""
        by_candidate: dict[int, dict[Hashable, str]] = {}
        for key, (candidate, place) in self._fits.items():
            by_candidate.setdefault(candidate, {}).setdefault(place, key)
        rows = [list(places.values()) for places in by_candidate.values()]
        turns = islice(enumerate(cycle(rows)), max(len(rows), _LEAST_PLACES))
        return [keys[turn % len(keys)] for turn, keys in turns]

    def is_shown_by(self, key: str, failure: Failure | None) -> bool:
        """Note how a fit ended, and tell whether to give up. If only a few fits remain, the run does not give up."""
        if key not in self._fits:
            return False
        candidate, place = self._fits[key]
        self._untried.discard(candidate)
        self._places.add(place)
        self._ways.add(
            re.sub(r"\d+", "", failure.message) if failure else None
        )  # sizes and workers' numbers may differ
        self._count += 1
        alike = len(self._ways) == 1 and None not in self._ways
        enough = LEAST_FAILURES <= self._count <= len(self._fits) - LEAST_FAILURES
        return alike and enough and not self._untried and len(self._places) >= self._places_needed
