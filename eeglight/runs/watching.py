"""The fits of a run as they are now, cheap enough to read every few seconds. Nothing here sees a test score."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from eeglight.core.files import read_json
from eeglight.runs.curves import Curves, curves_of


@dataclass(frozen=True)
class FitState:
    """`val` is filled once the fit is done, and `history` grows while it runs."""

    state: Literal["waiting", "running", "done", "failed"]
    val: dict[str, float | None] = field(default_factory=dict)
    history: list[dict[str, Any]] = field(default_factory=list)
    seconds: float | None = None
    error: str | None = None

    @cached_property
    def curves(self) -> Curves:
        return curves_of(self.history)


WAITING = FitState("waiting")


class FitWatcher:
    """Reads each finished fit only once. It skips the checksums, which guard the stored predictions."""

    def __init__(self, run: Path) -> None:
        self._folder = run / "fits"
        self._done: dict[str, FitState] = {}

    def look(self, keys: Iterable[str | None]) -> dict[str, FitState]:
        begun = set(os.listdir(self._folder)) if self._folder.is_dir() else set()  # noqa: PTH208
        return {key: self._done.get(key) or self._read(key) if key in begun else WAITING for key in keys if key}

    def _read(self, key: str) -> FitState:
        folder = self._folder / key
        # In this order, a fit that ends between the two readings is not taken for one that waits.
        progress, result = read_json(folder / "progress.json"), read_json(folder / "result.json")
        if result:
            self._done[key] = FitState("done", result["val"], result["history"], result["seconds"])
            return self._done[key]
        history = progress["history"] if progress else []
        if failure := read_json(folder / "failure.json"):
            return FitState("failed", history=history, error=failure["message"])
        return FitState("running", history=history) if progress else WAITING
