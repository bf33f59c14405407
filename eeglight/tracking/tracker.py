"""Keeping W&B up to date. A thread of its own reads the fits from disk, so W&B can never delay or lose one."""

import shlex
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, Self

from eeglight.config.schema import Config
from eeglight.core.progress import say
from eeglight.runs.record import Candidate
from eeglight.runs.stored import StoredRun
from eeglight.runs.watching import FitState, FitWatcher
from eeglight.tracking.candidate_log import CandidateLog
from eeglight.tracking.opening import Project
from eeglight.tracking.settings import choose_mode, obstacle

POLL_S = 3.0
PATIENCE_S = 150
_RETRY_S = 60
_GOODBYE_S = 5
_MOST_OPEN = 32  # each open run has threads, files and a connection of its own


class Tracker:
    """Logs one W&B run for each candidate: validation scores while the block runs, and test scores in `finish`."""

    def __init__(self, config: Config, run: StoredRun) -> None:
        self._run, self._fit_curves = run, config.wandb.fit_curves
        self._mode = choose_mode(config.wandb.mode, run.record.simulated)
        if config.wandb.mode == "online" and self._mode != "online":
            say(f"W&B stays offline: {obstacle(run.record.simulated)}")
        self._project, self._watcher = Project(config, run, self._mode), FitWatcher(run.folder)
        self._open: dict[int, CandidateLog] = {}
        self._set_aside: set[int] = set()
        self._reused: set[str] = set()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="wandb", daemon=True)

    def __enter__(self) -> Self:
        if self._mode != "disabled":
            self._reused = {path.parent.name for path in self._run.folder.glob("fits/*/result.json")}
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        """After an interruption or an error, mark the open runs as failed, without waiting long for W&B."""
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join(_GOODBYE_S)
        with suppress(Exception):
            self._close(list(self._open), exit_code=1, patience=_GOODBYE_S)

    def finish(self, add_results: Callable[[Any], None]) -> None:
        """Log what is missing. `add_results(wandb_run)` adds the whole sweep's results to the best candidate's run."""
        if self._mode == "disabled":
            return
        self._stop.set()
        try:
            _side_by_side([self._thread.join], PATIENCE_S)
            best, states, has = self._run.best(), self._look(), self._project.has
            todo = [c for c in self._run.record.candidates if c.number in self._open or not has(c, c is best)]
            todo.sort(key=lambda candidate: candidate.number not in self._open)
            for first in range(0, len(todo), _MOST_OPEN):
                for candidate in (batch := todo[first : first + _MOST_OPEN]):
                    complete = partial(self._complete, candidate, states, add_results if candidate is best else None)
                    _side_by_side([complete], PATIENCE_S)
                self._close([candidate.number for candidate in batch])
                for candidate in batch:
                    self._project.note_logged(candidate, candidate is best)
        except Exception as error:
            say(f"W&B failed ({error}). The results are all on disk, and the same command logs what is missing.")
        if self._mode == "offline" and any(self._project.folder.glob("offline-run-*")):
            say(f"W&B was offline. To upload: wandb sync {shlex.quote(str(self._project.folder))}/offline-run-*")

    def _follow(self) -> None:
        pause, has_warned = POLL_S, False
        while not self._stop.wait(pause):
            try:
                self._catch_up()
                pause = POLL_S
            except Exception as error:
                if not has_warned:
                    say(f"W&B cannot be reached ({error}). Training goes on, and logging is tried again every minute.")
                pause, has_warned = _RETRY_S, True

    def _look(self) -> dict[str, FitState]:
        return self._watcher.look([key for candidate in self._run.record.candidates for key in candidate.fits])

    def _catch_up(self) -> None:
        states = self._look()
        for candidate in list(self._run.record.candidates):
            if self._stop.is_set():
                return
            if candidate.number in self._open or (self._has_news(candidate, states) and self._make_room()):
                self._log_of(candidate).catch_up(states)

    def _has_news(self, candidate: Candidate, states: Mapping[str, FitState]) -> bool:
        fresh = (states[key] for key in candidate.fits if key and key in states and key not in self._reused)
        return candidate.number not in self._set_aside and any(fit.state != "waiting" for fit in fresh)

    def _make_room(self) -> bool:
        """Tell whether another run may be opened. Online, those of ended candidates give way until `finish`."""
        if len(self._open) >= _MOST_OPEN and self._mode == "online":
            ended = [number for number in self._open if self._run.record.candidates[number].state != "running"]
            states = self._look() if ended else {}
            for number in ended:
                self._open[number].catch_up(states)
            self._set_aside.update(ended)
            self._close(ended)
        return len(self._open) < _MOST_OPEN

    def _log_of(self, candidate: Candidate) -> CandidateLog:
        if candidate.number not in self._open:
            tracked = self._project.open(candidate)
            self._open[candidate.number] = CandidateLog(tracked, self._run, candidate, self._fit_curves)
        return self._open[candidate.number]

    def _complete(
        self, candidate: Candidate, states: Mapping[str, FitState], add_results: Callable[[Any], None] | None
    ) -> None:
        log = self._log_of(candidate)
        log.catch_up(states)
        log.send_test_scores()
        if add_results:
            log.tracked.summary["nested/candidates"] = len(self._run.record.candidates)
            add_results(log.tracked)

    def _close(self, numbers: list[int], exit_code: int = 0, patience: float | None = None) -> None:
        endings = [partial(self._open.pop(number).tracked.finish, exit_code) for number in numbers]
        _side_by_side(endings, patience or PATIENCE_S)


def _side_by_side(tasks: Iterable[Callable[[], object]], patience: float) -> None:
    """Do the tasks in threads, and give up after `patience` seconds. Some of W&B's calls would try again for days."""
    errors: list[Exception] = []

    def attempt(task: Callable[[], object]) -> None:
        try:
            task()
        except Exception as error:
            errors.append(error)

    threads = [threading.Thread(target=attempt, args=(task,), daemon=True) for task in tasks]
    for thread in threads:
        thread.start()
    deadline = time.monotonic() + patience
    for thread in threads:
        thread.join(max(0, deadline - time.monotonic()))
        if thread.is_alive():
            raise TimeoutError(f"it did not answer within {patience:g} s")
    if errors:
        raise errors[0]
