"""What `run` and `sweep` share."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from eeglight.api.result import Run

_MOST_VARIANTS = 12


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "experiment", metavar="EXP", help="the name of an experiment (see `eeglight list`), or the path of a YAML file"
    )
    parser.add_argument(
        "overrides",
        nargs="*",
        default=[],
        metavar="key=value",
        help="settings to override, such as train.lr=1e-3 or model=eegnet",
    )
    parser.add_argument(
        "--data", metavar="PATH", help="where the corpus is; by default $EEGLIGHT_DATA/<corpus>, else data/<corpus>"
    )
    parser.add_argument("--demo", action="store_true", help="use a small simulated corpus, and train less")
    parser.add_argument(
        "--out",
        metavar="DIR",
        help="the run folder; by default one under runs/ that follows from the command, so the same command continues",
    )
    parser.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="the number of worker processes; by default it suits the machine's cores, memory and GPUs",
    )
    parser.add_argument(
        "--launcher",
        choices=("local", "slurm"),
        default="local",
        help="train on this machine (the default), or on a SLURM cluster",
    )
    parser.add_argument("--cluster", metavar="FILE", help="a YAML file of SLURM settings")
    parser.add_argument(
        "--leakage-gap",
        action="store_true",
        help="also run with windows shuffled between training and test, to show how much that inflates the score",
    )
    parser.add_argument(
        "--shuffle-labels",
        action="store_true",
        help="shuffle the labels as a control; the score should then be at chance",
    )
    parser.add_argument(
        "--permutations", type=int, metavar="N", help="repeat the run N times with shuffled labels, to get a p-value"
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="train nothing, and show which fits and data the run needs"
    )


def execute(kind: Literal["run", "sweep"], arguments: Namespace) -> int:
    from eeglight.api.request import make_request

    overrides = arguments.overrides + ["split.shuffle_labels=true"] * arguments.shuffle_labels
    if arguments.permutations is not None:
        overrides.append(f"permutations={arguments.permutations}")
    request = make_request(
        kind, arguments.experiment, overrides, data=arguments.data, demo=arguments.demo, out=arguments.out
    )
    from eeglight.api.dry_run import dry_run
    from eeglight.api.studies import carry_out
    from eeglight.study.launchers.choose import Launch

    launch = Launch(arguments.launcher, arguments.workers, arguments.cluster)
    if arguments.dry_run:
        print(*dry_run(request, launch, arguments.leakage_gap), sep="\n")
        return 0
    result = carry_out(request, launch, arguments.command_line, arguments.leakage_gap)
    print_result(result)
    return 1 if result.summary["fits"]["failed"] else 0


def print_result(result: "Run") -> None:
    from eeglight.runs.controls import permutations_in_words
    from eeglight.runs.importance import in_words

    summary, record = result.summary, result._stored.record
    what = "nested estimate" if len(record.candidates) > 1 else "test scores"
    unfinished = [] if summary["complete"] else ["INCOMPLETE"]
    print("\n" + " ".join([*record.stamps, *unfinished, f"{record.experiment}: {what}, holding out {record.held_out}"]))
    by_recording = summary.get("per_recording")
    print(f"  {'':<18} {'mean':<6} {'95% interval':<15} {'per recording' if by_recording else ''}".rstrip())
    objective = result._stored.objective
    headline, name = objective.headline, objective.headline.replace("_", " ")
    for metric in objective.key_metrics:
        extra = _number(by_recording[metric]["mean"]) if by_recording else ""
        print(f"  {metric:<18} {_estimate(summary['test'][metric]):<22} {extra}".rstrip())
    if not objective.has_classes and (chance := summary.get("chance")):
        print("Predicting the training mean gives", ", ".join(f"{m} {_number(v)}" for m, v in chance.items()) + ".")
    if people := summary.get("pooled_by_subject"):
        print(f"With one answer for each person, {name} is {_in_a_sentence(people[headline])}.")
    for group, own in summary.get("per_group", {}).items():
        metric = headline if own["test"][headline]["mean"] is not None else objective.key_metrics[0]
        print(f"{record.split_by}={group}: {metric.replace('_', ' ')} is {_in_a_sentence(own['test'][metric])}.")
    for line in record.concern_lines:
        print(line)
    if further := summary.get("sweep_metric"):
        print(f"The test score in {further['name']}, by which the sweep chose, is {_number(further['test'])}.")
    controls = summary.get("controls", {})
    if leaky := controls.get("leaky"):
        print(f"With windows shuffled (LEAKY), {name} is {_number(leaky[headline])}.")
    if seeds := controls.get("seeds"):
        mean, std = (_number(seeds[key][headline]) for key in ("mean", "std"))
        print(f"Over {len(seeds['runs'])} seeds, {name} is {mean}, with a standard deviation of {std}.")
    if test := controls.get("permutations"):
        print(permutations_in_words(test))
    if events := summary.get("events"):
        _print_events(events)
    for note in summary["notes"][len(record.notes) :]:
        print(note)
    _print_variants(summary.get("variants"), record.metric)
    if summary["best_params"]:
        print("Best on validation:", " ".join(f"{key}={value}" for key, value in summary["best_params"].items()))
    if importances := summary.get("importance"):
        print(in_words(importances))
    print("Fits:", ", ".join(f"{count} {state}" for state, count in summary["fits"].items()))
    print(f"Report: {result.report}")


def _print_events(events: dict[str, Any]) -> None:
    def listed(scores: dict[str, Any]) -> str:
        return ", ".join(f"{name} {_number(value)}" for name, value in scores.items() if name != "sample_f1")

    print(f"Events, over {events['pooled']['hours']:.3g} hours: {listed(events['mean'])}")
    low, high = events["false_alarms_per_day_ci95"]["mean"]
    print(f"  The 95% interval of the false alarms a day is {low:,.1f} to {high:,.1f}.")
    baseline = {name: events["always_on"]["mean"][name] for name in ("precision", "f1", "false_alarms_per_day")}
    print(f"  A detector that is always on: {listed(baseline)}")


def _print_variants(variants: dict[str, Any] | None, metric: str) -> None:
    if not variants or len(rows := variants["candidates"]) > _MOST_VARIANTS:
        return
    metric, width = metric if metric in rows[0]["test"] else variants["metric"], max(len(row["name"]) for row in rows)
    print(f"Each candidate's test {metric}. The report has every metric, and paired tests.")
    for row in rows:
        print(f"  {row['number']:>3}  {row['name']:<{width}}  {_estimate(row['test'][metric])}".rstrip())


def _estimate(estimate: dict[str, Any]) -> str:
    interval = " to ".join(map(_number, estimate["ci95"] or ()))
    return f"{_number(estimate['mean']):<6} {interval}"


def _in_a_sentence(estimate: dict[str, Any]) -> str:
    return _number(estimate["mean"]) + (f" ({' to '.join(map(_number, ends))})" if (ends := estimate["ci95"]) else "")


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"
