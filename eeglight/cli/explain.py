"""Show which channels, bands and moments a run's models rely on."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from eeglight.explain.methods import METHODS


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", type=Path, help="a run folder")
    parser.add_argument(
        "--methods",
        metavar="A,B",
        default=",".join(METHODS),
        help=f"which ones to use; by default all of {', '.join(METHODS)}",
    )
    parser.add_argument(
        "--windows",
        type=int,
        metavar="N",
        help="how many windows to explain; the default is 128, or fewer for a model that reads a sequence of windows",
    )
    parser.add_argument("--candidate", metavar="NAME", help="a candidate of a sweep, given by its number or its values")
    parser.add_argument("--data", metavar="PATH", help="where the run's data is now, if it has moved")


def execute(arguments: Namespace) -> None:
    from eeglight.runs.stored import StoredRun

    run = StoredRun(arguments.run).only(arguments.candidate)  # a wrong folder is refused before torch is loaded

    from eeglight.api.explain import explain
    from eeglight.report.explanation import skipped_rows, title_of
    from eeglight.report.panels import stamps_of

    methods = [name.strip() for name in arguments.methods.split(",")]
    page, findings = explain(
        arguments.run, methods=methods, windows=arguments.windows, data=arguments.data, candidate=arguments.candidate
    )
    print(" ".join([*stamps_of(run), f"{run.title}: {findings.windows} held-out windows"]))
    for kind, most in (("channels", 4), ("bands", 2)):
        if profiles := findings.of_kind(kind):
            print(f"Top {kind}:")
        for key, profile in profiles.items():
            check = findings.faithfulness.get(key)
            print(f"  {title_of(key):<22}{profile.top(most):<35} {check.verdict if check else ''}".rstrip())
    for what, reason in skipped_rows(findings):
        print(f"Skipped: {what}. {reason}")
    print(f"Explanation: {page}")
