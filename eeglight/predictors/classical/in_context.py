"""An estimator whose table also describes each window's neighbours."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from eeglight.data.windows.cutting import Windows, require_even_grid, runs
from eeglight.data.windows.sources import WindowSource
from eeglight.models.in_context import InContext, with_neighbours
from eeglight.predictors.base import FitRequest, Takes
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.classical.estimator import EstimatorPredictor
from eeglight.predictors.defences import augmenter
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

    def _examples(self, fold: FoldContext, request: FitRequest) -> tuple[Windows, np.ndarray]:
        require_even_grid(fold.dataset, fold.window, request.train.length)
        read, scored = self.path.reader(fold.source), request.train.label >= 0
        if augment := augmenter(self, fold.source, request):
            read = partial(augment, rng=np.random.default_rng(request.seed))
        tables = [table[scored[rows]] for rows, table in self._tables(read, request.train)]
        return request.train.scored(), np.concatenate(tables)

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
