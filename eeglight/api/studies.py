"""`eeglight.run` and `eeglight.sweep`."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eeglight.api.request import Request, attachments, make_request
from eeglight.api.result import Run
from eeglight.config.loading import Experiment
from eeglight.config.schema import Config
from eeglight.core.errors import InputError
from eeglight.core.progress import say
from eeglight.data.reading import Data, is_absent, ways_forward
from eeglight.runs.controls import FOLDER, PERMUTATION, control_configs, leaky_twin
from eeglight.runs.folder import hold
from eeglight.runs.results import write_results
from eeglight.runs.status import active
from eeglight.runs.stored import StoredRun
from eeglight.study.coordinator import Coordinator
from eeglight.study.launchers.base import Launcher
from eeglight.study.launchers.choose import Launch, make_launcher
from eeglight.tracking.tracker import Tracker

if TYPE_CHECKING:
    from lightning.pytorch import Callback
    from lightning.pytorch.loggers import Logger


def run(
    experiment: Experiment = "custom",
    *overrides: str | Mapping[str, Any],
    data: Data | None = None,
    model: str | Callable[..., Any] | None = None,
    demo: bool = False,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    launcher: str = "local",
    cluster: str | os.PathLike[str] | None = None,
    leakage_gap: bool = False,
    callbacks: "Callback | Sequence[Callback] | None" = None,
    logger: "Logger | Sequence[Logger] | None" = None,
) -> Run:
    """Cross-validate one setting. Calling it again does only what is missing.

    Args:
        experiment: The name of an experiment, the path of a YAML file, or a mapping like that file's content.
        overrides: Settings to change, as `"train.lr=1e-3"`, or `{"train.lr": 1e-3}`.
        data: The corpus's path, or a list of `Recording`s.
        model: A model's name, or a class or function that builds a network or a LightningModule from `signal`.
        demo: Use a small simulated corpus, and train less.
        out: The run folder. By default it lies under `runs/`, and the same call gives the same folder.
        workers: The number of worker processes. By default it suits the machine. With 0, this process trains.
        launcher: `local` or `slurm`.
        cluster: A YAML file of SLURM settings.
        leakage_gap: Also run the shuffled-window split, and report how much it inflates the scores.
        callbacks: Lightning callbacks. Each fit gets its own copy of them.
        logger: A Lightning logger, or several. Each fit gets its own copy, and for files its own folder.

    Returns:
        The run, with its scores, predictions and report.

    Raises:
        ValueError: Where the input is wrong. Failed fits raise nothing: see `summary["fits"]["failed"]`.

    Example:
        >>> run = eeglight.run("custom", "model=bandpower", "split.folds=2", demo=True, out="runs/first")
        >>> score = run.summary["test"]["balanced_accuracy"]["mean"]
    """
    request = make_request("run", experiment, overrides, data, model, demo, out, attachments(callbacks, logger))
    return carry_out(request, Launch(launcher, workers, cluster), leakage_gap=leakage_gap)


def sweep(
    experiment: Experiment = "custom",
    *overrides: str | Mapping[str, Any],
    data: Data | None = None,
    model: str | Callable[..., Any] | None = None,
    demo: bool = False,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    launcher: str = "local",
    cluster: str | os.PathLike[str] | None = None,
    leakage_gap: bool = False,
    callbacks: "Callback | Sequence[Callback] | None" = None,
    logger: "Logger | Sequence[Logger] | None" = None,
) -> Run:
    """Try the candidates of `sweep.space`, and report a test score that the search has not inflated.

    Each fold chooses a candidate on its own validation data, and is tested with that one. This is called the nested
    estimate. The arguments are those of `run`.

    Example:
        >>> space = {"sweep.space": {"model.classifier": ["logistic", "trees"]}}
        >>> run = eeglight.sweep("custom", space, "split.folds=2", model="bandpower", demo=True, out="runs/first")
        >>> best = run.summary["best_params"]
    """
    request = make_request("sweep", experiment, overrides, data, model, demo, out, attachments(callbacks, logger))
    return carry_out(request, Launch(launcher, workers, cluster), leakage_gap=leakage_gap)


def carry_out(request: Request, launch: Launch, command: str | None = None, leakage_gap: bool = False) -> Run:
    config, folder = request.config, request.folder
    if isinstance(request.data, str | os.PathLike) and is_absent(path := Path(request.data).expanduser()):
        raise InputError(ways_forward(config.corpus.name, path))
    controls = control_configs(config, leakage_gap)
    about = {"experiment": config.name, "corpus": config.corpus.name, "path": _path_of(request.data)}
    with closing(make_launcher(launch, config.train, folder)) as launcher, hold(folder), ExitStack() as tracking:
        with active(folder, **about):
            coordinator = _begin(request, launcher, list(controls))
            stored = coordinator.run
            tracker = tracking.enter_context(Tracker(config, stored))
            _conduct(coordinator, command)
            _control(request, stored, controls, launcher, command)
            launcher.close()
            result = _publish(stored)

        def add_results(tracked: Any) -> None:
            from eeglight.tracking import results

            results.add_results(tracked, stored, result.summary, config.wandb.log_model)

        tracker.finish(add_results)
    return result


def _path_of(data: Data) -> str | None:
    return str(Path(data).expanduser().absolute()) if isinstance(data, str | os.PathLike) else None


def _begin(request: Request, launcher: Launcher, controls: list[str]) -> Coordinator:
    """Prepare the data, and tell the user what is about to be trained."""
    request.folder.mkdir(parents=True, exist_ok=True)
    coordinator = Coordinator(request.config, request.data, request.folder, launcher, request.kind, request.stated)
    record = coordinator.run.record
    record.controls, record.overrides = controls, request.overrides
    say(" ".join([*record.stamps, f"{record.experiment}: {len(record.folds)} folds, holding out {record.held_out}."]))
    for note in (*record.notes, *record.concern_lines):
        say(f"  {note}")
    return coordinator


def _conduct(coordinator: Coordinator, command: str | None) -> StoredRun:
    coordinator.conduct(command)
    refusals = [failure.message for failure in coordinator.failures.values() if failure.kind == "input"]
    if refusals and not coordinator.run.chosen():
        raise InputError(refusals[0])
    for message in dict.fromkeys(refusals):
        say(f"A fit failed: {message}")
    return coordinator.run


def _control(
    request: Request, stored: StoredRun, controls: dict[str, Config], launcher: Launcher, command: str | None
) -> None:
    """Conduct the controls, and add their failures to those of the run."""
    permutations = {name: control for name, control in controls.items() if name.startswith(PERMUTATION)}
    for name in (name for name in controls if name not in permutations):
        say(f"Control: {name}")
        settings = leaky_twin(controls[name], stored) if name == "leaky" else controls[name]
        try:
            own = replace(request, config=settings, folder=request.folder / FOLDER / name)
            twin = _conduct(_begin(own, launcher, []), command)
        except InputError as error:
            report = _publish(stored).report
            raise InputError(f"The control '{name}' cannot run: {error} The rest is in {report}.") from None
        stored.record.fits["failed"] += _publish(twin).summary["fits"]["failed"]
    stored.record.fits["failed"] += _permute(request, permutations, launcher, command)


def _permute(request: Request, configs: dict[str, Config], launcher: Launcher, command: str | None) -> int:
    """Conduct each relabelling as a run of its own, with no report. Return the number of fits that failed."""
    failed = 0
    for number, (name, config) in enumerate(configs.items(), 1):
        say(f"Permutation {number} of {len(configs)}")
        (folder := request.folder / FOLDER / name).mkdir(parents=True, exist_ok=True)
        try:
            coordinator = Coordinator(config, request.data, folder, launcher, request.kind)
        except InputError as error:  # real labels that fell like this would have been refused too
            say(f"  It is left out: {error}")
            continue
        coordinator.conduct(command)
        write_results(coordinator.run)
        failed += coordinator.run.record.fits["failed"]
    return failed


def _publish(stored: StoredRun) -> Run:
    changed, result = write_results(stored), Run(stored.folder)
    if changed or not result.report.exists():
        from eeglight.report.report import write_report

        write_report(stored, result.summary)
    return result
