"""What an ensemble's model function returns: a plan that says which families of models to try on the data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from eeglight.core.registry import Choice


@dataclass(frozen=True)
class Design:
    """What the training side of a fold looks like. It holds nothing of the test side.

    Attributes:
        windows: How many are scored.
        time_locked: Most spans hold a single window, so a window starts at its event.
        varies_within_people: Some person has more than one label.
        scored_in_sequence: Labels change along unbroken runs of windows, and whole recordings are held out.
    """

    windows: int
    time_locked: bool
    varies_within_people: bool
    scored_in_sequence: bool


@dataclass(frozen=True)
class Family:
    """One kind of model that may take part in the ensemble.

    Attributes:
        left_out: Why it does not apply, as a sentence. It is empty for a family that is to be tried.
        training: Changes to the `train` section. A family that has any is a network. It is not trained again on
            all the data: the networks of the inner folds, each with its own seed, are averaged.
    """

    name: str
    model: Choice
    left_out: str = ""
    training: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class EnsemblePlan:
    """The plan of an ensemble.

    Attributes:
    most_tried, most_refitted: The most windows that one model trains on in an inner fold, and at the end.
    """

    families: Callable[[Design], list[Family]]
    inner_folds: int
    most_tried: int
    most_refitted: int
