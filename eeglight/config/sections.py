"""The `sweep`, `wandb` and `paper` sections of a config."""

from dataclasses import dataclass, field
from typing import Any, Literal

from eeglight.core.errors import require
from eeglight.scoring.further_metrics import metric_named

MAX_CANDIDATES = 100_000
EVENT_SWEEP_METRICS = ("event_f1", "event_sensitivity")
LONGEST_WANDB_NAME = 128
_LONGEST_TAG = 64


@dataclass(frozen=True, kw_only=True)
class SweepSettings:
    method: Literal["grid", "one_at_a_time", "random", "tpe"] = "grid"
    """How candidates are chosen. `grid` tries every combination. `one_at_a_time` varies one axis at a time, and keeps
    the others at the experiment's values or at their first bundle. `random` draws candidates at random, and `tpe` (a
    tree-structured Parzen estimator) draws them near those that did well. A candidate that is drawn twice is trained
    once."""
    space: dict[str, Any] = field(default_factory=dict)
    """What to vary. Each entry is a config key with a list of values or a range, or a name of your own with named
    bundles (groups) of overrides. A bundle may have a `space` of its own.
    """
    max_trials: int | None = None
    """How many candidates to try, at most 100,000. The default is the whole grid, or 20 for `random` and `tpe`. Raise
    it to continue a finished sweep."""
    metric: str = "balanced_accuracy"
    """The validation score by which candidates are chosen, such as `auroc`, `f1`, `mcc`, `event_f1` or `loss`. For
    regression the default is `rmse`. Ties go to the lower validation loss.
    """
    reference: str | None = None
    """The candidate that the others are tested against, such as `front=none`. By default the first."""
    prune: bool = False
    """Drop the worse half of the candidates after 10%, 20% and 40% of the folds."""
    batch: int = 4
    """How many candidates TPE proposes at once, before it knows their scores."""
    stack: bool = True
    """Train the candidates of a fold together, as one network, where that is possible. This is faster, and gives
    slightly different rounding.
    """
    storage: str | None = None
    """The URL of an Optuna database, which gets a copy of the finished trials."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "metric", metric_named(self.metric))
        require(
            self.max_trials is None or 1 <= self.max_trials <= MAX_CANDIDATES,
            f"sweep.max_trials={self.max_trials} must be between 1 and {MAX_CANDIDATES:,}.",
        )
        require(self.batch >= 1, f"sweep.batch={self.batch} must be 1 or more.")


@dataclass(frozen=True, kw_only=True)
class WandbSettings:
    mode: Literal["auto", "online", "offline", "disabled"] = "auto"
    """Whether to upload. `auto` uploads only if you are logged in. After `wandb offline` or `wandb disabled`, nothing
    is uploaded, whatever the value.
    """
    project: str | None = None
    """The W&B project. The default is W&B's own setting, such as `WANDB_PROJECT`, or else `eeglight`."""
    entity: str | None = None
    """The W&B user or team that owns the project."""
    name: str | None = None
    """The name of the W&B run. In a sweep, each candidate's values follow it."""
    group: str | None = None
    """The group of the W&B runs. The default is `WANDB_RUN_GROUP`, or else the name of the run folder."""
    tags: tuple[str, ...] = ()
    """Tags for every W&B run, such as `[pilot,rerun]`. The default is `WANDB_TAGS`."""
    fit_curves: bool = False
    """Give each fit learning curves of its own. Otherwise the fits of a candidate share the curves `running/...`."""
    log_model: bool = False
    """Upload the weights of each fold's chosen network as an artifact."""

    def __post_init__(self) -> None:
        for key, text in (("name", self.name), ("group", self.group)):
            require(
                text is None or 1 <= len(text) <= LONGEST_WANDB_NAME,
                f"wandb.{key}='{text}' must have between 1 and {LONGEST_WANDB_NAME} characters.",
            )
        for tag in self.tags:
            require(
                1 <= len(tag) <= _LONGEST_TAG,
                f"The tag '{tag}' in wandb.tags must have between 1 and {_LONGEST_TAG} characters.",
            )


@dataclass(frozen=True, kw_only=True)
class Paper:
    """Published scores, as fractions, which the report shows beside those of the run."""

    system: str = ""
    """What the paper calls its model."""
    source: str = ""
    """Where the figures are printed, such as a table of the paper."""
    scores: dict[str, float] = field(default_factory=dict)
    """The published value of each metric, such as `{accuracy: 0.98}`."""
    others: dict[str, dict[str, float]] = field(default_factory=dict)
    """The other rows of the paper's table."""
    differences: tuple[str, ...] = ()
    """How our protocol departs from the paper's."""
