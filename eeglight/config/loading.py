"""Loading a checked config from an experiment's name or a YAML path, and from overrides."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, get_args

from eeglight.config.naming import check_reference
from eeglight.config.references import check_references, fill_in
from eeglight.config.schema import PARTS, Config, Tree, changes_task, check_config, merge, override, swaps_first
from eeglight.config.space import check_space, parse_space
from eeglight.core.errors import InputError, require, unknown
from eeglight.core.files import check_format
from eeglight.core.registry import Choice
from eeglight.core.settings import flatten, to_plain
from eeglight.core.yaml_text import parse_yaml, read_yaml
from eeglight.models.braindecode.encoders import expected_settings

Kind = Literal["experiments", "sweeps"]
Experiment = str | os.PathLike[str] | Mapping[str, Any]

FORMAT = 1
_PACKAGE = Path(__file__).resolve().parents[1]
SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
_MAX_ANCESTORS = 16
_NO_SETTINGS = ("extends", "name", "description", "demo", "format", "provenance")
_DEMO_BUDGET = {"train": {"max_epochs": 5}}


def shipped(kind: Kind) -> dict[str, Path]:
    """Return the files that can be run, by name. A name that starts with an underscore is a fragment for `extends`."""
    return {name: path for name, path in _files_in(SHIPPED / kind).items() if not name.startswith("_")}


def parse_overrides(overrides: Sequence[str | Mapping[str, Any]]) -> dict[str, Any]:
    parsed: dict[str, Any] = {}
    for item in overrides:
        if isinstance(item, Mapping):
            parsed |= to_plain(item)
            continue
        require(isinstance(item, str), f"{item!r} is not an override. Pass each 'key=value' as an argument of its own.")
        key, equals, text = item.partition("=")
        require(equals and key, f"'{item}' is not an override. Write key=value, such as train.lr=1e-3.")
        parsed[key.strip()] = parse_yaml(text, f"The value of {key}")
    return parsed


def load_config(
    experiment: Experiment, overrides: Mapping[str, Any] | None = None, kind: Kind = "experiments", demo: bool = False
) -> Config:
    """Load a config.

    The overrides come first in precedence, then the `demo` section if it is asked for, then the file, and last the
    files that it extends.
    """
    overrides = overrides or {}
    if isinstance(experiment, Mapping):
        tree = _inherit(stated := to_plain(experiment), None, ())
    else:
        path = _locate(os.fspath(experiment), kind)
        own = read_yaml(path)
        stated = {} if _is_shipped(path) else own
        tree = _inherit(own, path, ()) | {"name": own.get("name", path.stem)}
    shrink = tree.pop("demo", None) or {}
    require(isinstance(shrink, dict), f"'demo' is a section of overrides for --demo, but got {shrink!r}.")
    if demo:
        tree = merge(merge(tree, _DEMO_BUDGET), shrink)
    described = {key: _part_name(tree, key) for key in ("model", "corpus")}
    for key, value in swaps_first(overrides):
        tree = override(tree, key, value)
    model = Choice(str(_part_name(tree, "model")), tree.get("model") or {})
    for key, value in expected_settings(model).items():  # the rate of a pretrained encoder, unless the user states one
        tree = tree if key in flatten(stated) | flatten(overrides) else override(tree, key, value)
    swaps = [f"{key}={_part_name(tree, key)}" for key, name in described.items() if _part_name(tree, key) != name]
    # The description names the part that was replaced.
    if swaps and tree.get("description") and "description" not in overrides:
        tree["description"] = f"With {' and '.join(swaps)}"
    if kind == "experiments":
        return check_config(fill_in(tree)).with_overrides({"sweep.space": {}})
    config = check_config(fill_in(tree))
    space = parse_space(config.sweep.space, pinned=flatten(overrides))
    require(
        config.sweep.space,
        f"{config.name} has nothing to sweep. Add an axis, such as 'sweep.space.train.lr=[1e-3,3e-4]', "
        f"or use `eeglight run`.",
    )
    check_references(tree, space)
    check_space(config, space)
    # A reference from a file may name an axis that the overrides have removed.
    if "sweep.reference" in flatten(overrides):
        check_reference(config.sweep.reference, space)
    return config.with_overrides({"sweep.space": {axis.name: axis.written for axis in space if not axis.when}})


def users_settings(experiment: Experiment, kind: Kind) -> dict[str, Any]:
    """Return, with dotted keys, what the user's own files set. A shipped file sets nothing here."""

    def of(tree: Tree, path: Path | None) -> dict[str, Any]:
        if path and _is_shipped(path):
            return {}
        parents = tree.get("extends") or []
        found: dict[str, Any] = {}
        for name in parents if isinstance(parents, list) else [parents]:
            found |= of(read_yaml(parent := _locate_parent(str(name), path)), parent)
        # A file that gives a paper's figures describes that paper's experiment, and does not depart from it.
        return {} if "paper" in tree else found | flatten({k: v for k, v in tree.items() if k not in _NO_SETTINGS})

    if isinstance(experiment, Mapping):
        return of(to_plain(experiment), None)
    return of(read_yaml(path := _locate(os.fspath(experiment), kind)), path)


def _locate(name: str, kind: Kind) -> Path:
    known = shipped("experiments") | shipped(kind)
    if name in known:
        return known[name]
    path = _follow_flat_path(Path(name).expanduser())
    require(
        not (path / "config.yaml").is_file(), f"{path} is a folder. Name a YAML file, such as {path / 'config.yaml'}."
    )
    if path.is_file() or path.suffix in (".yaml", ".yml") or os.sep in name:
        return path
    require(name not in shipped("sweeps"), f"'{name}' is a sweep. Start it with `eeglight sweep {name}`.")
    raise unknown(kind.removesuffix("s"), name, shipped(kind))


def _inherit(tree: Tree, path: Path | None, descendants: tuple[Path | None, ...]) -> Tree:
    require(
        path not in descendants and len(descendants) < _MAX_ANCESTORS,
        f"{path} extends itself, or lies more than {_MAX_ANCESTORS} 'extends' deep.",
    )
    tree = {str(key): value for key, value in tree.items()}
    if "format" in tree:  # a run's own config.yaml
        check_format(tree, FORMAT, path or Path("The config"))
        tree = {key: value for key, value in tree.items() if key not in ("format", "provenance")}
    parents = tree.pop("extends", None) or []
    inherited: Tree = {}
    for name in parents if isinstance(parents, list) else [parents]:
        parent = _locate_parent(str(name), path)
        inherited = _merge_files(inherited, _inherit(read_yaml(parent), parent, (*descendants, path)))
    merged = _merge_files(inherited, tree)
    is_users = path is None or not _is_shipped(path)
    return merged | {"paper": None} if is_users and "paper" not in tree and changes_task(inherited, merged) else merged


def _merge_files(base: Tree, update: Tree) -> Tree:
    merged = merge(base, {key: value for key, value in update.items() if "." not in key})
    demos = [tree.get("demo") or {} for tree in (base, update)]
    if all(isinstance(demo, dict) for demo in demos):
        swapped = [key for key in PARTS if _part_name(base, key) not in (None, _part_name(merged, key))]
        merged["demo"] = merge({key: value for key, value in demos[0].items() if key not in swapped}, demos[1])
    for key, value in swaps_first(update):
        merged = override(merged, key, value) if "." in key else merged
    return merged


def _part_name(tree: Tree, key: str) -> Any:
    return (tree.get(key) or {}).get("name")


def _locate_parent(name: str, child: Path | None) -> Path:
    """Find the file to extend.

    Look beside the child, then among the shipped experiments, and then the shipped sweeps.
    """
    named = [_files_in(SHIPPED / kind).get(name.removesuffix(".yaml")) for kind in get_args(Kind)]
    written = [Path(name), Path(f"{name}.yaml")]
    beside = [(child.parent if child else Path()) / path for path in written]
    # A shipped sweep has the name of its experiment, so shipped files look for names first.
    nearest = [*named, *beside] if child and _is_shipped(child) else [*beside, *named]
    for path in map(_follow_flat_path, filter(None, [*nearest, *(SHIPPED / "experiments" / path for path in written)])):
        if path.is_file() and (child is None or path.resolve() != child.resolve()):
            return path.resolve()
    raise InputError(f"In {child or 'the config'}, 'extends': {unknown('experiment', name, shipped('experiments'))}")


def _files_in(folder: Path) -> dict[str, Path]:
    """Return the files by name. A name is unique across the folders of all systems."""
    paths = [*folder.glob("*/*.yaml"), *folder.glob("*.yaml")]
    return {path.stem: path for path in sorted(paths, key=lambda path: path.stem)}


def _is_shipped(path: Path) -> bool:
    return any(path.resolve().is_relative_to(SHIPPED / kind) for kind in get_args(Kind))


def _follow_flat_path(path: Path) -> Path:
    """Find `experiments/X.yaml` at `experiments/<system>/X.yaml`, in a checkout or else in the package."""
    kind = path.resolve().parent.name
    if kind not in get_args(Kind) or path.suffix != ".yaml" or path.exists():
        return path
    files = _files_in(SHIPPED / kind) if path.parent == Path(kind) else {}
    return (files | _files_in(path.parent)).get(path.stem, path)
