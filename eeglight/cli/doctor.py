"""Check that this machine or a cluster can train, with a tiny fit on each device."""

import shutil
import textwrap
from argparse import ArgumentParser, Namespace
from pathlib import Path

_MARGIN = 18


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--cluster", metavar="FILE", type=Path, help="a YAML file of SLURM settings; one short job then checks a node"
    )


def execute(arguments: Namespace) -> int:
    from eeglight.api.doctor.examine import examine

    problems, width = 0, max(80, shutil.get_terminal_size((1000, 0)).columns)
    wrapper = textwrap.TextWrapper(width, "", " " * _MARGIN, break_long_words=False, break_on_hyphens=False)
    for verdict, subject, text in examine(arguments.cluster):
        problems += verdict == "problem"
        line = f"{verdict.upper() if verdict == 'problem' else verdict:<8} {subject:<8} {text}"
        print(wrapper.fill(line), flush=True)
    print(f"\n{problems or 'No'} problem{'s were' if problems > 1 else ' was'} found.")
    return 1 if problems else 0
