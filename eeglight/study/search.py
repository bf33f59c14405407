"""The search of a sweep, which Optuna runs by `ask` and `tell`.

Trials are asked for in a fixed order, and a batch is told all its scores before the next one is drawn. A resumed sweep
repeats these steps from the fits on disk. So it proposes the same candidates, in whatever order the workers finished.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import optuna
from optuna import distributions
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState

from eeglight.config.schema import Config
from eeglight.config.space import NOT_USED, Axis, Point, as_scalar, listed_points
from eeglight.runs.choosing import Scores, mean_score, survivors
from eeglight.runs.record import Candidate
from eeglight.scoring.further_metrics import is_lower_better

_DEFAULT_TRIALS = 20
_RANDOM_FIRST = 8
_STATES = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}

optuna.logging.set_verbosity(optuna.logging.ERROR)


class Search:
    """A candidate and its Optuna trial have the same number.

    Attributes:
        size: How many candidates the search will have.
        study: The Optuna study, once `batches` has begun.
    """

    study: optuna.Study

    def __init__(self, config: Config, axes: list[Axis]) -> None:
        self._sweep, self._seed, self._axes = config.sweep, config.seed % 2**32, axes
        sweep = config.sweep
        self.direction: Literal["minimize", "maximize"] = "minimize" if is_lower_better(sweep.metric) else "maximize"
        self._listed = None if axes and sweep.method in ("random", "tpe") else listed_points(config, axes)
        self.size = len(self._listed) if self._listed else sweep.max_trials or _DEFAULT_TRIALS
        self._at_once = sweep.batch if sweep.method == "tpe" else self.size
        self._choices = {axis.name: self._choices_of(axis) for axis in axes if self._listed or not axis.range}
        self.distributions = {axis.name: self._distribution(axis) for axis in axes}
        self._trials: list[optuna.Trial] = []

    def first_batch(self) -> list[Point]:
        """Return what `batches` will yield first. Nothing is stored."""
        return self._listed or next(self.batches())

    def batches(self, storage: BaseStorage | None = None, name: str | None = None) -> Iterator[list[Point]]:
        """Begin the study, and yield its candidates. First `tell` the scores of a batch, then ask for the next."""
        with warnings.catch_warnings(action="ignore"):  # of experimental features
            tpe = optuna.samplers.TPESampler(seed=self._seed, n_startup_trials=_RANDOM_FIRST)
            self.study = optuna.create_study(
                storage=storage,
                study_name=name,
                sampler=tpe if self._sweep.method == "tpe" else optuna.samplers.RandomSampler(self._seed),
                pruner=_WorseHalf(self._sweep.metric),
                direction=self.direction,
            )
            self.study.set_metric_names([f"validation {self._sweep.metric}"])
        self._trials = []
        while count := min(self._at_once, self.size - len(self._trials)):
            yield [self._ask() for _ in range(count)]

    def _ask(self) -> Point:
        # A grid is queued in its own order, which `sweep.max_trials` and `sweep.reference` rely on.
        if listed := self._listed and self._listed[len(self._trials)]:
            self.study.enqueue_trial({a.name: as_scalar(listed[a.name]) for a in self._axes if a.is_used(listed)})
        self._trials.append(trial := self.study.ask())
        trial.set_user_attr("candidate", trial.number)
        point: Point = {}
        for axis in self._axes:
            point[axis.name] = self._suggest(trial, axis.name) if axis.is_used(point) else NOT_USED
        return listed or point

    def _suggest(self, trial: optuna.Trial, name: str) -> Any:
        span: Any = self.distributions[name]
        if name in self._choices:
            return self._choices[name][trial.suggest_categorical(name, span.choices)]
        suggest = trial.suggest_int if isinstance(span, distributions.IntDistribution) else trial.suggest_float
        return suggest(name, span.low, span.high, step=span.step, log=span.log)

    def report(self, candidate: Candidate, rung: int, vals: Sequence[Scores]) -> None:
        """Report a candidate's validation scores on the first `rung` folds."""
        trial = self._trials[candidate.number]
        means = {name: mean_score(vals, name) for name in (self._sweep.metric, "loss")}
        trial.set_user_attr(_WorseHalf.attribute(rung), means)
        if (score := means[self._sweep.metric]) is not None:
            trial.report(score, rung)

    def should_prune(self, candidate: Candidate) -> bool:
        return self._trials[candidate.number].should_prune()

    def tell(self, candidate: Candidate, score: float | None, folds_done: int) -> None:
        trial, state = self._trials[candidate.number], TrialState.FAIL if score is None else _STATES[candidate.state]
        if score is not None:
            with warnings.catch_warnings(action="ignore"):  # a pruned candidate has reported this step already
                trial.report(score, folds_done)
        self.study.tell(trial, score if state == TrialState.COMPLETE else None, state)

    def close(self) -> None:
        """Leave no trial running after an interruption, as Optuna's own `optimize` does."""
        for trial in self.study.get_trials(deepcopy=False, states=[TrialState.RUNNING]) if self._trials else ():
            self.study.tell(trial.number, state=TrialState.FAIL)

    def _choices_of(self, axis: Axis) -> dict[Any, Any]:
        values = [*axis.values, *(point[axis.name] for point in self._listed or () if axis.is_used(point))]
        return {as_scalar(value): value for value in values}

    def _distribution(self, axis: Axis) -> distributions.BaseDistribution:
        if axis.name in self._choices or not (span := axis.range):
            return distributions.CategoricalDistribution(list(self._choices[axis.name]))
        high = axis.values[-1] if axis.values else span.high
        if span.is_integer:
            return distributions.IntDistribution(span.low, high, span.log, span.step or 1)
        return distributions.FloatDistribution(span.low, high, span.log, span.step)


class _WorseHalf(optuna.pruners.BasePruner):
    """Prunes the worse half of all the trials that have reached a rung.

    Optuna's own pruners judge a trial against those that happened to end before it, so the candidates that a fold
    chooses from would depend on the workers' timing.
    """

    def __init__(self, metric: str) -> None:
        self._metric = metric

    @staticmethod
    def attribute(rung: int) -> str:
        return f"after {rung} folds"

    def prune(self, study: optuna.Study, trial: FrozenTrial) -> bool:
        rung = next((name for name in reversed(trial.user_attrs) if name.startswith("after ")), None)
        rivals = [other for other in study.get_trials(deepcopy=False) if rung in other.user_attrs]
        return trial.number not in survivors({one.number: [one.user_attrs[str(rung)]] for one in rivals}, self._metric)
