"""Proposing candidates with Optuna, and keeping its study for the dashboard.

The sampler works on a study in memory. It is asked for candidates, and told their scores, in a fixed order. A resumed
sweep repeats these steps from the fits on disk, so it proposes the same candidates in whatever order the workers
finished. The study on disk is only a copy.
"""

import warnings
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal

import optuna
from optuna import distributions
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock
from optuna.trial import TrialState

from eeglight.config.schema import Config
from eeglight.config.space import Axis, Point, as_scalar, listed_points
from eeglight.core.errors import InputError
from eeglight.core.hashing import digest
from eeglight.runs.describing import redact
from eeglight.runs.record import Candidate
from eeglight.runs.stored import StoredRun
from eeglight.scoring.scorer import LOWER_IS_BETTER

JOURNAL = "optuna.journal"
_DEFAULT_TRIALS = 20
_RANDOM_FIRST = 8
_STATES = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}

optuna.logging.set_verbosity(optuna.logging.ERROR)


class Search:
    def __init__(self, config: Config, axes: list[Axis]) -> None:
        sweep, seed = config.sweep, config.seed % 2**32
        self.direction: Literal["minimize", "maximize"] = "minimize" if sweep.metric in LOWER_IS_BETTER else "maximize"
        self._listed = None if axes and sweep.method in ("random", "tpe") else listed_points(config, axes)
        self.size = len(self._listed) if self._listed else sweep.max_trials or _DEFAULT_TRIALS
        self._at_once = sweep.batch if sweep.method == "tpe" else self.size
        self._choices = {axis.name: self._choices_of(axis) for axis in axes if self._listed or not axis.range}
        self.distributions = {axis.name: self._distribution(axis) for axis in axes}
        with warnings.catch_warnings(action="ignore"):
            tpe = optuna.samplers.TPESampler(seed=seed, n_startup_trials=_RANDOM_FIRST)
        sampler = tpe if sweep.method == "tpe" else optuna.samplers.RandomSampler(seed)
        self._study = optuna.create_study(sampler=sampler, direction=self.direction)
        self._trials: list[optuna.Trial] = []

    def batches(self) -> Iterator[list[Point]]:
        """Yield batches of candidates.

        Each is drawn when you ask for it, so first `tell` the scores of the batch before.
        """
        if self._listed:
            yield self._listed
            return
        while count := min(self._at_once, self.size - len(self._trials)):
            self._trials += [self._study.ask(self.distributions) for _ in range(count)]
            yield [{name: self._value(name, v) for name, v in trial.params.items()} for trial in self._trials[-count:]]

    def tell(self, candidate: Candidate, score: float | None, folds_done: int) -> None:
        if self._listed:
            return
        trial, state = self._trials[candidate.number], _state(candidate, score)
        if score is not None:
            trial.report(score, folds_done)
        self._study.tell(trial, score if state == TrialState.COMPLETE else None, state)

    def _value(self, name: str, drawn: Any) -> Any:
        return self._choices[name][drawn] if name in self._choices else drawn

    def _choices_of(self, axis: Axis) -> dict[Any, Any]:
        values = [*axis.values, *(point[axis.name] for point in self._listed or ())]
        return {as_scalar(value): value for value in values}

    def _distribution(self, axis: Axis) -> distributions.BaseDistribution:
        if axis.name in self._choices or not (span := axis.range):
            return distributions.CategoricalDistribution(list(self._choices[axis.name]))
        high = axis.values[-1] if axis.values else span.high
        if span.is_integer:
            return distributions.IntDistribution(span.low, high, span.log, span.step or 1)
        return distributions.FloatDistribution(span.low, high, span.log, span.step)


class StoredStudy:
    """The finished candidates, in the run's journal or in `sweep.storage`. The coordinator is its one writer.

    The journal is written afresh by each command. A database may be shared, so it is only added to.
    """

    def __init__(self, config: Config, search: Search, run: StoredRun, first_fits: list[str]) -> None:
        self._distributions, sweep = search.distributions, config.sweep
        question = digest(first_fits, sweep.method, sweep.metric, sweep.prune, repr(search.distributions))
        name = " ".join([f"{config.name}-{question[:8]}", *run.record.stamps])

        def open_study(storage: Any) -> optuna.Study:
            return optuna.create_study(
                storage=storage, study_name=name, direction=search.direction, load_if_exists=True
            )

        if url := config.sweep.storage:
            try:
                self._study = open_study(url)
            except Exception as error:
                reason = redact(str(error.__cause__ or error).splitlines()[0]).rstrip(".")
                raise InputError(
                    f"sweep.storage={redact(url)} cannot be opened: {reason}. "
                    f"Check the URL, such as sqlite:///study.db, and its driver package."
                ) from None
        else:
            for leftover in (JOURNAL, f"{JOURNAL}.lock"):
                (run.folder / leftover).unlink(missing_ok=True)
            self._study = open_study(open_journal(run.folder / JOURNAL))
        self._known = {trial.user_attrs.get("id") for trial in self._study.get_trials(deepcopy=False)}
        self._run, self._added = run, 0

    def catch_up(self) -> None:
        """Add candidates in their own order, so that Optuna numbers them as `trials.csv` does."""
        for candidate in takewhile(lambda c: c.state != "running", self._run.record.candidates[self._added :]):
            self._add(candidate, self._run.val_score(candidate))
            self._added += 1

    def _add(self, candidate: Candidate, score: float | None) -> None:
        identity, state = digest(candidate.number, candidate.fits, candidate.state), _state(candidate, score)
        if identity not in self._known:
            trial = optuna.trial.create_trial(
                state=state,
                value=None if state == TrialState.FAIL else score,
                params={name: as_scalar(value) for name, value in candidate.params.items()},
                distributions=self._distributions,
                user_attrs={"id": identity, "candidate": candidate.number},
            )
            self._study.add_trial(trial)


def open_journal(path: Path) -> JournalStorage:
    """Open a journal with a plain file as its lock. Optuna's default is a link, which Windows and exFAT refuse."""
    return JournalStorage(JournalFileBackend(str(path), JournalFileOpenLock(str(path))))


def _state(candidate: Candidate, score: float | None) -> TrialState:
    return TrialState.FAIL if score is None else _STATES[candidate.state]
