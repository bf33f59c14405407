"""Compare runs, or the candidates of a sweep, with paired tests over subjects."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "runs", metavar="RUN", type=Path, nargs="+", help="the folders of two or more runs, or the folder of one sweep"
    )
    parser.add_argument(
        "--candidate",
        action="append",
        default=[],
        metavar="NAME",
        help="a candidate of a sweep, given by its number or its values; may be repeated",
    )
    parser.add_argument(
        "--metric",
        help="the score to compare; by default balanced_accuracy, or mae for regression",
    )
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="also write a page with CSV and LaTeX tables into this folder"
    )


def execute(arguments: Namespace) -> None:
    from eeglight.api.compare import compare
    from eeglight.core.errors import require
    from eeglight.report.page import cell, write_page

    if out := arguments.out:
        require(not out.is_file(), f"--out {out} is a file. Name a folder.")
        require(not (out / "run.json").exists(), f"--out {out} is a run. Name another folder.")
    comparison = compare(arguments.runs, arguments.metric, arguments.candidate)
    for table in (comparison.runs, comparison.pairs):
        lines = [list(table.header), *([cell(value) for value in row] for row in table.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        print(*("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines), table.caption, sep="\n")
    for concern in comparison.concerns:
        print(concern)
    for warning in comparison.warnings:
        print(f"Warning: {warning}")
    if arguments.out:
        page = write_page(arguments.out / "compare.html", "Comparison", comparison.sections(), comparison.stamps)
        print(f"Page: {page}")
