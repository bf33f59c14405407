"""The objectives by name."""

from typing import TYPE_CHECKING

from eeglight.core.errors import unknown
from eeglight.objectives.base import Objective
from eeglight.objectives.classification import Classification
from eeglight.objectives.regression import Regression

if TYPE_CHECKING:
    from eeglight.data.dataset import Dataset

OBJECTIVES: dict[str, type[Objective]] = {kind.name: kind for kind in (Classification, Regression)}


def objective_named(name: str, positive: int | None = None) -> Objective:
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise unknown("objective", str(name), OBJECTIVES)
    return OBJECTIVES[name](positive)


def objective_of(dataset: "Dataset") -> Objective:
    return objective_named(dataset.objective, dataset.positive)
