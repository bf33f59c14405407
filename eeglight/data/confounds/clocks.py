"""Where each recording lies in time, as far as the data tells."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from eeglight.corpora.recording import Recording
from eeglight.data.dataset import number

_FEWEST_ROWS = 8


class Clocks(NamedTuple):
    """The clock of each recording, and the second at which it starts on that clock.

    `by_rows` says that some of them were placed by the order of an array's rows, which may not be that of time.
    """

    clock: np.ndarray
    onset_s: np.ndarray
    by_rows: bool


def clocks_of(recordings: Sequence[Recording]) -> Clocks:
    """Give each file its own clock.

    Epochs that were cut from one signal share its clock. So do a session's trials in memory, laid end to end.
    """
    places: list[tuple[Hashable, float]] = [
        ((r.subject, r.origin[0]), r.origin[1]) if r.origin else (r.name, 0.0) for r in recordings
    ]
    trials = defaultdict(list)
    for index, recording in enumerate(recordings):
        if not recording.origin and not recording.source.files and len(recording.spans) == 1:
            trials[recording.subject, recording.session, recording.source.header().duration_s].append(index)
    arrays = {key: rows for key, rows in trials.items() if len(rows) >= _FEWEST_ROWS}
    for key, rows in arrays.items():
        for row, index in enumerate(rows):
            places[index] = key, row * key[-1]
    return Clocks(number(clock for clock, _ in places), np.array([onset for _, onset in places]), bool(arrays))
