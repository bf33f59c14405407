"""The names under which the first release's guide to plug-ins imported these classes."""

from eeglight.signals.input_spec import Features
from eeglight.signals.input_spec import InputSpec as Signal

__all__ = ["Features", "Signal"]
