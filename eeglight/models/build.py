"""Building the model that a config names."""

from typing import Any

from eeglight.core.errors import require
from eeglight.core.registry import Choice
from eeglight.models.base import FRONTS, MODELS
from eeglight.models.own import build_own
from eeglight.models.traits import traits_of
from eeglight.signals.input_spec import InputSpec


def build_model(model: Choice, front: Choice | None, signal: InputSpec) -> Any:
    """Return what the model's class or function builds, behind its front if it has one."""
    built = build_own(model, signal) if model.name in MODELS.users_own() else MODELS.build(model, signal)
    if front is None:
        return built
    require(
        hasattr(built, "forward") and traits_of(built).features is None,
        f"front={front.name} goes before a network that takes signal, and model={model.name} is not one. Set "
        "front=none.",
    )
    from eeglight.models.fronted import Fronted

    return Fronted(FRONTS.build(front, signal), built)
