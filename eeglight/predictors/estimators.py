"""Fitting, asking and storing scikit-learn classifiers."""

import io
import json
import sys
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import InputError, listing
from eeglight.data.windows import Windows, even_weights

# Beyond what skops trusts by itself: trees, which hold only arrays.
_TREES = ("sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor", "sklearn.tree._tree.Tree")


def fit_estimator(estimator: Any, inputs: np.ndarray, train: Windows, balance: str | None, seed: int) -> None:
    from sklearn.utils.validation import has_fit_parameter

    estimator.set_params(**{key: seed for key in estimator.get_params() if key.endswith("random_state")})
    per_window = {"groups": train.unit} if has_fit_parameter(estimator, "groups") else {}
    rows = np.arange(len(train))
    if balance and has_fit_parameter(estimator, "sample_weight"):
        per_window["sample_weight"] = even_weights(train, train.label.max() + 1)[train.label]
    elif balance:
        rng = np.random.default_rng(seed)
        classes = [rng.permutation(rows[train.label == label]) for label in np.unique(train.label)]
        rows = np.sort(np.concatenate([members[: min(map(len, classes))] for members in classes]))
    extra = {name: values[rows] for name, values in per_window.items()}
    estimator.fit(inputs.reshape(len(inputs), -1)[rows], train.label[rows], **extra)


def estimator_logits(estimator: Any, inputs: np.ndarray, n_classes: int) -> np.ndarray:
    """Log probabilities, or margins where the estimator has none. A class that it never saw gets no mass."""
    table = inputs.reshape(len(inputs), -1)
    if hasattr(estimator, "predict_proba"):
        known = np.log(np.maximum(estimator.predict_proba(table), 1e-30))
    elif (known := estimator.decision_function(table)).ndim == 1:
        known = np.stack([np.zeros_like(known), known], axis=1)
    logits = np.full((len(table), n_classes), known.min(axis=1, keepdims=True) - 50, np.float32)
    logits[:, estimator.classes_] = known
    return logits


def save_estimator(estimator: Any, path: Path) -> None:
    import skops.io

    skops.io.dump(estimator, path, compression=zipfile.ZIP_DEFLATED)


def load_estimator(path: Path) -> Any:
    import skops.io

    content = _with_todays_modules(path)
    needed = skops.io.get_untrusted_types(data=content)
    if foreign := [name for name in needed if name not in _TREES and not _is_our_estimator(name)]:
        raise InputError(f"{path} asks for types that eeglight does not load from a file: {listing(foreign)}.")
    return skops.io.loads(content, trusted=needed)


def _with_todays_modules(path: Path) -> bytes:
    """A skops file names each class with its module. Ours are looked up by name, so their modules may move."""
    ours = {
        name: module.__name__
        for module in [module for name, module in sys.modules.items() if name.startswith("eeglight.models.")]
        for name in vars(module)
        if _is_our_estimator(f"{module.__name__}.{name}")
    }

    def relocate(node: dict[str, Any]) -> dict[str, Any]:
        is_ours = str(node.get("__module__")).startswith("eeglight.models.") and node.get("__class__") in ours
        return node | {"__module__": ours[node["__class__"]]} if is_ours else node

    content = io.BytesIO()
    with zipfile.ZipFile(path) as stored, zipfile.ZipFile(content, "w") as rewritten:
        for name in stored.namelist():
            member = stored.read(name)
            is_schema = name == "schema.json"
            rewritten.writestr(name, json.dumps(json.loads(member, object_hook=relocate)) if is_schema else member)
    return content.getvalue()


def _is_our_estimator(name: str) -> bool:
    """Defined in one of eeglight's model files, not merely imported there."""
    module, _, attribute = name.rpartition(".")
    found = getattr(sys.modules.get(module), attribute, None) if module.startswith("eeglight.models.") else None
    return isinstance(found, type) and found.__module__ == module and hasattr(found, "get_params")
