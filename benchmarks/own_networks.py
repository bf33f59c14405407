"""A plugin with two networks of a user's, which stack through `vmap`."""

from torch import nn

import eeglight
from eeglight.networks import MGCNA


@eeglight.register_model("subclass")
class Subclass(MGCNA):
    pass


@eeglight.register_model("small")
def small(signal: eeglight.InputSpec) -> nn.Module:
    first = nn.Conv1d(signal.n_channels, 16, 9, stride=2), nn.BatchNorm1d(16), nn.ELU()
    second = nn.Conv1d(16, 16, 9, stride=2), nn.BatchNorm1d(16), nn.ELU()
    return nn.Sequential(*first, *second, nn.AdaptiveAvgPool1d(1), nn.Flatten(), nn.Linear(16, signal.n_classes))
