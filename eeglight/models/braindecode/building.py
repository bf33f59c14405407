"""Building one of braindecode's networks for a signal, and fitting a checkpoint's tensors to it."""

import warnings
from functools import partial
from typing import Any

import mne
from torch import Tensor, nn

from eeglight.core.errors import InputError, listing, require, unknown
from eeglight.core.registry import Choice
from eeglight.core.settings import to_plain
from eeglight.models.braindecode import library
from eeglight.models.braindecode.as_published import add_hidden_norms, place_channels
from eeglight.models.braindecode.encoders import BIOT_PAIRS, Encoder, encoder_of
from eeglight.models.own import as_braindecode, try_out
from eeglight.signals.input_spec import InputSpec
from eeglight.signals.positions import positions

_IN_WHOLE_PATCHES = ("braindecode.CBraMod", "braindecode.Labram", "braindecode.InterpolatedLaBraM", "braindecode.LUNA")
_BY_POSITION = ("braindecode.LUNA", "braindecode.Interpolated")
_OR_FROM_SCRATCH = "To train it from scratch on other input, set model.pretrained_input=false."


def build_network(model: Choice, signal: InputSpec) -> nn.Module:
    encoder, parameters = encoder_of(model), library.parameters_of(model.name)
    if encoder:
        _check_input(model, encoder, signal)
    arguments = {key: value for key, value in as_braindecode(signal).items() if key in parameters}
    for key, value in model.settings.items():
        # A config turns tuples into lists, so a setting that is left alone keeps braindecode's own default.
        if key in parameters and to_plain(value) != to_plain(library.describe(model.name).settings[key][1]):
            arguments[key] = _layer(key, value) if isinstance(parameters[key].default, type) else value
    try:
        with warnings.catch_warnings(), mne.use_log_level("warning"):
            warnings.filterwarnings("ignore", "Labram chs_info does not match")  # it is given the names in each call
            network = _as_published(model, signal, arguments)
        named = {"ch_names": list(signal.channels)} if model.name == "braindecode.Labram" else {}
        if encoder or named:
            # A hook, and no wrapper, so that the tensors keep the names that checkpoints give them.
            network.register_forward_pre_hook(partial(_prepare, encoder, named), with_kwargs=True)
        try_out(network, model.name, signal)
    except InputError:
        raise
    except Exception as error:  # each of its models refuses in its own way
        raise InputError(
            f"model={model.name} does not take {signal.n_channels} channels of {signal.samples} samples at "
            f"{signal.sfreq:g} Hz with these settings ({type(error).__name__}: {str(error)[:300]}). Change "
            f"window.seconds, preprocess.sfreq or the model's settings."
        ) from None
    return network


def _as_published(model: Choice, signal: InputSpec, arguments: dict[str, Any]) -> nn.Module:
    kind = library.class_named(model.name)
    if model.name != "braindecode.REVE":
        network = kind(**arguments)
        if model.settings.get("hidden_norms"):
            add_hidden_norms(network)
        return network
    try:
        network = kind(**arguments | {"chs_info": None})  # it would silently drop the names that it does not know
    except RuntimeError as error:
        require(
            "position bank" not in str(error),
            f"model={model.name} downloads its table of electrode positions when it is first built, even if its "
            f"weights are on this machine. Set REVE_POSITIONS_PATH to a folder that holds that table as "
            f"reve_positions.json. braindecode says: {str(error)[:400]}",
        )
        raise
    place_channels(network, signal.channels)
    return network


def adopt(
    model: Choice, signal: InputSpec, network: Any, given: dict[str, Tensor]
) -> tuple[dict[str, Tensor], list[str]]:
    """Return a checkpoint's tensors as this network needs them, and the names of those that must be learned anew."""
    own, renamed = network.state_dict(), network.mapping or {}
    given = {renamed.get(name, name): value for name, value in given.items()}
    if "chans_id" in own:  # EEGPT: which of its channel embeddings these channels take
        given["chans_id"] = own["chans_id"]
    if (name := "temporal_embedding") in given and name in own:  # LaBraM: one for each patch of the window
        patches = given[name].shape[1] - 1
        require(
            own[name].shape[1] <= patches + 1,
            f"These weights take windows of up to {patches} patches. Lower window.seconds to "
            f"{patches * model.settings['patch_size'] / signal.sfreq:g}.",
        )
        given[name] = given[name][:, : own[name].shape[1]]
    name = "encoder.channel_tokens.weight"
    if model.name == "braindecode.BIOT" and encoder_of(model) and len(given.get(name, ())) in (16, 18):
        _require_known(model, signal, BIOT_PAIRS[: len(given[name])])
        given[name] = given[name][[BIOT_PAIRS.index(channel) for channel in signal.channels]]
    given = {name: value for name, value in given.items() if not name.startswith("interpolation_layer.")}
    given |= {name: value for name, value in own.items() if name.startswith("interpolation_layer.")}
    # The head, and EEGPT's mix of the channels, belong to the task.
    return given, [name for name in own if name.startswith(("final_layer.", "chan_proj."))]


def _prepare(encoder: Encoder | None, named: dict[str, Any], _: nn.Module, args: Any, kwargs: Any) -> tuple[Any, Any]:
    return (encoder.scale(args[0]) if encoder else args[0],), kwargs | named


def _layer(key: str, name: str) -> type:
    layers = {name: kind for name, kind in vars(nn).items() if isinstance(kind, type) and issubclass(kind, nn.Module)}
    if name not in layers:
        raise unknown(f"class of torch.nn for model.{key}:", name, layers)
    return layers[name]


def _check_input(model: Choice, encoder: Encoder, signal: InputSpec) -> None:
    require(
        signal.sfreq == encoder.sfreq,
        f"model={model.name} takes {encoder.sfreq:g} Hz, and this signal has {signal.sfreq:g} Hz. "
        f"Set preprocess.sfreq={encoder.sfreq:g}. {_OR_FROM_SCRATCH}",
    )
    if model.name in _IN_WHOLE_PATCHES and isinstance(patch := model.settings["patch_size"], int) and patch > 0:
        require(
            signal.samples % patch == 0,
            f"model={model.name} cuts a window into patches of {patch} samples, and these windows have "
            f"{signal.samples}. Set window.seconds={-(-signal.samples // patch) * patch / signal.sfreq:g}.",
        )
    if model.name.startswith(_BY_POSITION):
        positions(signal.channels)  # refuses a name that has none
    elif model.name == "braindecode.BIOT":
        _require_known(model, signal, BIOT_PAIRS)
    elif model.name == "braindecode.Labram":
        from braindecode.models.labram import LABRAM_CHANNEL_ORDER

        _require_known(model, signal, LABRAM_CHANNEL_ORDER)
    elif model.name == "braindecode.EEGPT" and model.settings["chan_proj_type"] == "none":
        from braindecode.models.eegpt import EEGPT_CHANNELS

        _require_known(model, signal, EEGPT_CHANNELS)


def _require_known(model: Choice, signal: InputSpec, names: Any) -> None:
    known = {name.upper() for name in names}
    usable = [channel for channel in signal.channels if channel.upper() in known]
    cure = f"Set 'preprocess.channels=[{','.join(usable)}]'." if usable else f"It knows {listing(names, 20)}."
    require(
        len(usable) == signal.n_channels,
        f"model={model.name} has learned nothing about the channels "
        f"{listing(channel for channel in signal.channels if channel not in usable)}. {cure}",
    )
