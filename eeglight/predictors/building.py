"""Building a predictor from its blueprint, and loading a stored one."""

import random
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import InputError
from eeglight.core.files import check_format, read_json
from eeglight.core.named_files import with_stored_files
from eeglight.core.registry import Choice, Registry
from eeglight.models.base import FRONTS, MODELS
from eeglight.models.build import build_model
from eeglight.models.ensemble_plan import EnsemblePlan
from eeglight.predictors.base import FORMAT, Predictor
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.classical.estimator import EstimatorPredictor
from eeglight.predictors.classical.in_context import InContextPredictor
from eeglight.predictors.ensemble.predictor import Ensemble, Factory
from eeglight.predictors.network import NetworkPredictor
from eeglight.scoring.calibration import Calibration
from eeglight.signals.input_spec import InputSpec
from eeglight.transforms.base import TRANSFORMS
from eeglight.transforms.input_path import InputPath

_KINDS: tuple[Any, ...] = (NetworkPredictor, InContextPredictor, EstimatorPredictor)


def build_predictor(blueprint: Blueprint) -> Predictor:
    path = InputPath(blueprint.signal, blueprint.transforms, blueprint.interpolates)
    built = build_model(blueprint.model, blueprint.front, path.output)
    if isinstance(built, EnsemblePlan):
        return Ensemble(blueprint, built, Factory(build_seeded, load_predictor))
    for kind in _KINDS:
        if kind.accepts(built):
            return kind(blueprint, path, built)
    raise InputError(
        f"The model '{blueprint.model.name}' returned a {type(built).__name__}. It must return a torch.nn.Module, or "
        f"eeglight.Classical(features, estimator)."
    )


def build_seeded(blueprint: Blueprint, seed: int, threads: int) -> Predictor:
    """Build a predictor whose first weights depend on the seed alone. A model that needs no torch imports none."""
    seeded = "torch" in sys.modules
    if seeded:
        sys.modules["torch"].manual_seed(seed)
        sys.modules["torch"].set_num_threads(threads)
    random.seed(seed)
    np.random.seed(seed)
    predictor = build_predictor(blueprint)
    return predictor if seeded or "torch" not in sys.modules else build_seeded(blueprint, seed, threads)


def load_predictor(folder: Path, stored_files: Mapping[str, Path] | None = None) -> Predictor:
    """Load what `Predictor.save` wrote. `stored_files` gives copies to use for the files that settings name."""
    if not (stored := read_json(folder / "model.json")):
        raise InputError(f"{folder} holds no readable model. Repeat the command that made it.")
    check_format(stored, FORMAT, folder / "model.json")
    stored = {"transforms": [{"name": "scale", "settings": {}}]} | stored  # format 1 always had a scaler, and no more

    def choose(registry: Registry, part: dict[str, Any]) -> Choice:
        return registry.choose(part["name"], with_stored_files(part["settings"], stored_files or {}))

    blueprint = Blueprint(
        model=choose(MODELS, stored["model"]),
        signal=InputSpec.from_plain(stored["signal"]),
        front=stored["front"] and choose(FRONTS, stored["front"]),
        transforms=tuple(choose(TRANSFORMS, part) for part in stored["transforms"]),
        interpolates=bool(stored.get("interpolates")),
    )
    try:
        predictor = build_predictor(blueprint)
    except FileNotFoundError as error:
        raise InputError(
            f"The model '{blueprint.model.name}' reads the file {error.filename}, which is gone. Put it back. An "
            f"export carries its own copy of such a file if a setting of the model names it."
        ) from None
    predictor.load_learned(folder)
    predictor.calibration = Calibration.from_plain(stored.get("calibration"))
    return predictor
