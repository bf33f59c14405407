"""Finding braindecode's classes, and their settings."""

import importlib.metadata
import inspect
import sys
import warnings
from functools import cache
from types import ModuleType
from typing import Any

from eeglight.core.errors import InputError, import_extra, unknown
from eeglight.core.registry import Description
from eeglight.models.braindecode import PREFIX
from eeglight.models.braindecode.encoders import ENCODERS

FROM_THE_SIGNAL = ("n_chans", "n_outputs", "n_times", "sfreq", "chs_info", "input_window_seconds")
_BEHAVIOUR = 1  # raise it when this package gives a network other input, or other weights
_PURPOSE = "A model of braindecode"


@cache
def classes() -> dict[str, type]:
    _import_torchaudio()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # these concern braindecode's own use of other libraries
        models = import_extra("braindecode.models", "braindecode", _PURPOSE)
    found = models.util.models_dict | models.util.interpolated_models_dict
    return {PREFIX + name: found[name] for name in sorted(found)}


def class_named(name: str) -> type:
    for known in (known for known in classes() if known != name and known.lower() == name.lower()):
        raise InputError(f"braindecode spells that model's name differently. Write model={known}.")
    if name not in classes():
        raise unknown("model", name, classes())
    return classes()[name]


def parameters_of(name: str) -> dict[str, inspect.Parameter]:
    """Return a class's parameters. One that passes `**kwargs` on also takes those of the model that it extends."""
    kinds = [kind for kind in class_named(name).__mro__ if kind in classes().values()]
    every = {key: p for kind in reversed(kinds) for key, p in inspect.signature(kind).parameters.items()}
    return {key: p for key, p in every.items() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}


@cache
def describe(name: str) -> Description:
    """Describe a class. Its settings are the parameters whose defaults a config can hold.

    A parameter that takes a class of `torch.nn` is given that class's name.
    """
    from torch import nn

    settings: dict[str, tuple[Any, Any]] = {"pretrained_input": (bool, True)} if name in ENCODERS else {}
    if name == "braindecode.LUNA":
        settings["hidden_norms"] = (bool, False)
    for key, parameter in parameters_of(name).items():
        default = parameter.default
        if isinstance(default, type) and default == getattr(nn, default.__name__, None):
            settings[key] = (str, default.__name__)
        elif key not in FROM_THE_SIGNAL and _is_plain(default):
            settings[key] = (Any, default)
    kind = class_named(name)
    return Description(kind.__module__, (kind.__doc__ or "").strip().partition("\n")[0], settings)


def version() -> str:
    """Return what stands for the code in a fit's key."""
    return f"{importlib.metadata.version('braindecode')}/{_BEHAVIOUR}"


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return isinstance(value, bool | int | float | str | None)


def _import_torchaudio() -> None:
    """Import torchaudio, without its compiled part if that does not load.

    braindecode imports torchaudio, whose compiled part loads only beside the build of torch that it was made for.

    torchaudio also has Python code for all that braindecode uses, and takes that where it has no compiled part.
    """
    try:
        import_extra("torchaudio", "braindecode", _PURPOSE)
    except (OSError, RuntimeError, ImportError) as error:
        absent = sys.modules["torchaudio._extension"] = ModuleType("torchaudio._extension")
        vars(absent).update(_IS_TORCHAUDIO_EXT_AVAILABLE=False, fail_if_no_align=lambda function: function)
        try:
            importlib.import_module("torchaudio")
        except (OSError, RuntimeError, ImportError, AttributeError):
            del sys.modules[absent.__name__]
            raise InputError(
                f"braindecode needs torchaudio, and yours does not load beside your torch ({error}). Install both from "
                f"one index. For CPUs: pip install --force-reinstall torch torchaudio --index-url "
                f"https://download.pytorch.org/whl/cpu"
            ) from None
