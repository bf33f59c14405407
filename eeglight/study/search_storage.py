"""Where the Optuna study is kept: the run's journal, and the database of `sweep.storage`."""

import warnings
from itertools import takewhile
from pathlib import Path

import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock

from eeglight.config.schema import Config
from eeglight.core.errors import InputError
from eeglight.core.hashing import digest
from eeglight.runs.describing import redact
from eeglight.runs.record import Candidate
from eeglight.study.search import Search

JOURNAL = "optuna.journal"


def study_name(config: Config, search: Search, stamps: list[str], first_fits: list[str]) -> str:
    """Return a name that two sweeps share only if they ask the same question."""
    sweep = config.sweep
    question = digest(first_fits, sweep.method, sweep.metric, sweep.prune, repr(search.distributions))
    return " ".join([f"{config.name}-{question[:8]}", *stamps])


def new_journal(run: Path) -> JournalStorage:
    """Each command writes the journal afresh, and the coordinator is its one writer."""
    for leftover in (JOURNAL, f"{JOURNAL}.lock"):
        (run / leftover).unlink(missing_ok=True)
    return open_journal(run / JOURNAL)


def open_journal(path: Path) -> JournalStorage:
    """Open a journal with a plain file as its lock. Optuna's default is a link, which Windows and exFAT refuse."""
    return JournalStorage(JournalFileBackend(str(path), JournalFileOpenLock(str(path))))


class SharedStudy:
    """A copy of the finished trials in `sweep.storage`. A database may be shared, so it is only added to."""

    def __init__(self, config: Config, name: str, search: Search) -> None:
        url, self._search, self._added = str(config.sweep.storage), search, 0
        try:
            self._study = optuna.create_study(
                storage=url, study_name=name, direction=search.direction, load_if_exists=True
            )
        except Exception as error:
            reason = redact(str(error.__cause__ or error).splitlines()[0]).rstrip(".")
            raise InputError(
                f"sweep.storage={redact(url)} cannot be opened: {reason}. "
                f"Check the URL, such as sqlite:///study.db, and its driver package."
            ) from None
        with warnings.catch_warnings(action="ignore"):  # it is experimental
            self._study.set_metric_names([f"validation {config.sweep.metric}"])
        self._known = {trial.user_attrs.get("id") for trial in self._study.get_trials(deepcopy=False)}

    def catch_up(self, candidates: list[Candidate]) -> None:
        """Add candidates in their own order, so that Optuna numbers them as `trials.csv` does."""
        trials = self._search.study.get_trials()
        for candidate in takewhile(lambda one: one.state != "running", candidates[self._added :]):
            trial, identity = trials[candidate.number], digest(candidate.number, candidate.fits, candidate.state)
            if identity not in self._known:
                trial.set_user_attr("id", identity)
                self._study.add_trial(trial)
            self._added += 1
