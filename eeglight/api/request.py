"""What a user asked for, checked before any data is read."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from eeglight.config.loading import Experiment, Kind, load_config, parse_overrides, shipped, users_settings
from eeglight.config.naming import word_for
from eeglight.config.schema import Config
from eeglight.core.errors import require
from eeglight.core.settings import flatten
from eeglight.core.yaml_text import read_yaml
from eeglight.models.base import MODELS

if TYPE_CHECKING:
    from eeglight.data.reading import Data

# Changing these continues a run rather than starting another.
_SAME_FOLDER = ("sweep.max_trials", "sweep.storage", "seeds", "permutations", "wandb", "train.checkpoint_s")


@dataclass(frozen=True)
class Request:
    kind: Literal["run", "sweep"]
    config: Config
    data: "Data"
    folder: Path
    overrides: dict[str, str] = field(default_factory=dict)
    """What the user changed, apart from where results are kept."""
    stated: tuple[str, ...] = ()
    """The keys that the user set, as overrides or in an experiment of their own."""


def make_request(
    kind: Literal["run", "sweep"],
    experiment: Experiment,
    overrides: Sequence[str | Mapping[str, Any]],
    data: "Data | None" = None,
    model: str | Callable[..., Any] | None = None,
    demo: bool = False,
    out: str | os.PathLike[str] | None = None,
    attached: Mapping[str, list[str]] | None = None,
) -> Request:
    changes = ({} if model is None else {"model": model_name(model)}) | parse_overrides(overrides)
    shelf: Kind = "sweeps" if kind == "sweep" else "experiments"
    config = load_config(experiment, changes, shelf, demo)
    for key, names in (attached or {}).items():  # they join those that the experiment names
        changes[key] = [*(attrgetter(key)(config) or ()), *names]
        config = config.with_overrides({key: changes[key]})
    config.check_metric()
    require(not (demo and data is not None), "--demo simulates its own data. Give either --demo or --data, not both.")

    from eeglight.data.reading import default_path
    from eeglight.runs.folder import default_folder
    from eeglight.simulation.simulate import demo_folder

    variations = {key: repr(value) for key, value in changes.items() if not key.startswith(_SAME_FOLDER)}
    if isinstance(experiment, Mapping):
        variations["file"] = repr(experiment)
    elif os.fspath(experiment) not in shipped("experiments") | shipped("sweeps"):
        variations["file"] = str(Path(experiment).resolve())
    if data is None:
        data = demo_folder(config.corpus.name) if demo else default_path(config.corpus.name)
    elif isinstance(data, str | os.PathLike):
        variations["data"] = str(Path(data).expanduser().resolve())
    elif isinstance(data, Sequence):
        variations["data"] = repr([getattr(recording, "name", None) for recording in data])
    folder = Path(out).expanduser() if out else default_folder(config.name, kind == "sweep", demo, variations)
    if isinstance(data, str | os.PathLike) and (corpus := Path(data).expanduser()).is_dir():
        require(folder.resolve() != corpus.resolve(), f"--out {folder} is the data's own folder. Name another.")
    stated = users_settings(experiment, shelf) | flatten(changes)
    own = {key: word_for(value) for key, value in stated.items() if not key.startswith(("wandb", "sweep.storage"))}
    return Request(kind, config, data, folder, own, (*flatten(_own_settings(experiment)), *flatten(changes)))


def _own_settings(experiment: Experiment) -> Mapping[str, Any]:
    if isinstance(experiment, Mapping):
        return experiment
    path = Path(experiment).expanduser()
    is_own = os.fspath(experiment) not in shipped("experiments") | shipped("sweeps") and path.is_file()
    tree = read_yaml(path) if is_own else {}
    return {} if "provenance" in tree else tree  # a run's own config.yaml lists every setting


def attachments(callbacks: Any, logger: Any) -> dict[str, Any]:
    """Return the overrides that give each fit these Lightning callbacks and loggers."""
    if not callbacks and not logger:
        return {}
    from lightning.pytorch import Callback
    from lightning.pytorch.loggers import Logger

    from eeglight.training.attachments import register_objects

    given = {"callbacks": (callbacks, Callback), "logger": (logger, Logger)}
    return {f"train.{key}": register_objects(objects, key, kind) for key, (objects, kind) in given.items() if objects}


def model_name(model: str | Callable[..., Any]) -> str:
    if isinstance(model, str):
        return model
    require(
        hasattr(model, "__name__"),
        "model= takes a class or function that builds a network from `signal`, since every fold needs a new one.",
    )
    name = f"own_{model.__name__.strip('<>')}"
    MODELS.register(name)(model)
    return name
