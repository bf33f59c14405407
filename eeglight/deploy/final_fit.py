"""Training the model that leaves a study, in this process and with no run folder."""

import tempfile
from dataclasses import replace
from pathlib import Path

from eeglight.config.schema import Config
from eeglight.data.dataset import Dataset
from eeglight.data.unlabelled import UnlabelledWindows
from eeglight.data.windows.cutting import Windows
from eeglight.predictors.base import Outcome
from eeglight.predictors.training_fold import TrainingFold
from eeglight.predictors.validating import validate, wants_calibration


def final_fit(
    config: Config,
    dataset: Dataset,
    train: Windows,
    val: Windows,
    seed: int,
    epochs: int | None = None,
    unlabelled: UnlabelledWindows | None = None,
) -> Outcome:
    """Follow the recipe on one device, and calibrate if asked. `epochs` ends a training that has no validation side."""
    with tempfile.TemporaryDirectory() as scratch:
        fold = TrainingFold(
            model=config.model,
            front=config.front,
            transforms=config.transforms,
            settings=replace(config.train, devices=1, nodes=1),
            dataset=dataset,
            window=config.window,
            split=config.split,
            train=train,
            val=val,
            seed=seed,
            folder=Path(scratch),
            common_folder=Path(scratch),
            epochs_without_validation=epochs,
            unlabelled=unlabelled,
        )
        outcome = fold.follow(config.recipe)
        if wants_calibration(fold, config.calibrate):
            validate(fold, outcome.fitted, outcome.validation or [(outcome.fitted, val)], config.calibrate)
    return outcome
