"""Reporting the progress of a search, and stopping all its threads when one fails."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from twolevel.runtime import progress
from twolevel.runtime.threads import Result, map_in_threads

_SECONDS_BETWEEN_REPORTS = 0.1


class Monitor:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._next_report = 0.0
        self._failure: BaseException | None = None

    def add(self, steps: int, patterns: int = 0) -> None:
        """Progress is also reported after mere steps, to show that a long search is alive."""
        if self._failure is not None:
            raise self._failure
        now = time.monotonic()
        if patterns or now >= self._next_report:
            self._next_report = now + _SECONDS_BETWEEN_REPORTS
            progress.advance(patterns)

    def map(self, work: Callable[[Any], Result], items: Iterable[Any]) -> list[Result]:
        """One item may take hours, so an error or Ctrl-C ends the others at their next `add`."""

        def guarded(action: Callable[..., Any], *arguments: Any) -> Any:
            try:
                return action(*arguments)
            except BaseException as error:
                self._failure = self._failure or error
                raise

        return list(guarded(map_in_threads, lambda item: guarded(work, item), items, self.threads))
