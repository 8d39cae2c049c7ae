"""A command's progress line, and its results, which may go to the same terminal."""

from typing import TYPE_CHECKING, Any

import click

from twolevel.cli.console import OutputClosed, on_terminal, write

if TYPE_CHECKING:
    from twolevel.output.table import Table
    from twolevel.runtime.progress import Progress

_QUIET_SECONDS = 1.0


class ProgressLine:
    def __init__(self, things: str = "queries", quiet: bool = False) -> None:
        self.of_batch: Progress | None = self._show if on_terminal() and not quiet else None
        self._things, self._earlier = things, 0
        self._bar: Any = None
        # Set where a report or a plot is to follow, which `| head` should not cost.
        self.outlasts_reader = False
        self._context = click.get_current_context()  # Progress may come from threads that lack it.

    def _show(self, done: int, total: int | None) -> None:
        if self._bar is None:
            from tqdm import tqdm

            style = f"searching: {{n:,}} {self._things} done [{{elapsed}}]"
            bar = tqdm(bar_format=style, leave=False, delay=_QUIET_SECONDS, miniters=0)
            self._bar = self._context.with_resource(bar)
        self._bar.update(self._earlier + done - self._bar.n)

    def end_batch(self, size: int) -> None:
        self._earlier += size
        if self.of_batch:
            self._show(0, None)

    def write(self, lines: bytes | memoryview) -> None:
        if self._bar is not None:
            self._bar.clear()
        try:
            write(lines)
        except OutputClosed:
            if not self.outlasts_reader:
                raise

    def table(self, headings: list[str], header: bool) -> "Table":
        from twolevel.output.table import Table

        return Table(headings, header, self.write)
