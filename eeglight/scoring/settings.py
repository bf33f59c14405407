"""The `events` and `calibrate` sections of a config."""

from dataclasses import dataclass
from typing import Literal

from eeglight.core.errors import require

_MOST_RULES = 10_000


@dataclass(frozen=True, kw_only=True)
class EventSettings:
    """How probabilities become events.

    Each fold chooses one value from each list, on its validation side.
    """

    enabled: bool = False
    """Slide over the whole of each held-out recording, and score the positive class as events."""
    kind: str | None = None
    """What one event is, such as `seizure`. An export is then a detector, even if no events were scored."""
    overlap: float = 0.5
    """The share of a sliding window that the next one repeats."""
    smoothing_s: tuple[float, ...] = (0, 5, 10)
    """Average the probability over this many seconds."""
    threshold: tuple[float, ...] = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.3)
    """An event lasts while the probability is at least this."""
    min_duration_s: tuple[float, ...] = (0, 5, 10)
    """Drop events that are shorter than this many seconds."""
    merge_s: tuple[float, ...] = (0, 10)
    """Join events that are less than this many seconds apart."""
    max_false_alarms_per_day: float | None = None
    """Choose the rule that finds the most events within this budget. Without it, the best event F1 is chosen."""

    def __post_init__(self) -> None:
        require(0 <= self.overlap < 1, f"events.overlap={self.overlap} must be at least 0, and below 1.")
        if (budget := self.max_false_alarms_per_day) is not None:
            require(budget >= 0, f"events.max_false_alarms_per_day={budget} cannot be negative.")
            require(
                self.enabled,
                f"events.max_false_alarms_per_day={budget:g} needs false alarms to count. Add events.enabled=true.",
            )
        rules = 1
        for key in ("smoothing_s", "threshold", "min_duration_s", "merge_s"):
            values, most = getattr(self, key), 1 if key == "threshold" else 3600
            require(values and all(0 <= v <= most for v in values), f"events.{key} needs values from 0 to {most}.")
            rules *= len(values)
        require(rules <= _MOST_RULES, f"The lists in 'events' make {rules:,} rules; the limit is {_MOST_RULES:,}.")


@dataclass(frozen=True, kw_only=True)
class CalibrateSettings:
    """Corrections of a model's output.

    Both are learned from each fold's validation windows, and ignored in regression.
    """

    probabilities: bool = False
    """Rescale the probabilities, so that of the windows that get 0.8, about 80% are of that class."""
    threshold: Literal["balanced_accuracy", "f1"] | None = None
    """Set the decision threshold so that this score is best. Without it, the likeliest class is predicted."""
