"""An estimator whose table also describes each window's neighbours."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from eeglight.data.sources import WindowSource
from eeglight.data.windows import Windows, require_even_grid, runs
from eeglight.models.in_context import InContext, with_neighbours
from eeglight.predictors.base import Lesson, Takes
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.defences import augmenter
from eeglight.predictors.estimator import EstimatorPredictor
from eeglight.predictors.fold_context import FoldContext
from eeglight.transforms.input_path import InputPath

_RUNS_PER_TABLE = 64


class InContextPredictor(EstimatorPredictor):
    @staticmethod
    def accepts(built: object) -> bool:
        return isinstance(built, InContext)

    def __init__(self, blueprint: Blueprint, path: InputPath, built: InContext) -> None:
        super().__init__(blueprint, path, built)
        self._context, self._run, self.takes = built.context, built.run, Takes(built.run)

    def _examples(self, fold: FoldContext, lesson: Lesson) -> tuple[Windows, np.ndarray]:
        require_even_grid(fold.dataset, fold.window, lesson.train.length)
        read, scored = self.path.reader(fold.source), lesson.train.label >= 0
        if augment := augmenter(self, fold.source, lesson):
            read = partial(augment, rng=np.random.default_rng(lesson.seed))
        tables = [table[scored[rows]] for rows, table in self._tables(read, lesson.train)]
        return lesson.train.scored(), np.concatenate(tables)

    def _predict(self, source: WindowSource, windows: Windows) -> np.ndarray:
        logits = np.empty((len(windows), self.signal.n_classes), np.float32)
        for rows, table in self._tables(self.path.reader(source), windows) if len(windows) else ():
            logits[rows] = self.objective.estimator_logits(self.estimator, table, self.signal)
        return logits

    def _tables(
        self, read: Callable[[Windows], np.ndarray], windows: Windows
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Rows of `windows`, in order, with their features."""
        every, first_seen = runs(windows, self._run)
        for first in range(0, len(every), _RUNS_PER_TABLE):
            rows, once = (values[first : first + _RUNS_PER_TABLE] for values in (every, first_seen))
            yield rows[once], with_neighbours(read(windows[rows.ravel()]).reshape(*rows.shape, -1), self._context)[once]
