"""The progress of one search, from that of its tasks on the shards."""

import os
import threading
from collections.abc import Callable

from twolevel.runtime.progress import Progress

# Each task calls this once, where it runs.
NewProgress = Callable[[], Progress]


class Totals:
    """A pattern that is done in one of k shards counts as a k-th."""

    def __init__(self, progress: Progress, patterns: int, shards: int) -> None:
        self._progress, self._most, self._shards = progress, patterns, shards
        self._heard: dict[str, int] = {}
        self._done = 0
        self._lock = threading.Lock()

    def new_progress(self) -> Progress:
        task = os.urandom(8).hex()
        return lambda done, total: self.hear(task, done)

    def hear(self, task: str, done: int) -> None:
        with self._lock:
            self._done += done - self._heard.get(task, 0)
            self._heard[task] = done
            # A cluster may search for a pattern twice.
            self._progress(min(self._done // self._shards, self._most), self._most)
