"""The Lightning callbacks and loggers that a user attaches to each fit, by name or as objects."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback, callbacks, loggers

from eeglight.core import components
from eeglight.core.errors import import_extra, require
from eeglight.training.settings import CALLBACKS, LOGGERS, TrainSettings

# Lightning opens any URL that it is given as a path, and a config must send nothing anywhere.
_PLACES = ("dirpath", "filename", "save_dir", "version", "sub_dir")


def callbacks_for(settings: TrainSettings) -> list[Callback]:
    library = {name: getattr(callbacks, name) for name in CALLBACKS if hasattr(callbacks, name)}
    built = [_build(one, "train.callbacks", library, Callback) for one in settings.callbacks]
    require(
        settings.patience is None
        or settings.monitor is None
        or not any(isinstance(one, callbacks.StochasticWeightAveraging) for one in built),
        "StochasticWeightAveraging hands over its weights after the last epoch, and early stopping would lose them. "
        "Set train.patience=null.",
    )
    return built


def loggers_for(settings: TrainSettings, folder: Path, stage: str) -> list[loggers.Logger]:
    """Return the loggers of one training. Those that write files get a folder for each fit and stage."""
    library, built = {name: getattr(loggers, name) for name in LOGGERS}, []
    for one in settings.logger or ():
        if components.name_of(one) == "TensorBoardLogger":
            import_extra("tensorboard", "tensorboard", "train.logger=tensorboard")
        logger = _build(one, "train.logger", library, loggers.Logger, save_dir=str(folder / "logs"))
        if isinstance(logger, loggers.CSVLogger | loggers.TensorBoardLogger):
            is_shared = Path(logger.save_dir) != folder / "logs"
            logger._name = str(Path(logger.name, folder.name, stage)) if is_shared else stage  # it has no setter
        built.append(logger)
    return built


def _build(component: components.Component, key: str, library: dict[str, Any], kind: type, **usual: Any) -> Any:
    factory, fixed = components.find(component, key, library), () if components.is_own(component) else _PLACES
    built = components.build(factory, component, key, fixed=fixed, **usual)
    require(
        isinstance(built, kind), f"{key}: '{components.name_of(component)}' must build a Lightning {kind.__name__}."
    )
    return built


def register_objects(given: Any, argument: str, kind: type) -> list[str]:
    """Register what `callbacks=` or `logger=` was given, and return the names by which a config knows it."""
    objects = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    names: list[str] = []
    for one in objects:
        require(
            isinstance(one, kind),
            f"{argument}= takes Lightning {kind.__name__} objects, and got {one!r}. A name goes into train.{argument}.",
        )
        name = f"own_{type(one).__name__}"
        names.append(f"{name}_{len(names) + 1}" if name in names else name)
        components.COMPONENTS.register(names[-1])(_Copies(one))
    return names


@dataclass
class _Copies:
    """Gives each fit a copy, because a callback such as `EarlyStopping` remembers the fit that it has seen."""

    original: Any

    def __call__(self) -> Any:
        return copy.deepcopy(self.original)
