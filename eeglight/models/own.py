"""Building a user's own network, or one written to braindecode's convention."""

import inspect
from typing import Any

import numpy as np

from eeglight.core.errors import InputError, require
from eeglight.core.registry import Choice, parameters_of
from eeglight.core.settings import to_plain
from eeglight.models.base import MODELS
from eeglight.models.traits import traits_of
from eeglight.signals.input_spec import InputSpec
from eeglight.signals.positions import has_position, positions

_HEAD_RADIUS_M = 0.095


def build_own(model: Choice, signal: InputSpec) -> Any:
    factory = MODELS.load(model.name)
    signature = inspect.signature(factory)
    parameters = parameters_of(factory)
    # A config turns tuples into lists, so a setting that is left alone keeps the factory's own default.
    settings = {k: v for k, v in model.settings.items() if to_plain(v) != to_plain(parameters[k].default)}
    arguments: tuple[InputSpec, ...] = (signal,)
    if {"n_chans", "n_outputs"} <= parameters.keys():
        arguments = ()
        settings |= {key: value for key, value in as_braindecode(signal).items() if key in parameters}
    try:
        signature.bind(*arguments, **settings)
    except TypeError as error:
        raise InputError(
            f"The model '{model.name}' cannot be built: {error}. It must take one argument, `signal`, and give the "
            "others defaults. Or wrap it: model=lambda signal: MyNet(signal.n_channels, signal.n_classes)."
        ) from None
    built = factory(*arguments, **settings)
    if hasattr(built, "forward") and not traits_of(built).features and not traits_of(built).sequence:
        try_out(built, model.name, signal)
    return built


def as_braindecode(signal: InputSpec) -> dict[str, Any]:
    places = np.full((signal.n_channels, 12), np.nan)
    if signal.places or all(map(has_position, signal.channels)):
        places[:, :3] = _HEAD_RADIUS_M * positions(signal.channels, signal.places)
    return {
        "n_chans": signal.n_channels,
        "n_outputs": signal.n_classes,
        "n_times": signal.samples,
        "sfreq": signal.sfreq,
        "chs_info": [{"ch_name": name, "kind": "eeg", "loc": places[n]} for n, name in enumerate(signal.channels)],
    }


def try_out(network: Any, name: str, signal: InputSpec) -> None:
    """Run the network once. This shows a wrong shape before any training, and gives lazy layers their sizes."""
    import torch

    shape, wanted = (3, signal.n_channels, signal.samples), (3, signal.n_classes)
    try:
        with torch.no_grad():
            output = network.eval()(torch.zeros(shape))
    except RuntimeError as error:
        raise InputError(f"The model '{name}' fails on windows (batch, channels, samples) = {shape}: {error}") from None
    found = tuple(output.shape) if hasattr(output, "shape") else type(output).__name__
    require(found == wanted, f"The model '{name}' must return logits (batch, classes) = {wanted}, but gave {found}.")
    network.train()
