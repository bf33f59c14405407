"""Run the studies behind a publication's tables and figures, and write one page."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "system",
        metavar="SYSTEM",
        help="the publication's system: mgcna, glepnet, lggnet, ics, gist, rpgcn, hass or tuh",
    )
    parser.add_argument("overrides", nargs="*", default=[], metavar="key=value", help="applied to every study")
    parser.add_argument(
        "--data",
        action="append",
        default=[],
        metavar="DIR",
        help="the folder that holds the corpora, or CORPUS=PATH for one; default: $EEGLIGHT_DATA, else data",
    )
    parser.add_argument(
        "--only", action="append", default=[], metavar="NAME", help="make only this table or figure, such as 'Table 4'"
    )
    parser.add_argument("--demo", action="store_true", help="use small simulated corpora, and train less")
    parser.add_argument("--out", metavar="DIR", type=Path, help="default: a stable folder under runs/")
    parser.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="the number of worker processes; by default it suits the machine's cores, memory and GPUs",
    )
    parser.add_argument("--launcher", choices=("local", "slurm"), default="local")
    parser.add_argument("--cluster", metavar="FILE", help="a YAML file of SLURM settings")
    parser.add_argument(
        "--dry-run", action="store_true", help="train nothing, and show which fits and data the studies need"
    )


def execute(arguments: Namespace) -> int:
    from eeglight.api.reproduce import Reproduction
    from eeglight.core.progress import say
    from eeglight.study.launchers.choose import Launch

    reproduction = Reproduction(
        arguments.system, arguments.overrides, arguments.data, arguments.only, arguments.demo, arguments.out
    )
    # A demo's fits take less time than it takes to start workers for each of its many studies.
    in_process = arguments.demo and arguments.workers is None and arguments.launcher == "local"
    launch = Launch(arguments.launcher, 0 if in_process else arguments.workers, arguments.cluster)
    if arguments.dry_run:
        print(*reproduction.dry_run(launch), sep="\n")
        return 0
    page, attempts = reproduction.carry_out(launch), reproduction.attempts.values()
    for problem in dict.fromkeys(attempt.problem for attempt in attempts if attempt.problem):
        say(problem)
    done = [attempt.summary for attempt in attempts if attempt.summary]
    fits = {state: sum(summary["fits"][state] for summary in done) for state in ("trained", "reused", "failed")}
    print(*["SIMULATED"] * arguments.demo, f"{reproduction.paper.system}: {len(done)} of {len(attempts)} studies ran.")
    print("Fits:", ", ".join(f"{count} {state}" for state, count in fits.items()))
    print(f"Report: {page}")
    if not done or any(attempt.problem and not attempt.is_missing for attempt in attempts):
        return 2
    return 1 if fits["failed"] else 0
