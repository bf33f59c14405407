"""Which worker gets which jobs, and what happens to the jobs of a worker that crashed.

A GPU may be shared with other people, so it can fill up or fail at any time. Its work then moves to the other GPUs.
"""

import threading
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from eeglight.core.disk import in_units
from eeglight.core.errors import LESS_MEMORY
from eeglight.core.progress import say
from eeglight.study.jobs import Job
from eeglight.study.launchers.base import Failure
from eeglight.training.gpus import CROWDED, FAULT, ON_THE_CPU, cards

_MOST_MOVED = 3
"""A GPU is given up once this many bundles in a row have failed on it, and then succeeded on another."""


@dataclass(frozen=True)
class Bundle:
    """Jobs for one worker, with how often they have crashed and the GPUs on which that happened."""

    jobs: list[Job]
    crashes: int = 0
    failed_on: frozenset[str | None] = frozenset()


class Backlog:
    """The queue of bundles. Several threads may use it at once.

    Args:
        gpu_of: The GPU of each worker, by the worker's number. It is None for a worker without one.
        attempts: How often a single job may crash.
    """

    def __init__(self, gpu_of: dict[int, str | None], attempts: int) -> None:
        self._gpu_of, self._attempts = gpu_of, attempts
        self._waiting: list[Bundle] = []
        self._busy: set[int] = set()
        self._paused: set[int] = set()
        self._given_up: set[str | None] = set()
        self._moved: Counter[str | None] = Counter()
        self._said: set[str] = set()
        self._abandoned = False
        self._changed = threading.Condition()

    def fill(self, bundles: Iterable[list[Job]]) -> None:
        with self._changed:
            self._waiting, self._abandoned = [Bundle(jobs) for jobs in bundles], False

    def abandon(self) -> None:
        with self._changed:
            self._waiting, self._abandoned = [], True
            self._changed.notify_all()

    def is_in_use(self, worker: int) -> bool:
        return worker not in self._paused and self._gpu_of.get(worker) not in self._given_up

    def take(self, worker: int, wait: bool = True) -> Bundle | None:
        """Return the worker's next bundle, or None at the end. It waits as long as another worker may give one back."""
        with self._changed:
            while True:
                for index, bundle in enumerate(self._waiting if self.is_in_use(worker) else ()):
                    if self._gpu_of.get(worker) not in bundle.failed_on or not self._untried(bundle):
                        self._busy.add(worker)
                        return self._waiting.pop(index)
                if not wait or not (self._busy or self._waiting):
                    return None
                self._changed.wait()

    def settle(self, worker: int, bundle: Bundle, unfinished: list[Job], failure: Failure | None) -> Failure | None:
        """Take back the jobs that a crash left `unfinished`. If they get no further try, return their failure."""
        with self._changed:
            self._busy.remove(worker)
            self._changed.notify_all()
            if not failure:
                self._note_success(self._gpu_of.get(worker), bundle)
                return None
            again = self._second_chances(worker, replace(bundle, jobs=unfinished), failure)
            self._waiting[:0] = [] if self._abandoned else again
            return None if again else self._explained(failure)

    def _second_chances(self, worker: int, bundle: Bundle, failure: Failure) -> list[Bundle]:
        gpu = self._gpu_of.get(worker)
        if failure.kind == "gpu":
            return [bundle] if self._give_up(gpu, failure.message.removesuffix(ON_THE_CPU).strip()) else []
        if gpu in self._given_up:
            return [bundle]
        neighbours = [other for other, its in self._gpu_of.items() if its == gpu and self.is_in_use(other)]
        if _lacked_room(failure) and len(neighbours) > 1:
            self._paused.add(worker)
            place = f"GPU {gpu}" if CROWDED.search(failure.message) else "The memory"
            self._say_once(f"{place} has no room for so many workers, so the run goes on with fewer.")
            return [bundle]
        bundle = Bundle(bundle.jobs, bundle.crashes + 1, bundle.failed_on | {gpu})
        if FAULT.search(failure.message) and self._untried(bundle):
            return [bundle]
        if len(bundle.jobs) > 1:
            return [Bundle(bundle.jobs[0::2]), Bundle(bundle.jobs[1::2])]
        return [bundle] if bundle.crashes < self._attempts else []

    def _explained(self, failure: Failure) -> Failure:
        """Tell a fit that is too large from GPUs that other programs have filled. The second stops the run."""
        if not _lacked_room(failure):
            return failure
        left = cards(sorted(filter(None, self._gpus()))) if CROWDED.search(failure.message) else []
        if left and all(card.is_full for card in left):
            room = ", ".join(f"GPU {card.id} has {in_units(card.free or 0)} free" for card in left)
            advice = "Repeat the command when there is room: finished work is kept."
            return Failure("gpu", f"Other programs have filled every GPU ({room}). {advice} {ON_THE_CPU}")
        self._paused.clear()  # the fit did not have room even alone, so its neighbours were not at fault
        return failure

    def _note_success(self, gpu: str | None, bundle: Bundle) -> None:
        self._moved.update(bundle.failed_on)
        self._moved[gpu] = 0
        for other in (other for other in bundle.failed_on if other and self._moved[other] >= _MOST_MOVED):
            self._give_up(other, "Fits that fail there succeed on another GPU.")

    def _give_up(self, gpu: str | None, reason: str) -> bool:
        """Stop using a GPU, unless it is the last one."""
        if not self._gpus() - {gpu}:
            return False
        if gpu not in self._given_up:
            self._given_up.add(gpu)
            say(f"The run goes on without GPU {gpu}. {reason}")
        return True

    def _gpus(self) -> set[str | None]:
        return set(self._gpu_of.values()) - self._given_up

    def _untried(self, bundle: Bundle) -> set[str | None]:
        return self._gpus() - bundle.failed_on

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            say(message)


def _lacked_room(failure: Failure) -> bool:
    return LESS_MEMORY in failure.message or bool(CROWDED.search(failure.message))
