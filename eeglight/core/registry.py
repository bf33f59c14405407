"""Named, swappable parts: models, corpora, transforms, recipes.

A part is a class or function whose keyword-only parameters are its settings. The signatures of the shipped parts are
copied into `catalogue.py` by `make catalogue`, so that listing them or checking a config imports no torch.
"""

import dataclasses
import importlib
import inspect
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from eeglight.core.catalogue import CATALOGUE, MODULES
from eeglight.core.errors import InputError, unknown
from eeglight.core.progress import say
from eeglight.core.settings import build_settings

Factory = TypeVar("Factory", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_PROVIDERS = {"model": {"braindecode.": "eeglight.models.braindecode.provider"}}
"""Names with these prefixes stand for parts of other libraries. The module has `describe`, `build` and `version`."""


@dataclasses.dataclass(frozen=True)
class Choice:
    """A part's name with all its settings, as one section of a config holds them."""

    name: str
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)


class Description(NamedTuple):
    """What is known of a part without importing it. `settings` gives each setting's type and default."""

    module: str
    summary: str
    settings: dict[str, tuple[Any, Any]]


class Registry:
    """The parts of one kind: those that the modules in `packages` register, and users' own."""

    def __init__(self, kind: str, *packages: str) -> None:
        self.kind = kind
        self._packages = packages
        self._loaded: dict[str, Callable[..., Any]] = {}
        self._schemas: dict[str, type] = {}

    def register(self, name: str) -> Callable[[Factory], Factory]:
        """A user's part wins over a shipped one of the same name, so shipping a new part breaks no program."""

        def add(factory: Factory) -> Factory:
            if self._is_shipped(factory) and name in self.users_own():
                return factory
            if name in CATALOGUE.get(self.kind, ()) and not self._is_shipped(factory) and name not in self.users_own():
                say(f"Your own {self.kind} '{name}' is used in place of eeglight's {self.kind} of that name.")
            self._loaded[name] = factory
            self._schemas.pop(name, None)
            return factory

        return add

    def names(self) -> list[str]:
        return sorted({*self._catalogued, *self._loaded})

    def users_own(self) -> dict[str, Callable[..., Any]]:
        """Return the parts that a worker process cannot find by itself."""
        return {name: factory for name, factory in self._loaded.items() if not self._is_shipped(factory)}

    def shipped_among(self, objects: Iterable[Any]) -> list[str]:
        """Return the names of the shipped parts from whose modules these classes or functions come."""
        modules = {one.__module__ for one in objects if isinstance(one, type) or inspect.isfunction(one)}
        return sorted(name for name, part in self._catalogued.items() if part.module in modules)

    def load(self, name: str) -> Callable[..., Any]:
        self._check(name)
        if name not in self._loaded:
            importlib.import_module(self._catalogued[name].module)
        return self._loaded[name]

    def provider(self, name: str) -> ModuleType | None:
        """Return the module that stands for the library of this part, if it is another library's."""
        for prefix, module in _PROVIDERS.get(self.kind, {}).items():
            if isinstance(name, str) and name.startswith(prefix) and name not in self._loaded:
                return importlib.import_module(module)
        return None

    def describe(self, name: str) -> Description:
        if provider := self.provider(name):
            return provider.describe(name)
        self._check(name)
        if name not in self._loaded:
            return self._catalogued[name]
        factory = self._loaded[name]
        settings = _declared_settings(factory) if self._is_shipped(factory) else _settings_of_users_code(factory)
        summary = (factory.__doc__ or "").strip().partition("\n")[0]
        return Description(getattr(factory, "__module__", ""), summary, settings)

    def choose(self, name: str, values: Mapping[str, Any] | None = None) -> Choice:
        """Check `values` against the part's settings, and fill in its defaults."""
        if not self.provider(name):
            self._check(name)
        if name not in self._schemas:
            self._schemas[name] = _schema(name, self.describe(name).settings)
        return Choice(name, dict(vars(build_settings(self._schemas[name], values, self.kind))))

    def build(self, choice: Choice, *args: Any) -> Any:
        if provider := self.provider(choice.name):
            return provider.build(choice, *args)
        return self.load(choice.name)(*args, **choice.settings)

    def modules(self) -> list[str]:
        """Return the modules that may register shipped parts."""
        return sorted(
            f"{package}.{path.stem}"
            for package in self._packages
            for path in _ROOT.joinpath(*package.split(".")).glob("[!_]*.py")
        )

    def _check(self, name: str) -> None:
        if not isinstance(name, str) or name not in self.names():
            raise InputError(
                f"{unknown(self.kind, name, self.names())} For a {self.kind} of your own, give the name under which "
                f"you registered it. A command also needs its file, as --plugin FILE."
            )

    def _is_shipped(self, factory: Callable[..., Any]) -> bool:
        return getattr(factory, "__module__", "").rpartition(".")[0] in self._packages

    @cached_property
    def _catalogued(self) -> dict[str, Description]:
        """Return the catalogued parts.

        A module that is not yet in the catalogue is imported, so a new file works at once.
        """
        present = self.modules()
        for module in (module for module in present if module not in MODULES):
            importlib.import_module(module)
        return {name: Description(*part) for name, part in CATALOGUE.get(self.kind, {}).items() if part[0] in present}


def _schema(name: str, settings: dict[str, tuple[Any, Any]]) -> type:
    fields = [
        (key, kind, dataclasses.field(default_factory=partial(deepcopy, default)))
        for key, (kind, default) in settings.items()
    ]
    return dataclasses.make_dataclass(name, fields)


def _declared_settings(factory: Callable[..., Any]) -> dict[str, tuple[Any, Any]]:
    parameters = inspect.signature(factory).parameters.values()
    return {p.name: (p.annotation, p.default) for p in parameters if p.kind == p.KEYWORD_ONLY}


def _settings_of_users_code(factory: Callable[..., Any]) -> dict[str, tuple[Any, Any]]:
    """Return every parameter after the first whose default a config can hold."""
    parameters = list(parameters_of(factory).values())[1:]
    plain = bool | int | float | str | tuple | list | dict | None
    return {p.name: (Any, p.default) for p in parameters if isinstance(p.default, plain)}


def parameters_of(factory: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Return a factory's parameters. A class that takes `**settings` also has the keyword settings of its parents."""
    parameters = dict(inspect.signature(factory).parameters)
    inits = [vars(kind)["__init__"] for kind in getattr(factory, "__mro__", ()) if "__init__" in vars(kind)]
    for own, inherited in pairwise(inspect.signature(init).parameters.values() for init in inits):
        if not any(p.kind == p.VAR_KEYWORD for p in own):
            break
        parameters |= {p.name: p for p in inherited if p.default is not p.empty and p.name not in parameters}
    return parameters
