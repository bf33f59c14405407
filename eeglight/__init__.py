"""EEG deep-learning studies whose numbers can be trusted.

The names in `__all__` and in `eeglight.networks` are the public interface. Everything else is private, and may change
in any release.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eeglight.api.decoder import Decoder
    from eeglight.api.evaluate import evaluate
    from eeglight.api.model import load_model
    from eeglight.api.predict import predict
    from eeglight.api.result import load_run
    from eeglight.api.studies import run, sweep
    from eeglight.core.components import register_component
    from eeglight.core.errors import InputError
    from eeglight.corpora.corpus import Corpus, register_corpus
    from eeglight.corpora.recording import Recording
    from eeglight.models.base import Classical, View, register_model
    from eeglight.predictors.base import Outcome
    from eeglight.predictors.recipe import register_recipe
    from eeglight.predictors.training_fold import TrainingFold
    from eeglight.signals.input_spec import Features, InputSpec
    from eeglight.training.classifier import EEGClassifier
    from eeglight.training.data_module import EEGDataModule
    from eeglight.transforms.base import Transform, register_transform

__version__ = "0.1.0"
__all__ = [
    "Classical",
    "Corpus",
    "Decoder",
    "EEGClassifier",
    "EEGDataModule",
    "Features",
    "InputError",
    "InputSpec",
    "Outcome",
    "Recording",
    "TrainingFold",
    "Transform",
    "View",
    "evaluate",
    "load_model",
    "load_run",
    "predict",
    "register_component",
    "register_corpus",
    "register_model",
    "register_recipe",
    "register_transform",
    "run",
    "sweep",
]

_HOMES = {
    "Classical": "models.base",
    "Corpus": "corpora.corpus",
    "Decoder": "api.decoder",
    "EEGClassifier": "training.classifier",
    "EEGDataModule": "training.data_module",
    "Features": "signals.input_spec",
    "InputError": "core.errors",
    "InputSpec": "signals.input_spec",
    "Outcome": "predictors.base",
    "Recording": "corpora.recording",
    "TrainingFold": "predictors.training_fold",
    "Transform": "transforms.base",
    "View": "models.base",
    "evaluate": "api.evaluate",
    "load_model": "api.model",
    "load_run": "api.result",
    "predict": "api.predict",
    "register_component": "core.components",
    "register_corpus": "corpora.corpus",
    "register_model": "models.base",
    "register_recipe": "predictors.recipe",
    "register_transform": "transforms.base",
    "run": "api.studies",
    "sweep": "api.studies",
}


def __getattr__(name: str) -> Any:
    """Import a name on first use, because torch and Lightning take seconds to import."""
    if name == "networks":
        return importlib.import_module("eeglight.networks")
    if name not in _HOMES:
        raise AttributeError(f"module 'eeglight' has no attribute '{name}'")
    return getattr(importlib.import_module(f"eeglight.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
