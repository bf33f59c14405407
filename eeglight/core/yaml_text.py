"""Reading the YAML that people write, within limits, and without running any of it."""

import codecs
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from eeglight.core.errors import InputError, require
from eeglight.core.progress import say

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000


class _Loader(yaml.SafeLoader):
    """YAML 1.2's scalars: `1e-3` is a number, while `007`, `no` and `12:30` stay text. Repeated keys are errors."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012
    _depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._depth += 1
        require(self._depth <= MAX_DEPTH, f"it is nested more than {MAX_DEPTH} levels deep")
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            name = key.value if isinstance(key, yaml.ScalarNode) else id(key)
            require(name not in seen, f"line {key.start_mark.line + 1} repeats the key '{name}'; keep one")
            seen.add(name)
        return super().construct_mapping(node, deep)


class _Dumper(yaml.SafeDumper):
    """Quotes whatever either version of YAML would not read as text."""


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|None|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]*)",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)",
    "merge": "<<",
}.items():
    for _side in (_Loader, _Dumper):
        _side.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), None)


def dump_yaml(content: dict[str, Any]) -> str:
    return yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=120)


def parse_yaml(text: str, where: str) -> Any:
    try:
        content = yaml.load(text, _Loader)
        _check_size(content)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{where}{line} is not valid YAML: {error.problem}. Indent with spaces; quote text.") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{where} cannot be read: {str(error).splitlines()[0]}.") from None
    return content


def read_yaml(path: Path) -> dict[str, Any]:
    require(path.is_file(), f"There is no file {path}.")
    require(path.stat().st_size <= MAX_BYTES, f"{path} is over {MAX_BYTES:,} bytes, the limit for a config.")
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        say(f"Warning: {path} is not UTF-8 and is read as Windows-1252. If names come out wrong, save it as UTF-8.")
        text = raw.decode("cp1252", errors="replace")
    content = parse_yaml(text.replace("\xa0", " "), str(path))  # web pages and word processors pad with these
    require(isinstance(content, dict), f"{path} must hold settings, one 'key: value' a line.")
    return content


def _check_size(content: Any) -> None:
    """Refuse content that is too large. YAML aliases can make a small file stand for a huge or endless tree."""
    level, count = [content], 0
    for _ in range(MAX_DEPTH):
        children: list[Any] = []
        for value in level:
            children += value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
            require(count + len(children) <= MAX_VALUES, f"it holds more than {MAX_VALUES:,} values")
        level, count = children, count + len(children)
    require(not level, f"it is nested more than {MAX_DEPTH} levels deep")
