"""Refit a run's chosen setting on all its data, and write one model file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", type=Path, help="a run folder")
    parser.add_argument("--out", metavar="FILE", required=True, help="such as model.eeglight")
    parser.add_argument("--candidate", metavar="NAME", help="of a sweep: its number, or its values")
    parser.add_argument("--subject", metavar="ID", help="train on this subject alone")
    parser.add_argument("--data", metavar="PATH", help="where the run's data is now, if it has moved")


def execute(arguments: Namespace) -> None:
    from eeglight.api.export import export
    from eeglight.deploy.exported import DISCLAIMER

    provenance = export(arguments.run, arguments.out, arguments.subject, arguments.data, arguments.candidate).provenance
    print(" ".join([*provenance["stamps"], f"Wrote {arguments.out}.", *provenance["notes"], DISCLAIMER]))
