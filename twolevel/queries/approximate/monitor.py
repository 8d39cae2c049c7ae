"""Reporting the progress of a search, and stopping all its threads when one fails."""

import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

from twolevel.runtime.progress import Progress
from twolevel.runtime.threads import Result, map_in_threads

_SECONDS_BETWEEN_REPORTS = 0.1


class Monitor:
    def __init__(self, threads: int, total: int, progress: Progress | None) -> None:
        self.threads = threads
        self._progress = progress
        self._patterns, self._total = 0, total
        self._reported = -_SECONDS_BETWEEN_REPORTS
        self._failure: BaseException | None = None
        self._lock = threading.Lock()

    def add(self, steps: int, patterns: int = 0) -> None:
        """Progress is also reported after mere steps, to show that a long search is alive."""
        if self._failure is not None:
            raise self._failure
        with self._lock:
            self._patterns += patterns
            now = time.monotonic()
            if self._progress and (patterns or now >= self._reported + _SECONDS_BETWEEN_REPORTS):
                self._reported = now
                self._progress(self._patterns, self._total)

    def map(self, work: Callable[[Any], Result], items: Iterable[Any]) -> list[Result]:
        """One item may take hours, so an error or Ctrl-C ends the others at their next `add`."""

        def guarded(action: Callable[..., Any], *arguments: Any) -> Any:
            try:
                return action(*arguments)
            except BaseException as error:
                self._failure = self._failure or error
                raise

        return list(guarded(map_in_threads, lambda item: guarded(work, item), items, self.threads))
