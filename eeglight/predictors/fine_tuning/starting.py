"""Starting a network from trained weights: a new head where it is needed, frozen layers, and a lower rate."""

from dataclasses import replace
from functools import partial

import torch
from torch import Tensor, nn

from eeglight.core.errors import InputError, listing, require, unknown
from eeglight.models.base import MODELS
from eeglight.models.build import build_model
from eeglight.models.start import Start
from eeglight.models.stored_names import present_name
from eeglight.predictors.base import Predictor
from eeglight.predictors.fine_tuning.weights_file import Origin, WeightsFile
from eeglight.predictors.network import NetworkPredictor

_WRAPPERS = ("", "module.", "model.", "network.", "_orig_mod.")
"""What DDP, a LightningModule or `torch.compile` puts before the names in a state dict."""


def start_from_weights(predictor: Predictor, start: Start) -> tuple[str, ...]:
    """Load the weights into a network that has just been built. Return the notes for the user."""
    file, blueprint = WeightsFile(str(start.weights)), predictor.blueprint
    if not isinstance(predictor, NetworkPredictor):
        raise InputError(f"{file.name} needs a network, and model={blueprint.model.name} is not one.")
    _check_origin(file, predictor)
    network, head = predictor.network, _head_of(predictor)
    own, given = network.state_dict(), file.tensors()
    # If the weights were trained without a front, the front is new, like a head.
    has_front = file.origin.front if file.origin else any(name.startswith("front.") for name in given)
    inside = "network." if blueprint.front and not has_front else ""
    given = {present_name(network, name): value for name, value in _under_own_names(given, own, inside).items()}
    if MODELS.provider(blueprint.model.name) and not file.origin and not has_front:
        given, of_the_task = _from_braindecode(predictor, given, inside)
        head += of_the_task
    body = [name for name in own if name not in head and name.startswith(inside)]
    _check_fit(file, predictor, given, {name: own[name] for name in body})

    keeps_head = all(name in given and given[name].shape == own[name].shape for name in head)
    keeps_head &= not file.origin or file.origin.signal.classes == predictor.signal.classes
    loaded = [name for name in (*body, *(head if keeps_head else ())) if name in given]
    require(all(given[name].isfinite().all() for name in loaded), f"{file.name} holds values that are not finite.")
    network.load_state_dict({name: given[name] for name in loaded}, strict=False)
    _slow_down(network, set(body), _frozen(network, start, body), start.lr_factor)
    notes = [] if keeps_head else [f"The network started from {file.path.name}, with a new head."]
    if unused := sorted(given.keys() - own.keys()):
        notes.append(f"The network has no place for these tensors of {file.path.name}: {listing(unused, 4)}.")
    return tuple(notes)


def _head_of(predictor: NetworkPredictor) -> list[str]:
    """Find the head: the tensors whose shape depends on the number of outputs. So no network has to name its head."""
    blueprint, signal = predictor.blueprint, predictor.path.output
    with torch.random.fork_rng(devices=[]):
        wider = build_model(blueprint.model, blueprint.front, replace(signal, classes=(*signal.classes, "one more")))
    shapes = {name: value.shape for name, value in wider.state_dict().items()}
    return [name for name, value in predictor.network.state_dict().items() if shapes.get(name) != value.shape]


def _from_braindecode(
    predictor: NetworkPredictor, given: dict[str, Tensor], inside: str
) -> tuple[dict[str, Tensor], list[str]]:
    from eeglight.models.braindecode.building import adopt

    network = predictor.network.get_submodule(inside.rstrip("."))
    plain = {name.removeprefix(inside): value for name, value in given.items()}
    adopted, of_the_task = adopt(predictor.blueprint.model, predictor.path.output, network, plain)
    return {inside + name: value for name, value in adopted.items()}, [inside + name for name in of_the_task]


def _under_own_names(given: dict[str, Tensor], own: dict[str, Tensor], inside: str) -> dict[str, Tensor]:
    renamed = [{inside + name.removeprefix(wrapper): value for name, value in given.items()} for wrapper in _WRAPPERS]
    return max(renamed, key=lambda tensors: len(tensors.keys() & own.keys()))


def _check_origin(file: WeightsFile, predictor: Predictor) -> None:
    if not (origin := file.origin):
        return
    blueprint, channels = predictor.blueprint, predictor.signal.channels
    require(
        origin.model == blueprint.model.name,
        f"{file.name} holds model={origin.model}, and this run has model={blueprint.model.name}. Use the same model.",
    )
    require(
        origin.front in (None, blueprint.front and blueprint.front.name),
        f"{file.name} was trained behind a front. Set front={origin.front}.",
    )
    require(
        channels == origin.signal.channels or set(channels) != set(origin.signal.channels),
        f"{file.name} takes the same channels in another order. Set {_input_of(origin)[0]}.",
    )


def _check_fit(file: WeightsFile, predictor: Predictor, given: dict[str, Tensor], body: dict[str, Tensor]) -> None:
    name = predictor.blueprint.model.name
    advice = "Give the model the settings, channels, rate and window length that the weights were trained with"
    advice += f": {' '.join(_input_of(file.origin))}." if file.origin else "."
    missing = [key for key in body if key not in given and not key.endswith("num_batches_tracked")]
    require(
        not missing,
        f"{file.name} does not fit model={name}. It lacks {listing(missing, 4)}, and has {listing(given, 4)}. {advice}",
    )
    for key in body.keys() & given.keys():
        if (found := tuple(given[key].shape)) != (wanted := tuple(body[key].shape)):
            raise InputError(f"{file.name} does not fit model={name}: {key} is {found}, and not {wanted}. {advice}")


def _input_of(origin: Origin) -> list[str]:
    signal = origin.signal
    channels = f"'preprocess.channels=[{','.join(signal.channels)}]'"
    return [channels, f"preprocess.sfreq={signal.sfreq:g}", f"window.seconds={signal.seconds:g}"]


def _frozen(network: nn.Module, start: Start, body: list[str]) -> set[str]:
    """Return the names of the tensors that must not change."""
    if start.freeze is True:
        return set(body)
    frozen: set[str] = set()
    for layer in start.frozen_layers:
        if not (own := {name for name in body if f"{name}.".startswith(f"{present_name(network, str(layer))}.")}):
            layers = {".".join(name.split(".")[:depth]): None for depth in (1, 2) for name in body}
            raise unknown("loaded layer in model.freeze:", str(layer), layers)
        frozen |= own
    return frozen


def _slow_down(network: nn.Module, body: set[str], frozen: set[str], lr_factor: float) -> None:
    for name, parameter in network.named_parameters():
        if name in frozen:
            parameter.requires_grad_(False)
        elif name in body:
            vars(parameter)["lr_factor"] = lr_factor  # `EEGClassifier` groups its optimiser's parameters by this
    for name, module in network.named_modules():
        if f"{name}.running_mean" in frozen:  # a frozen norm keeps its statistics too
            vars(module.eval())["train"] = partial(_as_it_is, module)


def _as_it_is(module: nn.Module, mode: bool = True) -> nn.Module:
    return module
