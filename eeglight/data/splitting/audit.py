"""The check that every fold passes before it trains.

It looks only at the windows that will be used and at the corpus's own ids. It does not rely on the code that made the
split, so it can find that code's mistakes.
"""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from eeglight.core.errors import LeakageError
from eeglight.data.dataset import Dataset
from eeglight.data.windows.cutting import Windows


def find_leaks(dataset: Dataset, sides: Mapping[str, Windows], unit: str) -> list[str]:
    """Return one sentence for each way in which two sides share a unit or a sample of signal."""
    leaks = []
    owners = dataset.unit_ids(unit)
    for (name, one), (other_name, other) in combinations(sides.items(), 2):
        if not len(one) or not len(other):
            continue
        for what, shared in (
            (f"a {unit}", np.isin(owners[one.span], owners[other.span])),
            ("signal", _overlaps(dataset, one, other)),
        ):
            if shared.any():
                recording, start = one.recording[shared][0], one.start[shared][0]
                leaks.append(
                    f"{name} and {other_name} share {what} in {shared.sum()} windows, first in "
                    f"{dataset.names[recording]} (subject {dataset.subjects[recording]}) at "
                    f"{start / dataset.sfreq:g} s"
                )
    return leaks


def audit(dataset: Dataset, sides: Mapping[str, Windows], unit: str) -> None:
    """Raise `LeakageError` on any leak, unless the user asked for the leaky split."""
    if unit != "window" and (leaks := find_leaks(dataset, sides, unit)):
        raise LeakageError(f"A fold failed its audit, so nothing was trained on it: {'; '.join(leaks)}.")


def _overlaps(dataset: Dataset, one: Windows, other: Windows) -> np.ndarray:
    starts = dataset.timeline(one.recording, one.start)
    others = np.sort(dataset.timeline(other.recording, other.start))
    before, after = starts - other.length + dataset.slack, starts + one.length - dataset.slack
    return np.searchsorted(others, after) > np.searchsorted(others, before, "right")
