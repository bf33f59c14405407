"""Show what a recording, a table or a corpus folder holds, and what is wrong with it."""

import json
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eeglight.core.errors import listing, require

_MOST_ACCOUNT_LINES = 40


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", type=Path, help="a recording, a table of recordings, or a folder")
    parser.add_argument(
        "settings", nargs="*", metavar="corpus.key=value", help="settings of the corpus, as for `eeglight run`"
    )
    parser.add_argument(
        "--corpus", metavar="NAME", help="the corpus's name; by default it is recognised from the files"
    )
    parser.add_argument("--quick", action="store_true", help="read headers only, and skip the checks of the signal")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print JSON")
    output.add_argument(
        "--table",
        action="store_true",
        help="print a table of a folder's recordings, in which you fill in subjects and labels",
    )


def execute(arguments: Namespace) -> None:
    from eeglight.api.inspect import blank_manifest, inspect

    if arguments.table:
        print(blank_manifest(arguments.path.expanduser()), end="")
        return
    corpus, settings = _corpus(arguments)
    found = inspect(arguments.path, corpus, settings, signal=not arguments.quick)
    if arguments.json:
        print(json.dumps(found, indent=1, allow_nan=False))
        return
    lines = [
        f"{'SIMULATED ' * found['simulated']}{arguments.path}",
        *(_corpus_lines(found) if "corpus" in found else _file_lines(found)),
        *_account_lines(found["account"]),
        *(f"Warning: {warning}" for warning in found["warnings"]),
        *(
            f"Only with {split}: {concern['message']}"
            for split, concerns in found.get("other_splits", {}).items()
            for concern in concerns
        ),
    ]
    for line in lines:  # names come from files, and must not steer the terminal
        print("".join(character if character.isprintable() else "?" for character in line))


def _corpus(arguments: Namespace) -> tuple[str | None, dict[str, Any]]:
    if not arguments.settings:
        return arguments.corpus, {}
    from eeglight.config.loading import parse_overrides
    from eeglight.config.schema import Tree, override

    tree: Tree = {}
    for key, value in sorted(parse_overrides(arguments.settings).items()):
        require(key.partition(".")[0] == "corpus", f"inspect takes only corpus settings, not '{key}'.")
        tree = override(tree, key, value)
    return tree["corpus"].pop("name", arguments.corpus), tree["corpus"]


def _file_lines(found: dict[str, Any]) -> Iterator[str]:
    texts = listing(f"'{text}' ({count})" for text, count in found["annotation_texts"].items())
    yield f"  duration     {_duration(found['duration_s'])}"
    yield f"  annotations  {texts or 'none'}"
    if found["channels"]:
        yield f"  {'channel':<18} {'Hz':>8} {'std (uV)':>10}"
    for channel in found["channels"]:
        std = "-" if channel["std_uv"] is None else f"{channel['std_uv']:.4g}"
        yield f"  {channel['name']:<18} {channel['sfreq']:>8g} {std:>10}{'' if channel['is_eeg'] else '  not EEG'}"


def _corpus_lines(found: dict[str, Any]) -> Iterator[str]:
    total = found["recordings"]
    facts = {
        "corpus": found["corpus"] or "none: loose recordings",
        "subjects": found["subjects"] or "unknown",
        "recordings": f"{total}, {_duration(3600 * found['hours'])} in all",
        "rates": listing(f"{rate} Hz ({count} recordings)" for rate, count in found["sfreqs"].items()),
        "channels": listing((name for name, count in found["channels"].items() if count == total), 64),
        "in some only": listing(f"{name} ({count})" for name, count in found["channels"].items() if count < total),
        "not EEG": listing(found["other_channels"]),
    }
    yield from (f"  {fact:<13}{value}" for fact, value in facts.items() if value)
    for label, row in found["classes"].items():
        people = f" of {row['subjects']} subjects" if found["subjects"] else ""
        yield f"  {'class':<13}{label}: {_duration(3600 * row['hours'])} in {row['spans']} spans{people}"


def _account_lines(account: list[dict[str, Any]]) -> Iterator[str]:
    """Show what each part of the files is. The lines above already show the channels, and a single file's events."""
    groups: dict[tuple[str, str, str], dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for item in account:
        is_shown = item["kind"] == "channel" or item["role"] == "annotations"
        if not is_shown:
            groups[item["kind"], item["role"] or "LEFT OUT", item["reason"]][item["name"]] += item["number"] * len(
                item.get("files", [None])
            )
    for at, ((kind, role, reason), numbers) in enumerate(groups.items()):
        if at == _MOST_ACCOUNT_LINES:
            yield f"  and {len(groups) - at} more; --json shows all"
            return
        names = listing(
            f"{name} ({number})" if kind in ("rows", "events") else name for name, number in numbers.items()
        )
        yield f"  {kind:<13}{names}: {role} ({reason})"


def _duration(seconds: float) -> str:
    return f"{seconds:.4g} s" if seconds < 600 else f"{seconds / 3600:.2f} h"
