"""Write a run's report again, finished or not."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", type=Path, help="a run folder")


def execute(arguments: Namespace) -> None:
    from eeglight.core.errors import require
    from eeglight.report.report import write_report
    from eeglight.runs.results import summarise
    from eeglight.runs.status import shortfall
    from eeglight.runs.stored import StoredRun

    run = StoredRun(arguments.run)
    require(
        run.chosen() or run.record.status != "finished" or run.record.fits["failed"],
        f"The fits in {run.folder / 'fits'} are gone, and a report is computed from them. Copy them back.",
    )
    summary = summarise(run, run.predictions())
    stamps = run.record.stamps + ["INCOMPLETE"] * bool(shortfall(run))
    print(*stamps, f"Report: {write_report(run, summary)}")
