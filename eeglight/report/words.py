"""How scores are named and written on a page."""

from typing import Any

from eeglight.report.page import PValue, cell

_NAMES = {
    "f1": "F1",
    "macro_f1": "macro F1",
    "event_f1": "event F1",
    "auroc": "AUROC",
    "auprc": "AUPRC",
    "brier": "Brier score",
    "mae": "MAE",
    "rmse": "RMSE",
    "r2": "R²",
    "pearson": "Pearson r",
}


def metric_name(metric: str) -> str:
    return _NAMES.get(metric, metric.replace("_", " "))


def metric_title(metric: str) -> str:
    name = metric_name(metric)
    return name[0].upper() + name[1:]


def interval(estimate: dict[str, Any]) -> str:
    return " to ".join(map(cell, estimate["ci95"])) if estimate["ci95"] else "–"


def setting(value: Any) -> str:
    """Write a sweep's value, short enough for an axis."""
    if isinstance(value, dict):
        return " ".join([str(value.get("name", "")), *(f"{k}={v}" for k, v in value.items() if k != "name")]).strip()
    if isinstance(value, list):
        return ", ".join(map(setting, value))
    return f"{value:.4g}" if isinstance(value, float) else "none" if value is None else str(value)


def with_spread(estimate: dict[str, Any]) -> str:
    return " ± ".join(cell(estimate[key]) for key in ("mean", "std") if estimate[key] is not None) or "–"


def p_value(p: float | None) -> str:
    return "–" if p is None else cell(PValue(p))
