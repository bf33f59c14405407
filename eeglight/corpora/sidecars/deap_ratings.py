"""Repairing the copy of DEAP whose ratings were altered.

In a widely shared copy, each trial with valence and arousal both above 5 has both replaced by 9 minus the rating.
That is 439 of 1,280 trials, which all change class. Its table of ratings is intact.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from eeglight.core.errors import InputError, require
from eeglight.corpora.sidecars.search import find_files
from eeglight.io.tables.cells import read_table

_COLUMNS = ("Participant_id", "Experiment_id", "Valence", "Arousal", "Dominance", "Liking")


def are_altered(ratings: Mapping[str, np.ndarray]) -> bool:
    """Tell whether some valence or arousal is below the scale, and no trial is high in both."""
    both = np.concatenate(list(ratings.values()))[:, :2]
    return bool((both < 1).any() and not (both > 5).all(axis=1).any())


def from_table(folder: Path, ratings: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return each subject's `(trials, 4)` ratings, from the table in or below `folder`."""
    file = next(iter(find_files(folder, r"(?i)participant_ratings\.(csv|xlsx)", str).values()), None)
    if file is None:
        raise InputError(
            f"The ratings in {folder} have been altered: some are below 1, and no trial is high in both valence and "
            "arousal. Save the corpus's participant_ratings table in that folder as participant_ratings.csv, or use "
            "the authors' own files."
        )
    table = read_table(file, _COLUMNS.__contains__)
    try:
        columns = [table.header.index(name) for name in _COLUMNS]
        rows = [[float(cells[column].replace(",", ".")) for column in columns] for _, cells in table.rows]
        # The files list trials by video, which is Experiment_id. The column Trial is the order of showing.
        by_video = {(person, video): values for person, video, *values in rows}
        mended = {
            subject: np.array([by_video[int(subject[1:]), trial + 1] for trial in range(len(own))])
            for subject, own in ratings.items()
        }
    except (ValueError, KeyError):
        raise InputError(
            f"{file} needs numbers under {', '.join(_COLUMNS)} for every trial. Use the table as published."
        ) from None
    for subject, own in ratings.items():
        require(
            np.allclose(mended[subject][:, 2:], own[:, 2:], atol=0.01),
            f"{file} and the file of {subject} differ in dominance or liking. Use the table as published.",
        )
    return mended
