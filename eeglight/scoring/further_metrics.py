"""The metrics that torchmetrics computes, by the names that a config uses. Reading the tables imports no torch."""

import re
from typing import TYPE_CHECKING

from eeglight.core.components import COMPONENTS, build
from eeglight.core.errors import require

if TYPE_CHECKING:
    from torch import Tensor
    from torchmetrics import Metric

FURTHER = {
    "classification": {
        "mcc": "MatthewsCorrCoef",
        "jaccard": "JaccardIndex",
        "calibration_error": "CalibrationError",
        "kappa": "CohenKappa",
        "macro_f1": "F1Score",
        "f1": "F1Score",
        "sensitivity": "Recall",
        "specificity": "Specificity",
        "precision": "Precision",
        "auroc": "AUROC",
        "auprc": "AveragePrecision",
    },
    "regression": {
        "r2": "R2Score",
        "pearson": "PearsonCorrCoef",
        "spearman": "SpearmanCorrCoef",
        "concordance": "ConcordanceCorrCoef",
        "explained_variance": "ExplainedVariance",
        "percentage_error": "MeanAbsolutePercentageError",
    },
}
"""For each objective, the torchmetrics class behind each name."""

_OF_THE_POSITIVE_CLASS = ("jaccard", "f1", "sensitivity", "specificity", "precision", "auroc", "auprc")
_LOWER = {"loss", "error", "err", "mae", "mse", "rmse", "nll", "brier"}
_HIGHER = {"acc", "accuracy", "auc", "recall", *(word for name in FURTHER.values() for word in name)}


def is_lower_better(name: str) -> bool:
    return not _LOWER.isdisjoint(_words(name))


def tells_its_direction(name: str) -> bool:
    """Tell whether a name says if the score should fall or rise."""
    return is_lower_better(name) or name in _HIGHER or not _HIGHER.isdisjoint(_words(name))


def _words(name: str) -> list[str]:
    return re.split(r"[^a-z0-9]+", name.lower())


def metric_named(written: str) -> str:
    """Return the short name of a metric that may be written as its class, such as `MatthewsCorrCoef`."""
    by_class = {kind: name for table in FURTHER.values() for name, kind in table.items()}
    return written if written in COMPONENTS.users_own() else by_class.get(written, written)


def is_further(name: str, objective: str) -> bool:
    return name in FURTHER[objective] or name in COMPONENTS.users_own()


def further_metric(name: str, objective: str, n_classes: int, positive: int | None) -> "Metric":
    """Return a metric of probabilities `(windows, classes)` and class numbers, or of predicted and true numbers."""
    import torchmetrics
    from torchmetrics.wrappers import LambdaInputTransformer

    if name in COMPONENTS.users_own():
        return _own_metric(name, n_classes)
    kind = FURTHER[objective][name]
    if objective == "regression":
        return getattr(torchmetrics.regression, kind)()
    if name not in _OF_THE_POSITIVE_CLASS or n_classes > 2:
        return getattr(torchmetrics.classification, f"Multiclass{kind}")(n_classes, validate_args=False)
    column = 1 if positive is None else positive

    def of_positive(probabilities: "Tensor") -> "Tensor":
        return probabilities[:, column]

    binary = getattr(torchmetrics.classification, f"Binary{kind}")(validate_args=False)
    return LambdaInputTransformer(binary, of_positive, lambda labels: (labels == column).long())


def _own_metric(name: str, n_classes: int) -> "Metric":
    from torchmetrics import Metric

    metric = build(COMPONENTS.load(name), name, "metric", num_classes=n_classes)
    require(isinstance(metric, Metric), f"'{name}' is used as a metric, so it must build a torchmetrics.Metric.")
    # A run folder is read without its plugins, so the name alone must tell which candidate is best.
    require(
        metric.higher_is_better is None or metric.higher_is_better != is_lower_better(name),
        f"A metric counts as better when lower if its name has the word 'error' or 'loss', and '{name}' has "
        f"higher_is_better={metric.higher_is_better}. Register it under another name.",
    )
    return metric
