"""What the commands that allow differences share: -m, -e and -d, and progress on a terminal."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import click

from twolevel.cli.console import on_terminal
from twolevel.cli.queries import Queries
from twolevel.errors import OptionError

if TYPE_CHECKING:
    from twolevel.cli.lines import Names
    from twolevel.engine import Engine
    from twolevel.model.patterns import Patterns

Answer = TypeVar("Answer")

_QUIET_SECONDS = 1.0

mismatches_option = click.option(
    "-m",
    "--mismatches",
    type=int,
    default=0,
    metavar="K",
    help="Allow up to K substitutions; at most 8.",
)
edits_option = click.option(
    "-e",
    "--edits",
    type=int,
    default=0,
    metavar="K",
    help="Instead of -m: allow up to K substitutions, insertions and deletions; at most 8.",
)
degenerate_option = click.option(
    "-d",
    "--degenerate",
    is_flag=True,
    help="Let an IUPAC code in a query match each of its bases; N and I match all four.",
)


class Search:
    """A command's batches of queries, checked against its tolerance, and its progress line."""

    def __init__(self, parameters: dict[str, Any]) -> None:
        from twolevel.index import engine_of
        from twolevel.queries.approximate import Tolerance
        from twolevel.queries.unmatched import Unmatched

        given = {"mismatches", "edits", "degenerate"} & parameters.keys()
        self.tolerance = Tolerance(**{name: parameters.pop(name) for name in given})
        queries = Queries(**parameters)
        index, self._batches = queries.open()
        self.engine: Engine = engine_of(index)
        self._unmatched = Unmatched(self.engine.description["alphabet"], self.tolerance.degenerate)
        self.threads = queries.threads
        self._earlier = 0
        self._bar: Any = None
        self._context = click.get_current_context()  # Progress may come from threads that lack it.

    def batches(self) -> "Iterator[tuple[Names, Patterns]]":
        for names, patterns in self._batches:
            self._check(names, patterns)
            self._unmatched.note(patterns, names.name)
            yield names, patterns
            self._earlier += patterns.size
        self._unmatched.warn()

    def _check(self, names: "Names", patterns: "Patterns") -> None:
        lengths, most = patterns.bounds[1:] - patterns.bounds[:-1], self.tolerance.most
        if most and (lengths <= most).any():
            query = int((lengths <= most).argmax())
            raise OptionError(
                f"{'-e' if self.tolerance.edits else '-m'} {most} needs queries longer than {most},"
                f" but {names.name(query)!r} has length {lengths[query]}"
            )
        self.tolerance.check(self.engine.description["alphabet"], patterns)

    def ask(self, query: Callable[..., Answer], patterns: "Patterns", *more: Any) -> Answer:
        """Call one of the engine's queries that take a tolerance."""
        progress = self._show_progress if on_terminal() else None
        return query(patterns, self.tolerance, *more, self.threads, progress)

    def _show_progress(self, queries: int, steps: int) -> None:
        """The totals are of this batch. Steps show that one long search is alive."""
        if self._bar is None:
            from tqdm import tqdm

            style = "searching: {n:,} queries done{postfix} [{elapsed}]"
            bar = tqdm(bar_format=style, leave=False, delay=_QUIET_SECONDS, miniters=0)
            self._bar = self._context.with_resource(bar)
        self._bar.set_postfix_str(f"{steps:,} steps in this batch", refresh=False)
        self._bar.update(self._earlier + queries - self._bar.n)

    def clear_progress(self) -> None:
        """Before results are written, as they may go to the same terminal."""
        if self._bar is not None:
            self._bar.clear()
