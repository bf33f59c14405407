"""Train the chosen setting of a run again on all its data, and write one model file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", type=Path, help="a run folder")
    parser.add_argument("--out", metavar="FILE", required=True, help="the file to write, such as model.eeglight")
    parser.add_argument(
        "--format",
        choices=("eeglight", "onnx"),
        help="onnx writes a network for onnxruntime; it is the default for a FILE that ends in .onnx",
    )
    parser.add_argument(
        "--candidate", metavar="NAME", help="the candidate of a sweep to export, given by its number or its values"
    )
    parser.add_argument("--subject", metavar="ID", help="train on this subject alone")
    parser.add_argument("--data", metavar="PATH", help="where the run's data is now, if it has moved")


def execute(arguments: Namespace) -> None:
    from eeglight.api.export import export
    from eeglight.deploy.exported import DISCLAIMER

    choices = (arguments.subject, arguments.data, arguments.candidate, arguments.format)
    provenance = export(arguments.run, arguments.out, *choices).provenance
    print(" ".join([*provenance["stamps"], f"Wrote {arguments.out}.", *provenance["notes"], DISCLAIMER]))
