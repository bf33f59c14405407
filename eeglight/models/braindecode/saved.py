"""What a checkpoint's `config.json` says about its network. No name in it is ever imported."""

from typing import Any

from eeglight.core.registry import Choice
from eeglight.core.settings import to_plain
from eeglight.models.braindecode import library
from eeglight.models.braindecode.encoders import ENCODERS, encoder_of
from eeglight.models.checkpoints import saved_config
from eeglight.signals.channels import canonical


def with_saved_sizes(name: str, settings: dict[str, Any], weights: str) -> dict[str, Any]:
    """Give each setting that is at its default the value that the checkpoint was built with."""
    declared, parameters, settings = library.describe(name).settings, library.parameters_of(name), dict(settings)
    for key, value in saved_config(weights).items():
        if key not in declared or key not in parameters or key.startswith("return_") or "drop" in key:
            continue  # the outputs and the dropout belong to the task
        if to_plain(settings.get(key, declared[key][1])) == to_plain(declared[key][1]):
            is_class = isinstance(parameters[key].default, type)
            settings[key] = str(value).rpartition(".")[2] if is_class else value
    if "hidden_norms" in declared:
        from eeglight.models.braindecode.as_published import has_hidden_norms

        settings["hidden_norms"] = settings.get("hidden_norms") or has_hidden_norms(weights)
    return settings


def input_notes(model: Choice, weights: str, channels: tuple[str, ...], sfreq: float) -> list[str]:
    """For a model whose input eeglight does not know, say how this signal differs from the checkpoint's."""
    if encoder_of(model):
        return []
    saved = saved_config(weights)
    notes = [f"The weights get z-scored signal, which may not be the scale that {model.name} was trained on."]
    if model.name in ENCODERS:
        notes.append("model.pretrained_input=true gives it the input of its pretraining.")
    if isinstance(rate := saved.get("sfreq"), int | float) and rate != sfreq:
        notes.append(f"They were trained at {rate:g} Hz, so set preprocess.sfreq={rate:g}.")
    names = tuple(canonical(str(one.get("ch_name"))) for one in saved.get("chs_info") or () if isinstance(one, dict))
    if names and names != channels:
        notes.append(f"They were trained on 'preprocess.channels=[{','.join(names)}]'.")
    return [" ".join(notes)]
