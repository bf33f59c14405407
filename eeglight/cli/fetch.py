"""Download an open corpus, or show where to apply for a licensed one."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("corpus", metavar="CORPUS", help="the name of a corpus (see `eeglight list corpora`)")
    parser.add_argument(
        "--data",
        metavar="PATH",
        type=Path,
        help="where to put the files; by default $EEGLIGHT_DATA/<corpus>, else data/<corpus>",
    )
    parser.add_argument(
        "--all", action="store_true", help="also download the files that eeglight's own experiments do not use"
    )
    parser.add_argument("--subjects", nargs="+", metavar="ID", help="download only these people, such as chb01 chb02")
    parser.add_argument("--mirror", metavar="URL", help="download from this copy of the corpus's folder")


def execute(arguments: Namespace) -> None:
    from eeglight.api.fetch import fetch
    from eeglight.data.reading import default_path

    folder = (arguments.data or default_path(arguments.corpus)).expanduser()
    subjects = [subject for word in arguments.subjects or () for subject in word.split(",") if subject] or None
    print(fetch(arguments.corpus, folder, everything=arguments.all, subjects=subjects, mirror=arguments.mirror))
