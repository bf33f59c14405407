"""What a recipe's validation windows give: their logits, and a calibration of the model."""

import numpy as np

from eeglight.core.errors import require
from eeglight.data.windows.cutting import Windows
from eeglight.predictors.base import Predictor, Validation
from eeglight.predictors.training_fold import TrainingFold
from eeglight.scoring.calibration import calibrate
from eeglight.scoring.settings import CalibrateSettings

NOT_CALIBRATED = "The validation windows hold fewer than two classes, so the model was not calibrated."


def wants_calibration(training: TrainingFold, settings: CalibrateSettings) -> bool:
    return training.objective.has_classes and settings != CalibrateSettings()


def validate(
    training: TrainingFold, fitted: Predictor, validation: Validation, settings: CalibrateSettings
) -> tuple[Windows, np.ndarray]:
    """Return all validation windows with their logits. If the settings ask for it, calibrate every model on them."""
    sides = [val.scored() for _, val in validation]
    logits = np.concatenate([training.logits(model, val) for model, val in validation])
    windows, logits = sum(sides[1:], sides[0]), logits[np.argsort(np.concatenate([val.index for val in sides]))]
    if not wants_calibration(training, settings) or not np.isfinite(logits).all():
        return windows, logits
    positive = training.dataset.positive
    require(settings.threshold != "f1" or positive is not None, "calibrate.threshold=f1 needs a class: positive=NAME.")
    counts = np.bincount((training.train + training.val).scored().label, minlength=logits.shape[1])
    calibration = calibrate(logits, windows.label, counts, settings, positive, shifts=not fitted.favours_no_class)
    for model in (fitted, *(model for model, _ in validation)):
        model.calibration = calibration
    return windows, calibration(logits) if calibration else logits
