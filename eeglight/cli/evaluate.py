"""Score an exported model on other labelled recordings."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="FILE", type=Path, help="a model file from `eeglight export`")
    parser.add_argument(
        "overrides", nargs="*", default=[], metavar="key=value", help="how to read the data, such as corpus=bids"
    )
    parser.add_argument("--data", metavar="PATH", required=True, help="a table of labels, or the folder of a corpus")
    parser.add_argument(
        "--out", metavar="DIR", type=Path, required=True, help="the folder for the scores and the report"
    )


def execute(arguments: Namespace) -> None:
    from eeglight.api.evaluate import carry_out
    from eeglight.cli._study import print_result
    from eeglight.config.loading import parse_overrides

    overrides = parse_overrides(arguments.overrides)
    print_result(carry_out(arguments.model, overrides, arguments.data, arguments.out, arguments.command_line))
