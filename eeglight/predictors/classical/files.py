"""Storing scikit-learn estimators with skops, which runs no code from a file."""

import io
import json
import sys
import zipfile
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError, listing

# Beyond what skops trusts by itself: trees, which hold only arrays.
_TREES = ("sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor", "sklearn.tree._tree.Tree")


def save_estimator(estimator: Any, path: Path) -> None:
    import skops.io

    skops.io.dump(estimator, path, compression=zipfile.ZIP_DEFLATED)


def load_estimator(path: Path, like: Any) -> Any:
    """Load an estimator.

    `like` is the unfitted estimator that the model's own code builds, and its types are trusted.
    """
    import skops.io

    content = _with_todays_modules(path)
    needed = skops.io.get_untrusted_types(data=content)
    foreign = {name for name in needed if name not in _TREES and not _is_our_estimator(name)}
    if foreign and (foreign := foreign - set(skops.io.get_untrusted_types(data=skops.io.dumps(like)))):
        raise InputError(f"{path} asks for types that eeglight does not load from a file: {listing(sorted(foreign))}.")
    return skops.io.loads(content, trusted=needed)


def _with_todays_modules(path: Path) -> bytes:
    """Update the module names in a skops file. Our classes are looked up by name, so they may move to other modules."""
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
    """Tell whether a class is defined in one of eeglight's model files, and not merely imported there."""
    module, _, attribute = name.rpartition(".")
    found = getattr(sys.modules.get(module), attribute, None) if module.startswith("eeglight.models.") else None
    return isinstance(found, type) and found.__module__ == module and hasattr(found, "get_params")
