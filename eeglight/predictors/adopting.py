"""Turning a module that a recipe has built or trained into a predictor, which can be stored and loaded again."""

from dataclasses import replace
from typing import Any

import torch

from eeglight.core.errors import InputError
from eeglight.core.registry import Choice
from eeglight.models.base import MODELS
from eeglight.predictors.building import build_predictor
from eeglight.predictors.fold_context import FoldContext
from eeglight.predictors.network import NetworkPredictor


def adopt(fold: FoldContext, module: torch.nn.Module) -> NetworkPredictor:
    """Return a predictor with the module's weights, and with the transforms of the fold's `datamodule`.

    A run folder holds weights and no code. So the module must be what the experiment's model builds, or what its own
    registered class builds, and that is checked on a batch.
    """
    blueprint, names = fold.blueprint(None, None, fold.settings), MODELS.users_own()
    own = [_choice(name, module) for name, factory in names.items() if factory is type(module)]
    for candidate in (blueprint, *(replace(blueprint, model=choice, front=None) for choice in own)):
        predictor = build_predictor(candidate)
        if isinstance(predictor, NetworkPredictor) and _takes_over(predictor, module, fold):
            return predictor
    raise InputError(
        f"The recipe gave a {type(module).__name__}, which could not be built again when it is loaded. Start from "
        f"fold.build(), or register its class with eeglight.register_model. That class must take `signal`, and keep "
        f"each of its settings under the same name as an attribute or in its hparams."
    )


def _choice(name: str, module: Any) -> Choice:
    kept = {**getattr(module, "hparams", {}), **vars(module)}
    return MODELS.choose(name, {key: kept[key] for key in MODELS.describe(name).settings if key in kept})


def _takes_over(predictor: NetworkPredictor, module: torch.nn.Module, fold: FoldContext) -> bool:
    if type(predictor.network) is not type(module):
        return False
    try:
        predictor.network.load_state_dict(module.cpu().state_dict())
    except RuntimeError:
        return False
    predictor.fit_transforms(fold, fold.train)
    inputs = torch.from_numpy(predictor.path.reader(fold.source)(fold.train[:1]))
    run = predictor.takes.sequence
    inputs = inputs.expand(2, *([run] if run else []), *inputs.shape[1:])
    with torch.no_grad():
        return torch.allclose(predictor.network.eval()(inputs), module.eval()(inputs), 1e-4, 1e-5, equal_nan=True)
