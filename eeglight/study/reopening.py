"""Going back from a stored run to its data, for commands that put its models to new use."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from eeglight.config.schema import Config
from eeglight.core.errors import require
from eeglight.data.adaptation.statistics import stored_windows
from eeglight.data.dataset import Dataset
from eeglight.data.reading import Data
from eeglight.data.splitting.splits import Sides
from eeglight.data.windows.readers import SignalReader
from eeglight.predictors.adapted import for_each_person
from eeglight.predictors.base import Predictor
from eeglight.predictors.building import load_predictor
from eeglight.runs.stored import Fit, StoredRun
from eeglight.scoring.predictions import Predictions
from eeglight.simulation.simulate import demo_folder
from eeglight.study.launchers.base import InProcess
from eeglight.study.planning import Planner


@dataclass(frozen=True)
class ReopenedFit:
    """A fold's chosen model, with exactly the windows that it was trained and tested on."""

    fit: Fit
    config: Config
    fitted: Predictor
    dataset: Dataset
    sides: Sides
    predictions: Predictions
    """The predictions that the run stored for the scored windows of `sides.test`."""

    @property
    def read(self) -> SignalReader:
        """Return a reader of the preprocessed signal of the model's channels, as `fitted.logits` takes it."""
        return SignalReader(self.dataset, self.fitted.signal.channels)


def planner_for(run: StoredRun, data: Data | None = None) -> Planner:
    """Return a planner for the run's data, or for `data` if it has moved. What the store lacks is prepared again."""
    require(
        run.record.kind != "evaluation",
        f"{run.folder} holds the scores of an exported model, and no model. Name the run that it was exported from.",
    )
    if data is None:
        path = run.record.data["path"]
        require(path, f"{run.folder} was made from recordings in memory. Pass them again, as data=[...].")
        data = Path(path)
        if run.record.simulated and not data.exists():
            data = demo_folder(run.record.data["corpus"])
    return Planner(data, InProcess())


def reopen(run: StoredRun, data: Data | None = None) -> Iterator[ReopenedFit]:
    """Return the fits that gave the run's score: one for each fold or, in an adapted run, for each tested person."""
    chosen, planner = run.chosen(), planner_for(run, data)
    require(chosen, f"{run.folder} has no finished fit yet. Repeat the command that started it.")
    for fit in chosen:
        config = run.config(fit.candidate)
        splits = planner.plan(config).splits
        same = fit.fold < len(splits.folds) and splits.folds[fit.fold].fingerprint == fit.result.fingerprint
        require(
            same,
            f"The data is no longer what {run.folder} was trained on, so its held-out windows are unknown. "
            f"Point --data at the original, or repeat the run.",
        )
        sides, stored = splits.folds[fit.fold], fit.predictions()
        source = stored_windows(splits.dataset, config.window, sides.test.length)
        for model, rows in for_each_person(load_predictor(fit.folder), source, sides.test):
            if len(own := stored[rows[sides.test.label >= 0]]):
                yield ReopenedFit(fit, config, model, splits.dataset, replace(sides, test=sides.test[rows]), own)
