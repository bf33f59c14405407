"""Write simulated EEG with planted effects, in a corpus's real layout."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("corpus", metavar="CORPUS", help="the name of a corpus (see `eeglight list corpora`)")
    parser.add_argument("folder", metavar="DIR", type=Path, help="a new or empty folder")
    parser.add_argument(
        "settings", nargs="*", default=[], metavar="key=value", help="the simulator's settings, such as seed=1"
    )


def execute(arguments: Namespace) -> None:
    from eeglight.config.loading import parse_overrides
    from eeglight.simulation.simulate import simulate

    settings = parse_overrides([word.removeprefix("simulator.") for word in arguments.settings])  # as errors name them
    folder = simulate(arguments.corpus, arguments.folder, **settings)
    print(f"SIMULATED {arguments.corpus} data is in {folder}")
