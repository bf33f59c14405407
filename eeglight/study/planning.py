"""Turning a candidate's config into audited folds. Candidates that share their data share the work."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from pathlib import Path

from eeglight.config.schema import Config
from eeglight.core.errors import InputError, listing, require
from eeglight.core.hashing import digest
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Corpus
from eeglight.corpora.recording import Recording
from eeglight.data.plan import Plan, plan_folds, with_unlabelled
from eeglight.data.reading import Data, read_corpus
from eeglight.data.splitting.relabelling import outcomes
from eeglight.data.store.mapped import Store
from eeglight.models.start import split_start
from eeglight.objectives.choose import objective_named
from eeglight.predictors.recipe import takes_unlabelled
from eeglight.signals.seizures import names_seizures
from eeglight.study.cost import CacheSpace, announce_fits
from eeglight.study.jobs import FitJob, PrepareJob
from eeglight.study.keys import fit_keys
from eeglight.study.launchers.base import Launcher
from eeglight.study.weights_audit import audit_weights

_SAMPLES_PER_JOB = 2**21


def fit_jobs(config: Config, plan: Plan, run: Path) -> list[FitJob]:
    """Return a candidate's job for each fold, as a single fit."""
    splits = plan.splits
    unlabelled = plan.unlabelled.by_fold if plan.unlabelled else [None] * len(splits.folds)
    job = partial(FitJob, config, splits.dataset, span_units=splits.span_units, unit_names=splits.unit_names)
    return [
        job(sides, run=run.absolute(), fold_key=fold_key, key=key, unlabelled=more)
        for sides, (fold_key, key), more in zip(splits.folds, fit_keys(config, splits), unlabelled, strict=True)
    ]


class Planner:
    """Plans the folds of each candidate.

    It uses `launcher` to prepare the recordings that the store lacks. Without a launcher, it prepares nothing. If it is
    given the number of `candidates`, it says how many fits they need before it first prepares anything.
    """

    def __init__(self, data: Data, launcher: Launcher | None, candidates: int = 0) -> None:
        self._data, self._launcher, self._candidates = data, launcher, candidates
        self._corpora: dict[str, Corpus] = {}
        self._mixes: set[tuple[float | None, ...]] = set()
        self._audited: dict[tuple[str, int], list[str]] = {}
        self._claims: set[tuple[object, ...]] = set()
        self.plans: dict[str, Plan] = {}
        self.space = CacheSpace()

    def plan(self, config: Config) -> Plan:
        key = digest(
            config.corpus,
            config.objective,
            config.positive,
            config.preprocess,
            config.window,
            config.split,
            config.events,
            config.adapt,
            takes_unlabelled(config.recipe),
        )
        if key not in self.plans:
            plan = self._make(config)
            plan = self._add_unlabelled(config, plan) if takes_unlabelled(config.recipe) else plan
            self._mixes.add((config.window.negative_ratio, config.window.positive_overlap, config.preprocess.reject_uv))
            require(
                len(self._mixes) == 1,
                "window.negative_ratio, window.positive_overlap and preprocess.reject_uv set the mix of classes on the "
                "test side, so a sweep would choose the easiest test. Take them out of sweep.space.",
            )
            adapt = config.adapt
            self._claims.add((adapt.mode, adapt.seconds, adapt.labels, adapt.mode == "calibration" and adapt.per))
            require(
                len(self._claims) == 1,
                "The settings of adapt say how much of a tested person a model may see, so their scores answer "
                "different questions. Take them out of sweep.space, and make a run for each.",
            )
            require(
                not self.plans or _test_sides(plan) == _test_sides(next(iter(self.plans.values()))),
                "The candidates of a sweep must share their classes and test folds, or no fold could choose between "
                "them. Take the keys that change them out of sweep.space, and make a run for each.",
            )
            self.plans[key] = plan
        return self.plans[key]

    def notes(self, config: Config, plan: Plan) -> list[str]:
        """Audit the weights that a candidate starts from, and return the notes on them and on its data."""
        start = split_start(config.model)[1]
        if start and (key := (str(start.weights), id(plan))) not in self._audited:
            self._audited[key] = audit_weights(config, plan)
        return [*plan.notes, *(self._audited[key] if start else ())]

    def corpus(self, config: Config) -> Corpus:
        choice = objective_named(config.objective).corpus_choice(config.corpus)
        if (key := digest(choice)) not in self._corpora:
            self._corpora[key] = read_corpus(choice, self._data)
        return self._corpora[key]

    def _add_unlabelled(self, config: Config, plan: Plan) -> Plan:
        require(
            not config.adapt.mode,
            f"recipe={config.recipe.name} reads unlabelled recordings, which adapt.mode={config.adapt.mode} cannot "
            "adapt. Set adapt.mode=null.",
        )
        first, launcher = fit_jobs(config, plan, Path())[0], self._launcher
        prepare = partial(_prepare, launcher=launcher, space=self.space, first=first) if launcher else None
        return with_unlabelled(plan, config.window, config.split, prepare)

    def _make(self, config: Config) -> Plan:
        corpus, objective = self.corpus(config), objective_named(config.objective)
        positive = objective.positive_class(corpus, config.positive or _seizure_class(corpus, config))
        detects = "enabled=true" if config.events.enabled else config.events.kind and f"kind={config.events.kind}"
        require(positive or not detects, f"events.{detects} needs a class to detect: positive=NAME.")
        settings = config.preprocess, config.window, config.split
        draw = partial(plan_folds, corpus, positive, *settings, with_targets=objective.with_targets, adapt=config.adapt)
        plan = draw(prepare=None)
        if not plan.unprepared or not self._launcher:
            return plan
        if self._candidates and not self.plans:
            announce_fits(self._candidates, len(plan.splits.folds), config.sweep.prune)
        first = fit_jobs(config, plan, Path())[0]
        return draw(prepare=partial(_prepare, launcher=self._launcher, space=self.space, first=first))


def _seizure_class(corpus: Corpus, config: Config) -> str | None:
    """Find a seizure detector's class by its name. The usual default, the second class, might be `interictal`."""
    if corpus.positive or not names_seizures(config.events.kind or ""):
        return None
    named = [name for name in corpus.classes if names_seizures(name)]
    require(len(named) == 1, f"Which of the classes {listing(corpus.classes)} is the seizure? Add positive=NAME.")
    return named[0]


def _prepare(store: Store, recordings: list[Recording], launcher: Launcher, space: CacheSpace, first: FitJob) -> None:
    space.for_recordings(store, recordings, first)
    jobs = [PrepareJob(store, batch) for batch in _batches(store, recordings)]
    with progress("Preparing recordings", len(recordings)) as advance:
        for job, failure in launcher.run(jobs):
            assert isinstance(job, PrepareJob)
            if failure:
                failure.raise_if_fatal()
                names = listing((recording.name for recording in job.recordings), 3)
                cause = "" if failure.kind == "input" else f"Preparing {names} failed: "
                raise InputError(cause + failure.message)
            advance(len(job.recordings))


def _batches(store: Store, recordings: list[Recording]) -> Iterator[tuple[Recording, ...]]:
    """Group the recordings into jobs.

    All parts of one file go to the same worker, which then parses the file only once. Short recordings share a job.
    """
    batch: list[Recording] = []
    samples = 0
    for _, parts in groupby(recordings, key=lambda recording: recording.source.files or id(recording)):
        for recording in parts:
            batch.append(recording)
            extent = store.pipeline.sample_range(recording.source.header(), recording.extent)
            samples += len(extent) * len(store.pipeline.channels)
        if samples >= _SAMPLES_PER_JOB:
            yield tuple(batch)
            batch, samples = [], 0
    if batch:
        yield tuple(batch)


def _test_sides(plan: Plan) -> tuple[object, ...]:
    dataset = plan.splits.dataset
    labels = set(zip(dataset.spans.trial.tolist(), outcomes(dataset).tolist(), strict=True))
    return dataset.classes, dataset.positive, dataset.names, labels, [s.fold.test.tolist() for s in plan.splits.folds]
