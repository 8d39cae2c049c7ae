"""Results to standard output; messages and progress to standard error."""

import contextlib
import os
import select
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from twolevel.errors import TwoLevelError
from twolevel.runtime import progress
from twolevel.runtime.messages import printable

if TYPE_CHECKING:
    from twolevel.output.table import Table
    from twolevel.queries.asking import Answer
    from twolevel.queries.engine import Engine

STDOUT = 1
_ERASE_LINE = "\r\x1b[K"
_QUIET_SECONDS = 1.0


class OutputClosed(Exception):
    """The reader of standard output has had enough, as `head` does."""


def write(data: bytes | memoryview) -> None:
    """Unbuffered, so that a failure shows here and not when Python exits."""
    if sys.stdout is None:
        raise TwoLevelError("standard output is closed")
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[os.write(STDOUT, rest) :]
        except BlockingIOError:
            select.select([], [STDOUT], [])
        except BrokenPipeError:
            raise OutputClosed from None
        except OSError as error:
            raise TwoLevelError(f"standard output: cannot write: {error.strerror}") from None


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def say(message: str) -> None:
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            # A progress bar may hold the line.
            start = _ERASE_LINE if on_terminal() else ""
            print(f"{start}twolevel: {printable(message)}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def warnings_as_lines() -> Iterator[None]:
    def show(message: Warning | str, *place: Any, **more: Any) -> None:
        say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


@contextlib.contextmanager
def hearing_compiles(listener: Callable[[str], None]) -> Iterator[None]:
    """Tell `listener` the name of each kernel that has to be compiled."""
    from indexes.jit.kernels import compile_listeners

    compile_listeners.append(listener)
    try:
        yield
    finally:
        compile_listeners.remove(listener)


def compile_message() -> contextlib.AbstractContextManager[None]:
    """Say once why the command is slow, if it has to compile."""
    from indexes.jit.cache import cache_folder
    from indexes.jit.kernels import compile_listeners

    # A command that runs this one speaks for it.
    said = bool(compile_listeners)

    def listen(kernel_name: str) -> None:
        nonlocal said
        if not said and cache_folder():
            say("compiling for this machine; later runs reuse the result")
        elif not said:
            say("compiling; set TWOLEVEL_CACHE to a writable folder to keep the result")
        said = True

    return hearing_compiles(listen)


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

        naming = Naming(lambda: self._engine.catalog, self._engine.description["genomes"], is_bed)
        with self.table(answer.columns.names or ("query", "count"), header) as table:
            for batch, pieces in answer.parts:
                for rows in pieces:
                    table.write(*naming.columns(rows, batch.names))
