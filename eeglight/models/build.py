"""Building the model that a config names."""

from typing import Any

from eeglight.core.errors import require
from eeglight.core.registry import Choice
from eeglight.models.base import FRONTS, MODELS, Classical
from eeglight.models.own import build_own
from eeglight.signals.input_spec import InputSpec, features_of


def build_model(model: Choice, front: Choice | None, signal: InputSpec) -> Any:
    """An `nn.Module` or a `Classical`."""
    built = build_own(model, signal) if model.name in MODELS.users_own() else MODELS.build(model, signal)
    require(
        isinstance(built, Classical) or hasattr(built, "forward"),
        f"The model '{model.name}' returned a {type(built).__name__}. It must return a torch.nn.Module.",
    )
    if front is None:
        return built
    require(
        features_of(built) is None,
        f"front={front.name} works on signal, but model={model.name} takes features. Set front=none.",
    )
    from eeglight.models.fronted import Fronted

    return Fronted(FRONTS.build(front, signal), built)
