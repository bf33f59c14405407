"""The bundles (groups of jobs for one worker) that are waiting, and what happens to one whose worker crashed."""

import threading
from collections import Counter, deque
from collections.abc import Hashable, Iterable

from eeglight.study.jobs import Job


class Backlog:
    """The queue of bundles.

    Several threads may use it at once. `places` names the GPU of each worker that will ask for work.
    """

    def __init__(self, bundles: Iterable[list[Job]], places: Iterable[Hashable]) -> None:
        self._bundles, self._active, self._lock = deque(bundles), Counter(places), threading.Lock()

    def take(self, place: Hashable) -> list[Job]:
        """Return the next bundle. A worker that gets an empty one is finished."""
        with self._lock:
            if self._bundles:
                return self._bundles.popleft()
            self._active[place] -= 1
            return []

    def leave_to_others(self, place: Hashable, bundle: list[Job]) -> bool:
        """Take a bundle back from a worker that wants to stop, unless it is the last worker on its GPU."""
        with self._lock:
            if self._active[place] == 1:
                return False
            self._active[place] -= 1
            self._bundles.appendleft(bundle)
            return True

    def clear(self) -> None:
        with self._lock:
            self._bundles.clear()
