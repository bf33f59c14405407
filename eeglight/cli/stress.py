"""Score a run's models under noise, artefacts, lost channels and attacks."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from eeglight.transforms.augment_settings import LARGEST, VARIATIONS

_NAMES = (*(name for name in LARGEST if name not in VARIATIONS), "fgsm", "pgd")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", type=Path, help="a run folder")
    parser.add_argument(
        "--disturbances",
        metavar="A,B",
        default=",".join(_NAMES),
        help=f"which ones to use; by default all of {', '.join(_NAMES)}",
    )
    parser.add_argument(
        "--windows",
        type=int,
        default=1000,
        metavar="N",
        help="about how many held-out windows to score; the default is 1000",
    )
    parser.add_argument("--candidate", metavar="NAME", help="a candidate of a sweep, given by its number or its values")
    parser.add_argument("--data", metavar="PATH", help="where the run's data is now, if it has moved")


def execute(arguments: Namespace) -> None:
    from eeglight.api.stress import stress
    from eeglight.report.panels import stamps_of
    from eeglight.runs.stored import StoredRun

    run = StoredRun(arguments.run).only(arguments.candidate)
    names = [name.strip() for name in arguments.disturbances.split(",")]
    page, curves = stress(
        arguments.run, disturbances=names, windows=arguments.windows, data=arguments.data, candidate=arguments.candidate
    )
    print(*stamps_of(run), f"{run.title}: {run.objective.headline.replace('_', ' ')} at each severity")
    for curve in curves:
        points = "".join(f"{level:>5g}: {score:.3f}" for level, score in zip(curve.levels, curve.means(), strict=False))
        print(f"  {curve.name:<14}" + (f"skipped. {curve.skipped}" if curve.skipped else f"{points}   {curve.unit}"))
    print(f"Stress test: {page}")
