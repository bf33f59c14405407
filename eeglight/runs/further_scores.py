"""A `sweep.metric` that only torchmetrics knows. It is computed from stored predictions, so it retrains nothing."""

import warnings
from contextlib import suppress
from pathlib import Path

from eeglight.core.components import COMPONENTS
from eeglight.core.files import read_json, write_json
from eeglight.core.hashing import digest
from eeglight.core.user_code import describe_code
from eeglight.objectives.base import Objective
from eeglight.runs.fit_files import read_predictions
from eeglight.scoring.further_metrics import further_metric, is_further
from eeglight.scoring.metrics import defined
from eeglight.scoring.predictions import Predictions


def further_score(folder: Path, role: str, name: str, objective: Objective) -> float | None:
    """Return a fit's score on its `val` or `test` side.

    It is kept in the fit's folder, so that reading the run needs neither torch nor the user's plugin.
    """
    path, own = folder / f"{role}-{digest(name)[:8]}.json", COMPONENTS.users_own().get(name)
    stored, code = read_json(path), own and digest(describe_code(own))
    if stored and code in (None, stored["code"]):
        return stored["score"]
    if not is_further(name, objective.name):
        return None
    score = _compute(read_predictions(folder, role, 0), name, objective)
    with suppress(OSError):  # the folder may be read-only
        write_json(path, {"format": 1, "metric": name, "code": code, "score": score})
    return score


def _compute(rows: Predictions, name: str, objective: Objective) -> float | None:
    import torch

    if len(set(rows.target.tolist())) < 2:
        return None
    # A decision threshold changes which class is named, and not the probabilities.
    logits = rows.logits if rows.lean is None or name == "calibration_error" else rows.logits + rows.lean
    answers = torch.from_numpy(objective.answers(logits))
    metric = further_metric(name, objective.name, logits.shape[1], objective.positive)
    with warnings.catch_warnings(action="ignore"):
        metric.update(answers if objective.has_classes else answers[:, 0], torch.from_numpy(rows.target))
        return defined(float(metric.compute()))
