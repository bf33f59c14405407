"""Watch and review runs in a browser, on this machine only."""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", type=Path, nargs="?", default=Path("runs"), help="the folder of runs; by default runs"
    )
    parser.add_argument(
        "--port", type=int, default=8050, help="the port to listen on; the default is 8050, and 0 takes any free port"
    )


def execute(arguments: Namespace) -> None:
    from eeglight.api.dashboard import Dashboard

    with Dashboard(arguments.folder, arguments.port) as server, suppress(KeyboardInterrupt):
        print(f"The runs in {arguments.folder} are at {server.url} (Ctrl-C stops)", flush=True)
        server.serve_forever()
