"""What the registry of models asks of braindecode: `describe`, `version` and `build`."""

from typing import Any

from eeglight.core.registry import Choice
from eeglight.models.braindecode.library import describe, version
from eeglight.signals.input_spec import InputSpec

__all__ = ["build", "describe", "version"]


def build(model: Choice, signal: InputSpec) -> Any:
    from eeglight.models.braindecode.building import build_network

    return build_network(model, signal)
