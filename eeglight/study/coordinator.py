"""The one process that decides which fits to do, hands them to a launcher, and keeps the record."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import asdict
from pathlib import Path
from typing import Literal

from eeglight.config.schema import Config
from eeglight.config.space import Point, configure, configure_all, parse_space
from eeglight.core.errors import InputError, require
from eeglight.core.progress import say
from eeglight.data.account import write_account
from eeglight.data.reading import Data
from eeglight.runs import controls
from eeglight.runs.choosing import Scores, fits_to_come, rungs
from eeglight.runs.clearing import clear_attempt, clear_controls, clear_results, clear_until_controlled
from eeglight.runs.describing import check_candidate, new_record, write_config, write_splits
from eeglight.runs.fit_files import write_failure
from eeglight.runs.pages import remove_stale_pages
from eeglight.runs.record import Candidate
from eeglight.runs.recordings import write_recordings
from eeglight.runs.stored import StoredRun
from eeglight.study.cost import announce_results
from eeglight.study.fail_fast import LEAST_FAILURES, FailFast
from eeglight.study.jobs import FitJob
from eeglight.study.launchers.base import Failure, Launcher
from eeglight.study.placing import Placer
from eeglight.study.planning import Planner
from eeglight.study.progress import FitProgress
from eeglight.study.search import Search
from eeglight.study.search_storage import SharedStudy, new_journal, study_name


class Coordinator:
    """Conducts one run. The constructor prepares the data and audits the folds, and `conduct` trains."""

    def __init__(
        self,
        config: Config,
        data: Data,
        folder: Path,
        launcher: Launcher,
        kind: Literal["run", "sweep"],
        stated: Collection[str] = (),
    ) -> None:
        """`stated` are the settings that the user gave. A fit that cannot follow one of them is refused."""
        self._config, self._folder, self._launcher = config, folder, launcher
        self._axes = parse_space(config.sweep.space)
        self._search = Search(config, self._axes)
        first_batch = self._search.first_batch()
        self._planner = Planner(data, launcher, self._search.size)
        configs = configure_all(config, self._axes, first_batch)
        plans = [self._planner.plan(candidate) for candidate in configs]
        notes = [note for c, plan in zip(configs, plans, strict=True) for note in self._planner.notes(c, plan)]
        self._placer = Placer(config, self._axes, folder, launcher, stated)
        self._jobs = dict(enumerate(self._placer.jobs(list(zip(first_batch, configs, plans, strict=True)))))
        self.run = StoredRun(folder, new_record(configs[0], plans[0], data, kind))
        self._record = self.run.record
        self._record.notes = list(dict.fromkeys([*self._record.notes, *notes, *self._placer.notes]))
        for plan in self._planner.plans.values():
            check_candidate(self._record, plan)
        # The first folds of all subjects come first, so that pruning judges by more than one of them.
        folds = plans[0].splits.folds
        self._fold_order = sorted(range(len(folds)), key=lambda index: folds[index].fold.number)
        self._study_name = study_name(config, self._search, self._record.stamps, [job.key for job in self._jobs[0]])
        self._shared = SharedStudy(config, self._study_name, self._search) if config.sweep.storage else None
        self._seen: set[str] = set()
        self._gave_up = False
        self._progress = FitProgress(folder)
        self.failures: dict[str, Failure] = {}

    def conduct(self, command: str | None) -> None:
        self._note_replacement()
        clear_until_controlled(self._folder, self._record.controls)
        write_config(self._folder, self._config, command)
        try:
            for batch in self._search.batches(new_journal(self._folder), self._study_name):
                candidates = self._enrol(batch)
                write_splits(self._folder, self._planner.plans.values(), self._record.stamps)
                write_account(self._folder, next(iter(self._planner.plans.values())))
                write_recordings(self._folder, {number: jobs[0].dataset for number, jobs in self._jobs.items()})
                self._race([candidate for candidate in candidates if candidate.state == "running"])
                if self._gave_up:
                    break
            self._record.status, self._record.fits_to_come = "finished", 0
        finally:
            self._progress.close()
            self._search.close()
            if self._record.status != "finished":
                self._record.status = "stopped"
            self._record.save(self._folder)
        remove_stale_pages(self.run)

    def _note_replacement(self) -> None:
        """Tell the user if the folder holds another run, because its command is about to be overwritten."""
        try:
            before = StoredRun(self._folder)
            command = before.tree["provenance"]["command"]
        except InputError:
            return
        keys = {key for candidate in before.record.candidates for key in candidate.fits}
        shared = keys & {job.key for jobs in self._jobs.values() for job in jobs}
        if shared and before.record.kind == self._record.kind:
            return
        clear_controls(self._folder)
        if self._folder.parent.name != controls.FOLDER and before.chosen():
            how = f" It was made by: {command}" if command else ""
            say(f"This replaces the results of another run in {self._folder}, whose fits are kept.{how}")

    def _enrol(self, batch: list[Point]) -> list[Candidate]:
        """Add the candidates to the record, and plan those that have no jobs yet."""
        first, planned = len(self._record.candidates), {}
        candidates = [Candidate(first + n, point, [None] * len(self._fold_order)) for n, point in enumerate(batch)]
        self._record.candidates += candidates
        for candidate in (c for c in candidates if c.number not in self._jobs):
            try:
                config = configure(self._config, self._axes, candidate.params)
                plan = self._planner.plan(config)
                self._record.notes += [n for n in self._planner.notes(config, plan) if n not in self._record.notes]
                self._placer.check(config)
                check_candidate(self._record, plan)
                planned[candidate.number] = candidate.params, config, plan
            except InputError as error:
                candidate.error = str(error)
                self._record.fits["failed"] += len(candidate.fits)
                self.failures[f"candidate {candidate.number}"] = Failure("input", str(error))
                self._finish(candidate, "complete")
        outdated = self._placer.notes
        self._jobs |= zip(planned, self._placer.jobs(list(planned.values())), strict=True)
        self._record.notes = [*(note for note in self._record.notes if note not in outdated), *self._placer.notes]
        return candidates

    def _finish(self, candidate: Candidate, state: Literal["complete", "pruned"]) -> None:
        candidate.state = "failed" if candidate.error else state
        self._search.tell(candidate, self.run.val_score(candidate), len(self.run.fits(candidate)))
        if self._shared:
            self._shared.catch_up(self._record.candidates)

    def _race(self, alive: list[Candidate]) -> None:
        """Train the candidates on more and more folds, and compare them at each rung (a fixed number of folds).

        Which candidates are pruned depends on their scores, and never on which fits end first.
        """
        *early, _ = rungs(len(self._fold_order), self._config.sweep.prune)
        for rung in early:
            folds = self._fold_order[:rung]
            self._fit(alive, folds, lambda _: None)
            for candidate in (c for c in alive if c.fits[folds[-1]]):
                self._search.report(candidate, rung, self._vals(candidate, folds))
            for candidate in [c for c in alive if self._search.should_prune(c)]:
                self._finish(candidate, "pruned")
            alive = [candidate for candidate in alive if candidate.state == "running"]
        self._fit(alive, self._fold_order, lambda candidate: self._finish(candidate, "complete"))

    def _fit(self, candidates: list[Candidate], folds: list[int], on_done: Callable[[Candidate], None]) -> None:
        todo, waiting = ({}, defaultdict(set)) if self._gave_up else self._missing(candidates, folds)
        if todo:
            self._planner.space.for_fits(todo.values())
            clear_results(self._folder)
        for queued in todo.values():
            clear_attempt(queued.folder)
        self._record.fits_to_come = self._fits_after(len(candidates), len(folds))
        self._record.save(self._folder)
        self._progress.expect(todo.values(), self._record.fits_to_come)
        fail_fast = self._fail_fast(todo, waiting)
        ended = self._launcher.run([todo[key] for key in dict.fromkeys([*fail_fast.first_to_try(), *todo])])
        for candidate in (c for c in candidates if not waiting[c.number]):
            on_done(candidate)
        if not todo:
            return
        for job, failure in ended:
            self._count(todo[job.key], failure)
            for candidate in (c for c in candidates if job.key in waiting[c.number]):
                waiting[candidate.number].remove(job.key)
                candidate.error = candidate.error or (failure.message if failure else None)
                if not waiting[candidate.number]:
                    on_done(candidate)
            self._progress.advance(todo[job.key])
            if fail_fast.is_shown_by(job.key, failure):
                self._give_up([c for c in candidates if waiting[c.number]], on_done)
                return

    def _fits_after(self, alive: int, rung: int) -> int:
        """Return the number of fits that are expected after this rung, with those of the batches still to come."""
        race, unborn = (
            (len(self._fold_order), self._config.sweep.prune),
            self._search.size - len(self._record.candidates),
        )
        return fits_to_come(alive, *race, rung) + fits_to_come(unborn, *race)

    def _fail_fast(self, todo: dict[str, FitJob], waiting: dict[int, set[str]]) -> FailFast:
        """Return the watcher that stops a hopeless run.

        It watches only while no fit of the run has succeeded, and only once enough candidates have been proposed.
        """
        counts, proposed = self._record.fits, len(self._record.candidates)
        if counts["trained"] or counts["reused"] or proposed < min(self._search.size, LEAST_FAILURES):
            return FailFast({})
        owner = {key: number for number, keys in waiting.items() for key in keys}
        return FailFast({k: (owner[k], job.sides.fold.subject or job.sides.fold.number) for k, job in todo.items()})

    def _give_up(self, unfinished: list[Candidate], on_done: Callable[[Candidate], None]) -> None:
        self._launcher.abandon()
        self._gave_up, message = True, list(self.failures.values())[-1].message
        say(f"The first {self._record.fits['failed']} fits all failed in the same way, so the others were not started.")
        for candidate in unfinished:
            candidate.error = candidate.error or message
            on_done(candidate)

    def _missing(self, candidates: list[Candidate], folds: list[int]) -> tuple[dict[str, FitJob], dict[int, set[str]]]:
        """Return the jobs with no result yet, and the keys that each candidate waits for."""
        todo: dict[str, FitJob] = {}
        waiting: dict[int, set[str]] = defaultdict(set)
        for candidate in candidates:
            for fold in folds:
                job = self._jobs[candidate.number][fold]
                candidate.fits[fold] = job.key
                if job.key in self.failures:
                    candidate.error = self.failures[job.key].message
                elif not self.run.result(job.key):
                    todo[job.key] = job
                    waiting[candidate.number].add(job.key)
                elif job.key not in self._seen:
                    self._record.fits["reused"] += 1
                self._seen.add(job.key)
        return todo, waiting

    def _count(self, job: FitJob, failure: Failure | None) -> None:
        self._record.fits["failed" if failure else "trained"] += 1
        if not failure:
            if self._record.fits["trained"] == 1 and (first := self.run.result(job.key)):
                require(
                    first.val or self._search.size == 1 or any(fold["val"] for fold in self._record.folds),
                    "No fold has a validation side, so the sweep has nothing to choose by. "
                    "Raise split.val_fraction, add data, or use a smaller split.unit.",
                )
                announce_results(job.folder, self._search.size * len(self._fold_order))
                for note in first.notes:  # say it now, and not after hours of further fits
                    say(f"  In the first fit: {note}")
            return
        failure.raise_if_fatal()
        write_failure(job.folder, asdict(failure))
        if failure.kind == "input" and self._search.size == 1 and not self._record.fits["trained"]:
            raise InputError(failure.message)
        if failure.kind != "input" and failure.message not in {known.message for known in self.failures.values()}:
            say(f"A fit failed: {failure.message}\n  Details: {job.folder / 'failure.json'}")
        self.failures[job.key] = failure

    def _vals(self, candidate: Candidate, folds: list[int]) -> list[Scores]:
        return [fit.result.val for fit in self.run.fits(candidate) if fit.fold in folds]
