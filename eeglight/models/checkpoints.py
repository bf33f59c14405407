"""Trained weights as Hugging Face lays them out: a safetensors file and `config.json`, in a folder or on the hub."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError, import_extra, listing, require
from eeglight.core.files import read_json

_WEIGHTS, _CONFIG = "model.safetensors", "config.json"
_HUB_ID = re.compile(r"(?P<repo>\w[\w.-]*/\w[\w.-]*?)(?:/(?P<file>[\w.-]+\.safetensors))?(?:@(?P<revision>[\w.-]+))?")
_PINNED = re.compile(r".+@[0-9a-f]{40}")
_FILE_SUFFIXES = (".safetensors", ".eeglight", ".pt", ".pth", ".bin", ".ckpt")


def pinned(text: str) -> str:
    """Return a name for these weights that will mean the same later: a hub id gets its commit, a folder its path."""
    if (path := Path(text).expanduser()).exists():
        return str(path.absolute()) if path.is_dir() else text
    if _PINNED.fullmatch(text) or not (found := _HUB_ID.fullmatch(text)) or found["repo"].endswith(_FILE_SUFFIXES):
        return text
    return f"{text.partition('@')[0]}@{_from_hub(text).parent.name}"  # the hub's cache has a folder for each commit


def weights_path(text: str) -> Path:
    """Return the file that a path or a pinned hub id stands for."""
    path = Path(text).expanduser()
    if not path.is_dir():
        return _from_hub(text) if _is_on_hub(text) else path
    files = [path / _WEIGHTS] if (path / _WEIGHTS).is_file() else sorted(path.glob("*.safetensors"))
    require(
        len(files) == 1,
        f"model.weights={text} must hold one safetensors file, and it holds "
        f"{listing(file.name for file in files) or 'none'}. Name the file itself.",
    )
    return files[0]


def saved_config(text: str) -> dict[str, Any]:
    """Return the arguments that the network was built with, as far as they are known. A single file has none."""
    try:
        path = _from_hub(text, _CONFIG) if _is_on_hub(text) else Path(text).expanduser() / _CONFIG
    except InputError:
        return {}  # a stored run must open without the hub; a new one says what is wrong when it reads the weights
    return read_json(path) or {}


def _is_on_hub(text: str) -> bool:
    return bool(_PINNED.fullmatch(text) and _HUB_ID.fullmatch(text)) and not Path(text).exists()


@cache
def _from_hub(text: str, file: str | None = None) -> Path:
    hub, found = import_extra("huggingface_hub", "braindecode", "A hub id in model.weights"), _HUB_ID.fullmatch(text)
    assert found
    file = file or found["file"] or _WEIGHTS
    try:
        return Path(hub.hf_hub_download(found["repo"], file, revision=found["revision"]))
    except Exception as error:  # its errors differ between its versions, and with the HTTP library under it
        reason = str(error.__cause__ or error).strip().partition("\n")[0][:200]
        raise InputError(
            f"model.weights={text} is not a folder on this machine, and Hugging Face did not give its {file} "
            f"({reason}). Check the name. Some weights, such as REVE's, need you to accept their terms on their page "
            f"and then run `hf auth login`. Without a network, download them on another machine with `hf download "
            f"{found['repo']} --local-dir DIR`, and set model.weights=DIR."
        ) from None
