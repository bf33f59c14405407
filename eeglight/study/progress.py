"""One progress bar, and one estimate of the time left, for all the rungs and batches of a run."""

import time
from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path

from eeglight.core.progress import Tally, showing
from eeglight.runs.status import note_training
from eeglight.study.jobs import FitJob


class FitProgress(ExitStack):
    """The bar appears with the first fits that have to be trained, and stays until the block ends."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._tally: Tally | None = None

    def expect(self, jobs: Collection[FitJob], later: int) -> None:
        """Announce the jobs that start now, and the number of fits that are expected after them."""
        if jobs:
            work = sum(job.work for job in jobs)
            self._tally = self._tally or self.enter_context(showing("Fits", Tally(0, 0)))
            self._tally.expect(len(jobs) + later, work + work * later // len(jobs))
        self._note()

    def advance(self, job: FitJob) -> None:
        assert self._tally
        self._tally.advance(1, job.work)
        self._note()

    def _note(self) -> None:
        left = self._tally and self._tally.seconds_left
        note_training(self._folder, time.time() + left if left else None)
