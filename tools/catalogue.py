"""Copy the signatures of the shipped parts into `eeglight/core/catalogue.py`. `make catalogue` runs this."""

import importlib
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from eeglight.config.schema import REGISTRIES
from eeglight.core.errors import InputError
from eeglight.core.registry import Registry
from eeglight.models.base import MODELS
from eeglight.models.traits import traits_of
from eeglight.signals.input_spec import InputSpec
from eeglight.simulation.simulate import SIMULATORS

PATH = Path(__file__).parents[1] / "eeglight" / "core" / "catalogue.py"
_SIGNAL = InputSpec(("Fp1", "Fp2", "F3", "F4", "C3", "C4", "T7", "T8", "P3", "P4", "O1", "O2"), 128, 512, ("a", "b"))
_HEAD = '''"""The module, summary and settings of each shipped part. `make catalogue` writes this file."""

from typing import Any, Literal

'''


def catalogue_text() -> str:
    registries = [registry for registry in (*REGISTRIES.values(), SIMULATORS) if registry.modules()]
    modules = sorted({module for registry in registries for module in registry.modules()})
    for module in modules:
        importlib.import_module(module)
    lines = ["CATALOGUE: dict[str, dict[str, Any]] = {"]
    for registry in registries:
        lines += [f"    {registry.kind!r}: {{", *_parts(registry), "    },"]
    lines += ["}", "MODULES = {", *(f"    {module!r}," for module in modules), "}"]
    models = [name for name in MODELS.names() if name not in MODELS.users_own() and _takes_features(name)]
    lines += ["MODELS_WITH_FEATURES = {", *(f"    {name!r}," for name in models), "}"]
    return _HEAD + "\n".join(lines) + "\n"


def _takes_features(name: str) -> bool:
    """Tell whether a model may cache features. Only a network that takes an ordinary signal as it is cannot."""
    try:
        built = MODELS.build(MODELS.choose(name), _SIGNAL)
    except InputError:
        return True
    return not hasattr(built, "forward") or traits_of(built).features is not None


def _parts(registry: Registry) -> list[str]:
    lines = []
    for name in (name for name in registry.names() if name not in registry.users_own()):
        registry.load(name)
        module, summary, settings = registry.describe(name)
        typed = ", ".join(f"{key!r}: ({_source(kind)}, {default!r})" for key, (kind, default) in settings.items())
        lines.append(f"        {name!r}: ({module!r}, {summary!r}, {{{typed}}}),")
    return lines


def _source(kind: Any) -> str:
    """A type as it is written in an annotation."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        return f"Literal[{', '.join(map(repr, arguments))}]"
    if origin in (Union, UnionType):
        return " | ".join(map(_source, arguments))
    if origin:
        return f"{origin.__name__}[{', '.join(map(_source, arguments))}]"
    return {NoneType: "None", ...: "..."}.get(kind) or kind.__name__


if __name__ == "__main__":
    PATH.write_text(catalogue_text(), encoding="utf-8")
