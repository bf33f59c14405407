"""List the shipped experiments, sweeps, models and corpora."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

_KINDS = ("experiments", "sweeps", "models", "corpora")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("kind", nargs="?", choices=_KINDS, help="list only this kind")


def execute(arguments: Namespace) -> None:
    from eeglight.config.loading import shipped
    from eeglight.config.schema import PARTS

    for kind in [arguments.kind] if arguments.kind else _KINDS:
        if kind in ("experiments", "sweeps"):
            entries = {name: _description(path) for name, path in shipped(kind).items()}  # type: ignore[arg-type]
        else:
            registry = PARTS["model" if kind == "models" else "corpus"]
            entries = {name: registry.describe(name).summary for name in registry.names()}
            if kind == "models":
                entries["braindecode.NAME"] = (
                    "Any network of braindecode, such as braindecode.CBraMod. It needs an extra."
                )
        indent = "" if arguments.kind else "  "
        if indent:
            print(f"{kind}:")
        width = max(map(len, entries), default=0)
        for name, summary in entries.items():
            print(f"{indent}{name:<{width}}  {summary}".rstrip())


def _description(path: Path) -> str:
    """Read only a file's description. Parsing every file in full would take most of this command's time."""
    line = re.search(r"^description: *(.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return line[1].strip("\"'") if line else ""
