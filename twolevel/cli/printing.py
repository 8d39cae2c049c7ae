"""A command's results on standard output, and its progress, which may go to the same terminal."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import click

from twolevel.cli.console import OutputClosed, on_terminal, write
from twolevel.runtime import progress

if TYPE_CHECKING:
    from twolevel.engine import Engine
    from twolevel.output.table import Table
    from twolevel.queries.asking import Answer

_QUIET_SECONDS = 1.0


def show_progress(wanted: bool | None, quiet: bool) -> None:
    """For the rest of this command. By default it is shown on a terminal."""
    is_shown = on_terminal() and not quiet if wanted is None else wanted
    click.get_current_context().with_resource(progress.shown(is_shown))


class Printer:
    """Making one starts the search's progress, which counts these `things`."""

    def __init__(self, engine: "Engine", things: str = "queries", quiet: bool = False) -> None:
        self._engine = engine
        # Set where a report or a plot is to follow, which `| head` should not cost.
        self.outlasts_reader = False
        show_progress(None, quiet)
        passes = engine.description.get("shards", 1)
        searching = progress.stage("searching", things, passes, _QUIET_SECONDS)
        click.get_current_context().with_resource(searching)

    def write(self, lines: bytes | memoryview) -> None:
        progress.clear()
        try:
            write(lines)
        except OutputClosed:
            if not self.outlasts_reader:
                raise

    def table(self, headings: Iterable[str], header: bool) -> "Table":
        from twolevel.output.table import Table

        return Table(list(headings), header, self.write)

    def answer(self, answer: "Answer", header: bool, is_bed: bool = False) -> None:
        """The table that `Index.to_frame` makes of the same answer."""
        from twolevel.output.table import Naming

        naming = Naming(self._engine, is_bed)
        with self.table(answer.columns.names or ("query", "count"), header) as table:
            for batch, pieces in answer.parts:
                for rows in pieces:
                    table.write(*naming.columns(rows, batch.names))
