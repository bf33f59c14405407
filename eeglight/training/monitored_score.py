"""The score by which a fit's epochs are compared."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from eeglight.core.errors import unknown
from eeglight.scoring.further_metrics import is_lower_better
from eeglight.training.settings import TrainSettings


@dataclass(frozen=True)
class MonitoredScore:
    """`name` is a validation metric, or anything that a module or a callback logs."""

    name: str
    is_lower_better: bool

    @classmethod
    def of(cls, settings: TrainSettings) -> "MonitoredScore | None":
        name, mode = settings.monitor, settings.monitor_mode
        return None if name is None else cls(name, mode == "min" if mode else is_lower_better(name))

    @property
    def metric(self) -> str:
        return self.name.removeprefix("val_")

    def column(self, scores: Mapping[str, Any]) -> str:
        """Return its name among the scores of an epoch. A validation score comes before one of training."""
        for column in (f"val_{self.name}", self.name):
            if column in scores:
                return column
        raise unknown("score for train.monitor", self.name, [name for name in scores if name not in ("epoch", "stage")])

    def rank(self, scores: Mapping[str, Any]) -> tuple[float, float]:
        """Return a value that is lower for a better epoch. Ties go to the lower validation loss."""
        value = scores[self.column(scores)]
        if value is None or math.isnan(value):
            return math.inf, scores["val_loss"]
        # For the plain loss the first place stays 0, as in the checkpoints of every release.
        return (0.0 if self == _LOSS else value if self.is_lower_better else -value), scores["val_loss"]


_LOSS = MonitoredScore("loss", True)
