"""Try several settings of an experiment, choose on validation data, and report the test score."""

from argparse import Namespace

from eeglight.cli import _study

add_arguments = _study.add_arguments


def execute(arguments: Namespace) -> int:
    return _study.execute("sweep", arguments)
