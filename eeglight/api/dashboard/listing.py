"""The list of runs: which data each one used, and how it differs from the other runs on that data."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from eeglight.config.naming import word_for
from eeglight.core.errors import InputError
from eeglight.core.settings import flatten
from eeglight.core.yaml_text import parse_yaml, read_yaml
from eeglight.report.words import metric_name
from eeglight.runs.overview import find_runs, overview, version_of
from eeglight.scoring.further_metrics import is_lower_better

Settings = dict[str, str]

_NO_SETTINGS = ("format", "provenance", "name", "description", "paper", "wandb", "demo")
_AXIS = "sweep.space."
_OWN_DATA = ("manifest", "bids")


def listing(root: Path) -> dict[str, Any]:
    found = list(find_runs(root))
    rows = [_named(root, path) | describe(path) for path, kind in found if kind == "run"]
    groups: dict[object, list[dict[str, Any]]] = defaultdict(list)
    for row in rows:
        groups[_identity(row.get("data"))].append(row)
    paths = {row["data"]["path"] for row in rows if row.get("data", {}).get("path")}
    for number, group in enumerate(groups.values()):
        name = data_name(group[0].get("data"), paths)
        for row, own in zip(group, differences([settings_of(root / row["name"]) for row in group]), strict=True):
            row |= {"group": number, "data_name": name, "differences": [f"{k}={v}" for k, v in own.items()]}
    pages = [_named(root, path) | {"kind": kind} for path, kind in found if kind != "run"]
    return {"root": str(root), "runs": rows, "pages": pages}


def describe(folder: Path) -> dict[str, Any]:
    """Return the run's overview, with its model, and with the words that a page needs for its scores."""
    row, settings = overview(folder), settings_of(folder)
    for score in row.get("scores", ()):
        score |= {"name": metric_name(score["metric"]), "lower_is_better": is_lower_better(score["metric"])}
    return row | {"model": settings.get("sweep.space.model") or settings.get("model.name")}


def settings_of(folder: Path) -> Settings:
    return _settings(folder / "config.yaml", version_of(folder / "config.yaml"))


def differences(runs: Sequence[Settings]) -> list[Settings]:
    """Return, for each run, the settings in which it departs from most of the runs that have that setting."""
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)

    def among(run: Settings, key: str) -> Counter[str]:
        return counts[key, run.get("model.name", "") if key.startswith("model.") else ""]

    for run in runs:
        for key, value in run.items():
            among(run, key)[value] += 1

    def is_usual(run: Settings, key: str) -> bool:
        # A run that does not sweep an axis differs in that from one which does.
        rivals = len(runs) if key.startswith(_AXIS) else among(run, key).total()
        return 2 * among(run, key)[run[key]] > rivals

    return [{key: value for key, value in run.items() if not is_usual(run, key)} for run in runs]


def data_name(data: dict[str, Any] | None, paths: set[str]) -> str:
    """Name a data set by its corpus or, if it is the user's own, by as much of its path as sets it apart."""
    if not data:
        return "unknown data"
    if not data["path"]:
        return f"{data.get('recordings', 'some')} recordings from Python {data.get('fingerprint', '')[:6]}".strip()
    if data.get("simulated"):
        return f"{data['corpus']}, simulated"
    path = PurePath(data["path"])
    others = [PurePath(other).parts for other in paths if other != data["path"]]
    length = 2 if path.suffix else 1  # many a file is called manifest.csv
    while length < len(path.parts) and any(other[-length:] == path.parts[-length:] for other in others):
        length += 1
    tail = PurePath(*path.parts[-length:]).as_posix()
    return tail if data["corpus"] in (*_OWN_DATA, tail) else f"{data['corpus']} at {tail}"


def _identity(data: dict[str, Any] | None) -> object:
    return data and (data["path"] or data.get("fingerprint") or (data.get("recordings"), data.get("hours")))


def _named(root: Path, path: Path) -> dict[str, Any]:
    name = path.relative_to(root).as_posix()
    return {"name": name, "quoted": quote(os.fsencode(name))}  # a browser refuses to quote a name that is not UTF-8


@lru_cache(maxsize=4096)
def _settings(path: Path, _version: object) -> Settings:
    try:
        try:
            flat = {key: word for piece in _pieces(path.read_text("utf-8")) for key, word in _parsed(piece).items()}
        except InputError:  # such as an alias, which means nothing apart from its anchor
            flat = _in_words(read_yaml(path))
    except (OSError, ValueError, AttributeError, TypeError):
        return {}
    swept = {key.removeprefix(_AXIS) for key in flat if key.startswith(_AXIS)}
    implied = swept | ({"split.seed"} if flat.get("split.seed") == flat.get("seed") else set())
    return {key: word for key, word in flat.items() if key not in implied and (swept or not key.startswith("sweep."))}


def _pieces(text: str) -> Iterator[str]:
    """Cut a stored config into a piece of YAML for each setting.

    Parsing 500 whole files would take many seconds. But runs share nearly all their pieces, which are parsed once.
    """
    for section in re.split(r"\n(?=\w)", text):
        heading, _, body = section.partition("\n")
        if heading.partition(":")[0] not in _NO_SETTINGS:
            is_mapping = heading.endswith(":") and re.match(r"  \w", body)
            yield from (f"{heading}\n{entry}" for entry in (re.split(r"\n(?=  \w)", body) if is_mapping else [body]))


@lru_cache(maxsize=2**15)
def _parsed(piece: str) -> Settings:
    return _in_words(parse_yaml(piece, "config.yaml"))


def _in_words(tree: dict[str, Any]) -> Settings:
    axes = {_AXIS + name: values for name, values in tree.get("sweep", {}).pop("space", {}).items()}
    flat = flatten({key: value for key, value in tree.items() if key not in _NO_SETTINGS}) | axes
    return {key: _word(key, value) for key, value in flat.items() if value != {}}


def _word(key: str, value: Any) -> str:
    if key.startswith(_AXIS) and isinstance(value, dict) and "low" not in value:
        value = list(value)  # the names of its bundles
    return f"[{','.join(map(word_for, value))}]" if isinstance(value, list) else word_for(value)
