"""Giving each fit its way of training and its folder, so that a fit of one way never passes for another."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from eeglight.config.schema import Config
from eeglight.config.space import Axis, Point
from eeglight.core.components import COMPONENTS
from eeglight.core.errors import require
from eeglight.core.files import read_json
from eeglight.core.hashing import digest
from eeglight.core.settings import to_plain
from eeglight.data.plan import Plan
from eeglight.models.base import MODELS
from eeglight.predictors.fold_context import BY_ITSELF, SINGLY, STACKED
from eeglight.runs.fit_files import fit_folder
from eeglight.scoring.further_metrics import further_metric
from eeglight.stacks.probe import ProbeJob, Question
from eeglight.stacks.ways import Way, from_settings, in_words, is_classical
from eeglight.study.jobs import FitJob
from eeglight.study.keys import fit_keys
from eeglight.study.launchers.base import Launcher
from eeglight.study.planning import fit_jobs
from eeglight.training.checking import check_components

_REUSED_AS_THEY_ARE = (
    "Some fits are reused from an earlier release, which trained them {}. In a new folder they would be trained {}, "
    "which rounds differently and can change a score."
)


class Placer:
    """Makes the jobs of a run's candidates. Without a launcher, it builds networks itself and writes nothing.

    Attributes:
        notes: What the user should know about the ways that are taken.
    """

    def __init__(
        self, base: Config, axes: list[Axis], run: Path, launcher: Launcher | None, stated: Collection[str] = ()
    ) -> None:
        given = [*stated, *(key for axis in axes for key in axis.keys)]
        self._stated = frozenset(".".join(key.split(".")[:2]) for key in given)
        self._base, self._axes, self._run, self._launcher = base, axes, run.absolute(), launcher
        self._ways: list[Way] = []
        self._mixed: set[str] = set()

    @property
    def notes(self) -> list[str]:
        return [*in_words(self._ways), *sorted(self._mixed)]

    @staticmethod
    def check(config: Config) -> None:
        if config.sweep.metric in COMPONENTS.users_own():
            further_metric(config.sweep.metric, config.objective, 2, None)
        check_components(config.train, config.objective, may_log=config.model.name in MODELS.users_own())

    def jobs(self, candidates: Sequence[tuple[Point, Config, Plan]]) -> list[list[FitJob]]:
        """Return each candidate's job for each fold."""
        for _, config, _ in candidates:
            self.check(config)
        if not self._ways:
            _require_a_network([config for _, config, _ in candidates])
        jobs = [self._reusing_earlier_keys(config, plan) for _, config, plan in candidates]
        answers = [from_settings(self._base, self._axes, point, config) for point, config, _ in candidates]
        questions = {}
        for number, (answer, own) in enumerate(zip(answers, jobs, strict=True)):
            if isinstance(answer, list) or _may_be_an_earlier_module(own):
                config, neighbours = own[0].config, answer if isinstance(answer, list) else []
                blueprint = own[0].training_fold().blueprint(None, None, config.train)
                questions[number] = Question(own[0].key, config, blueprint, neighbours)
        probed = dict(zip(questions, self._probe(tuple(questions.values())), strict=True))
        ways = [_joined(answer, probed.get(number)) for number, answer in enumerate(answers)]
        self._ways += ways
        return [[self._placed(job, n, way) for n, job in enumerate(own)] for own, way in zip(jobs, ways, strict=True)]

    def _probe(self, questions: tuple[Question, ...]) -> list[Way]:
        job = ProbeJob(questions, self._run)
        if not questions or not (job.is_done() or self._launcher):
            return job.ways()
        for _, failure in self._launcher.run([job]) if self._launcher and not job.is_done() else ():
            if failure:
                failure.raise_if_fatal()
        return job.stored() or [Way(reason="a trial of their stack failed")] * len(questions)

    def _reusing_earlier_keys(self, config: Config, plan: Plan) -> list[FitJob]:
        """An earlier release left the electrodes' positions out of some keys. Such a fit holds if it had the same."""
        jobs, places = fit_jobs(config, plan, self._run), to_plain(plan.splits.dataset.places)
        for number, (fold_key, key) in enumerate(fit_keys(config, plan.splits, with_places=False) if places else ()):
            if (read_json(fit_folder(self._run, key) / "model.json") or {}).get("signal", {}).get("places") == places:
                jobs[number] = replace(jobs[number], fold_key=fold_key, key=key)
        return jobs

    def _placed(self, job: FitJob, number: int, way: Way) -> FitJob:
        """A single fit has the plain key, and a stacked fit has one of its own. Earlier releases gave both the same."""
        job = replace(job, stack=way.stack and f"{way.stack}-{number}", stated=self._stated)
        wanted = STACKED if way.stack else BY_ITSELF if way.is_own_module else SINGLY
        apart = replace(job, key=digest(job.key, wanted))
        found, is_recorded = _how_trained(job.folder)
        if wanted == BY_ITSELF:
            return job if is_recorded or not found else replace(apart, fold_key=digest(job.fold_key, wanted))
        if found == wanted or (wanted == SINGLY and found in (None, BY_ITSELF)):
            return job
        # An earlier release may have stacked other candidates than this one does. Its finished sweeps stay finished.
        if found and not is_recorded and self._axes and job.config.sweep.stack and not apart.folder.exists():
            self._mixed.add(_REUSED_AS_THEY_ARE.format(found, wanted))
            return job
        return apart


def keys_of_every_way(config: Config, plan: Plan, fold: int) -> set[str]:
    plain = {fit_keys(config, plan.splits, with_places)[fold][1] for with_places in (True, False)}
    return plain | {digest(key, way) for key in plain for way in (SINGLY, STACKED, BY_ITSELF)}


def _require_a_network(configs: list[Config]) -> None:
    """Refuse Lightning's parts where no candidate has a network that could use them."""
    if all(is_classical(config) and config.model.name != "auto" for config in configs):
        for config, key in product(configs, ("callbacks", "logger", "loss")):
            require(
                not getattr(config.train, key),
                f"train.{key} needs a network, and model={config.model.name} is not one. Leave it out.",
            )


def _joined(answer: Way | list[Config], probed: Way | None) -> Way:
    return probed if probed and (isinstance(answer, list) or probed.is_own_module) else answer  # type: ignore[return-value]


def _may_be_an_earlier_module(jobs: list[FitJob]) -> bool:
    """Earlier releases trained a LightningModule as a bare network. Those fits must not be reused."""
    is_own = jobs[0].config.model.name in MODELS.users_own()
    return is_own and any(
        found and not is_recorded for found, is_recorded in map(_how_trained, (j.folder for j in jobs))
    )


def _how_trained(folder: Path) -> tuple[str | None, bool]:
    """Return how the fit in a folder was trained, if there is one, and whether its result says so itself."""
    if not (result := read_json(folder / "result.json")):
        return STACKED if (folder / "stacked.ckpt").exists() else None, False
    if result.get("trained"):
        return result["trained"], True
    # An earlier release's stacks wrote the training loss first, and as a mean in double precision.
    first: dict[str, float] = next(iter(result.get("history") or ()), {})
    names, loss = list(first), first.get("train_loss") or 0
    is_stacked = names[-1:] == ["val_balanced_accuracy"] or float(np.float32(loss)) != loss
    return STACKED if is_stacked else SINGLY, False
