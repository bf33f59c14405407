"""The files of one fit. `result.json` is written last, and holds a checksum of each other file."""

from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.files import atomic, check_format, read_json, write_json
from eeglight.core.hashing import file_digest
from eeglight.core.settings import finite
from eeglight.scoring.predictions import Predictions

FORMAT = 1


@dataclass(frozen=True)
class FitResult:
    """The result of one fit. It holds no test score, so no code that reads it can choose by one.

    Attributes:
        val: Validation scores; empty where the fold has no validation side.
        history: A row for each epoch of each stage.
        fingerprint: The key of the fold's windows.
        files: The SHA-256 of each of the fit's other files.
        versions: The versions of the libraries that trained it. They are not in its key, so an upgrade retrains
            nothing.
        trained: How its network was trained: `singly`, `stacked`, or `by its own module`. Older results lack it.
    """

    val: dict[str, float | None]
    history: list[dict[str, Any]]
    extras: dict[str, Any]
    notes: list[str]
    fingerprint: str
    seconds: float
    files: dict[str, str]
    versions: dict[str, str] = field(default_factory=dict)
    trained: str | None = None


def fit_folder(run: Path, key: str) -> Path:
    return run / "fits" / key


def write_result(folder: Path, result: FitResult) -> None:
    write_json(folder / "result.json", {"format": FORMAT} | finite(asdict(result)))
    for leftover in (
        folder / "failure.json",
        folder / "progress.json",
        *folder.glob("*.ckpt"),
        *folder.glob(".*.tmp*"),
    ):
        leftover.unlink(missing_ok=True)


def write_failure(folder: Path, failure: dict[str, str]) -> None:
    write_json(folder / "failure.json", {"format": FORMAT} | failure)


def write_events(folder: Path, events: dict[str, Any]) -> Path:
    write_json(folder / "events.json", events)
    return folder / "events.json"


def read_result(folder: Path) -> FitResult | None:
    """Return the fit's result, or None if the fit did not finish or one of its files has changed."""
    if not (stored := read_json(folder / "result.json")):
        return None
    check_format(stored, FORMAT, folder / "result.json")
    try:
        result = FitResult(**{item.name: stored[item.name] for item in fields(FitResult) if item.name in stored})
        intact = all(file_digest(folder / name) == sha for name, sha in result.files.items())
    except (TypeError, FileNotFoundError):
        return None
    return result if intact else None


def write_predictions(folder: Path, role: str, predictions: Predictions) -> Path:
    with atomic(folder / f"{role}.npz") as temporary:
        np.savez_compressed(
            temporary, allow_pickle=False, **{k: v for k, v in predictions.columns().items() if k != "fold"}
        )
    return folder / f"{role}.npz"


def read_predictions(folder: Path, role: str, fold: int) -> Predictions:
    with np.load(folder / f"{role}.npz", allow_pickle=False) as file:
        columns = dict(file)
    return Predictions(fold=np.full(len(columns["label"]), fold), **columns)
