"""The reference pages of the site, generated from the code."""

import argparse
import dataclasses
import inspect
import json
import logging
from collections.abc import Iterable
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import griffe

import eeglight
from eeglight.cli import main
from eeglight.config.schema import REGISTRIES, SECTIONS, Basics
from eeglight.core.registry import Registry
from eeglight.core.settings import to_plain
from eeglight.models.start import Start
from eeglight.study.launchers.cluster import Cluster

_LOG = logging.getLogger("mkdocs.reference")  # a warning here fails a strict build
_CLUSTER = "The file of --cluster"
_RETURNED = (
    "api.model.Model",
    "deploy.live.Stream",
    "api.result.Run",
    "api.predict.Predicted",
    "corpora.recording.Labels",
)
_TYPES = {int: "whole number", float: "number", bool: "true or false", str: "text", NoneType: "`null`", Any: "any"}
_SHARED = {
    "c": "The SVM's penalty on errors.",
    "dropout": "The share of units that are dropped at random in training.",
    "frame_s": "The length of a frame, in seconds.",
    "heads": "The number of attention heads.",
    "hidden": "The number of units in each hidden layer.",
    "log": "Take the logarithm of the features that measure size or power.",
    "sequence": "The number of consecutive windows that it reads at once.",
}
"""Settings that mean the same in every model, unless its docstring says more."""
_PART_PAGES = {
    "models": ("Models", ("model", "front")),
    "corpora": ("Corpus readers", ("corpus",)),
    "transforms": ("Transforms and recipes", ("transform", "recipe")),
}


class ExampleAsCode(griffe.Extension):
    """Griffe shows a section as code only under the heading `Examples`."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")


def pages() -> dict[str, str]:
    blocks = {"python": _python(), "commands": _commands(), "settings": settings()}
    for name, (title, kinds) in _PART_PAGES.items():
        blocks[name] = [f"# {title}", *(block for kind in kinds for block in _parts(kind, REGISTRIES[kind]))]
    return {f"reference/{name}.md": "\n\n".join(content) for name, content in blocks.items()}


def _python() -> list[str]:
    blocks = ["# Python reference", "Import these names from `eeglight`. [The guide](../python.md) shows them at work."]
    names = [name for name in eeglight.__all__ if name != "networks"]
    public = sorted(names, key=lambda name: (name[0].isupper(), name.startswith("register"), name))
    for name in public:
        if "Example" not in (getattr(eeglight, name).__doc__ or ""):
            _LOG.warning(f"The docstring of eeglight.{name} has no example.")
    paths = [
        *(f"{getattr(eeglight, name).__module__.removeprefix('eeglight.')}.{name}" for name in public),
        *_RETURNED,
        "networks",
    ]
    return [*blocks, *(f"::: eeglight.{path}" for path in paths)]


def _commands() -> list[str]:
    blocks = ["# Commands", "`eeglight COMMAND --help` prints the same text."]
    for name in main.command_names():
        parser = main.parser_for(name)
        parser.formatter_class = lambda prog: argparse.HelpFormatter(prog, width=100)
        usage = parser.format_usage().removeprefix("usage: ").replace("\n" + " " * len("usage: "), "\n")
        rows = [(f"`{_argument(action)}`", _sentence(action.help or "")) for action in parser._actions[1:]]
        blocks += [f"## eeglight {name}", parser.description or "", f"```\n{usage}```"]
        blocks.append(_table(("Argument", "Meaning"), rows))
    return blocks


def _argument(action: argparse.Action) -> str:
    value = action.metavar or (", ".join(action.choices) if action.choices else action.dest.upper())
    return " ".join([*action.option_strings, *([str(value)] if action.nargs != 0 else [])])


def settings() -> list[str]:
    blocks = [
        "# Settings",
        "Set any of these in a YAML file, or as `key=value` on the command line: see [configs](../configs.md). An "
        "experiment may change the defaults below. [Models](models.md), [corpora](corpora.md) and "
        "[transforms and recipes](transforms.md) have settings of their own.",
    ]
    package = griffe.load("eeglight")
    for section, schema in {"": Basics, "model": Start, **SECTIONS, _CLUSTER: Cluster}.items():
        source, rows = package[f"{schema.__module__.removeprefix('eeglight.')}.{schema.__name__}"], []
        prefix = "" if section in ("", _CLUSTER) else f"{section}."
        for field in dataclasses.fields(schema):
            key, docstring = prefix + field.name, source.all_members[field.name].docstring
            if not docstring:
                _LOG.warning(f"The setting {key} has no docstring.")
            default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
            rows.append(_setting(key, field.type, default, docstring.value if docstring else ""))
        blocks += [
            f"## {section or 'General'}",
            source.docstring.value if source.docstring else "",
            _settings_table(rows),
        ]
    return blocks


def _parts(kind: str, registry: Registry) -> list[str]:
    blocks = []
    for name in registry.names():
        text, meanings = _split_docstring(inspect.getdoc(registry.load(name)) or "")
        prefix = "" if kind == "transform" else f"{kind}."
        settings = registry.describe(name).settings
        meanings = {key: "See above." for key in settings if f"`{key}`" in text} | _SHARED | meanings
        for key in settings.keys() - meanings.keys():
            _LOG.warning(f"The docstring of the {kind} {name} does not describe its setting {key}.")
        rows = [_setting(prefix + key, *declared, meanings.get(key, "")) for key, declared in settings.items()]
        title = f"transforms=[{name}]" if kind == "transform" else f"{kind}={name}"
        blocks += [f"## `{title}`", text, _settings_table(rows) if rows else "It has no settings."]
    return blocks


def _split_docstring(docstring: str) -> tuple[str, dict[str, str]]:
    """Return the running text, and the meaning of each argument. One entry may be for several: `a, b: ...`."""
    text, _, arguments = docstring.partition("\nArgs:\n")
    meanings: dict[str, str] = {}
    names: list[str] = []
    for line in arguments.splitlines():
        if line[:1].strip():
            break
        if line[4:5].strip():
            head, _, line = line.partition(":")
            names = [name.strip() for name in head.split(",")]
        meanings |= {name: f"{meanings.get(name, '')} {line.strip()}" for name in names}
    return text, meanings


def _setting(key: str, kind: Any, default: Any, meaning: str) -> tuple[str, ...]:
    shown = default if isinstance(default, str) and default else json.dumps(to_plain(default))
    return f"`{key}`", _in_words(kind), f"`{shown}`", meaning


def _in_words(kind: Any) -> str:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        return ", ".join(f"`{value}`" for value in arguments)
    if origin in (Union, UnionType):
        return " or ".join(map(_in_words, arguments))
    return "list" if origin in (list, tuple) else "mapping" if origin is dict else _TYPES[kind]


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:].replace("%%", "%") + "." * (text[-1:] not in ".")


def _settings_table(rows: Iterable[tuple[str, ...]]) -> str:
    return _table(("Setting", "Values", "Default", "Meaning"), rows)


def _table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [headings, ("---",) * len(headings), *rows]
    return "\n".join("| " + " | ".join(_cell(text) for text in line) + " |" for line in lines)


def _cell(text: str) -> str:
    """Outside code, `<corpus>` would be read as HTML."""
    pieces = " ".join(text.split()).split("`")
    return "`".join(
        piece if n % 2 else piece.replace("<", "&lt;").replace("|", "\\|") for n, piece in enumerate(pieces)
    )
