"""The shipped networks as classes, to subclass or to build yourself.

Each is a `torch.nn.Module` that is built as `Network(signal, **settings)`. The class names and the settings are
public. The layers inside a network may change between releases.

Example:
    >>> from eeglight.networks import MGCNA
    >>> @eeglight.register_model("scaled_mgcna")
    ... class ScaledMGCNA(MGCNA):
    ...     def __init__(self, signal, *, gain=2.0, **settings):
    ...         super().__init__(signal, **settings)
    ...         self.gain = gain
    ...
    ...     def forward(self, windows):
    ...         return super().forward(self.gain * windows)
"""

import importlib
from typing import Any

_MODULES = {
    "AMCNNDGCN": "amcnn_dgcn",
    "ChannelPool": "channel_pool",
    "CnnLstm": "cnn_lstm",
    "DGCNN": "dgcnn",
    "DeepConvNet": "deep_convnet",
    "DeepSleepNet": "deep_sleep_net",
    "DenseCnn": "dense_cnn",
    "EEGNet": "eegnet",
    "FrameCnn": "frame_cnn",
    "FrameLstm": "frame_lstm",
    "GIST": "gist",
    "GlepNet": "glepnet",
    "InterpretableCNN": "interpretable_cnn",
    "LGGNet": "lggnet",
    "MCNN": "mcnn",
    "MGCNA": "mgcna",
    "MTGNN": "mtgnn",
    "R2GSTNN": "r2g_stnn",
    "RGNN": "rgnn",
    "RPGCN": "rpgcn",
    "ShallowConvNet": "shallow_convnet",
    "TSception": "tsception",
    "TinySleepNet": "tiny_sleep_net",
    "Transformer": "transformer",
    "TsSeNet": "ts_senet",
    "UTime": "u_time",
}
__all__ = [*_MODULES]


def __getattr__(name: str) -> Any:
    """Import a network on first use. A user's model of the same name does not take its place here."""
    if name not in _MODULES:
        raise AttributeError(f"module 'eeglight.networks' has no attribute '{name}'")
    return getattr(importlib.import_module(f"eeglight.models.networks.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
