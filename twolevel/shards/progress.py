"""The progress of one search, from that of its tasks on the shards."""

import os
import threading
from collections.abc import Callable
from functools import partial

from twolevel.queries.approximate import Progress

# Each task calls this once, where it runs.
NewProgress = Callable[[], Progress]


class Totals:
    """A pattern that is done in one of k shards counts as a k-th."""

    def __init__(self, progress: Progress, patterns: int, shards: int) -> None:
        self._progress, self._most, self._shards = progress, patterns, shards
        self._heard: dict[str, tuple[int, int]] = {}
        self._patterns = self._steps = 0
        self._lock = threading.Lock()

    def new_progress(self) -> Progress:
        return partial(self.hear, os.urandom(8).hex())

    def hear(self, task: str, patterns: int, steps: int) -> None:
        with self._lock:
            old_patterns, old_steps = self._heard.get(task, (0, 0))
            self._heard[task] = patterns, steps
            self._patterns += patterns - old_patterns
            self._steps += steps - old_steps
            # A cluster may search for a pattern twice.
            self._progress(min(self._patterns // self._shards, self._most), self._steps)
