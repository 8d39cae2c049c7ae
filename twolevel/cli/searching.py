"""What the commands that allow differences share: -m, -e and -d, and their warnings."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from twolevel.cli.progress import ProgressLine
from twolevel.cli.queries import Queries
from twolevel.errors import OptionError

if TYPE_CHECKING:
    import numpy as np

    from twolevel.model.patterns import Patterns
    from twolevel.output.columns import Names
    from twolevel.queries.interface import Listing, Query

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
    """A command's batches of queries, checked against its tolerance, and their answers."""

    def __init__(self, parameters: dict[str, Any]) -> None:
        from twolevel.queries.count.query import Count
        from twolevel.queries.other_strand import OtherStrand
        from twolevel.queries.tolerance import Tolerance
        from twolevel.queries.unmatched import Unmatched

        given = {"mismatches", "edits", "degenerate"} & parameters.keys()
        self.tolerance = Tolerance(**{name: parameters.pop(name) for name in given})
        queries = Queries(**parameters)
        self.engine, self._batches = queries.open()
        self.threads, self.progress = queries.threads, ProgressLine()
        self._unmatched = Unmatched(self.engine.description["alphabet"], self.tolerance.degenerate)
        self._other_strand = OtherStrand(self.engine, Count(self.tolerance))
        self._missed: np.ndarray | None = None

    def batches(self) -> "Iterator[tuple[Names, Patterns]]":
        for names, patterns in self._batches:
            self._check(names, patterns)
            self._unmatched.note(patterns, names.name)
            self._missed = None
            yield names, patterns
            if self._missed is not None:
                self._other_strand.note(self._missed.nonzero()[0], patterns.pattern, names.name)
            self.progress.end_batch(patterns.size)
        self._unmatched.warn()
        self._other_strand.warn()

    def _check(self, names: "Names", patterns: "Patterns") -> None:
        lengths, most = patterns.bounds[1:] - patterns.bounds[:-1], self.tolerance.most
        if most and (lengths <= most).any():
            query = int((lengths <= most).argmax())
            raise OptionError(
                f"{'-e' if self.tolerance.edits else '-m'} {most} needs queries longer than {most},"
                f" but {names.name(query)!r} has length {lengths[query]}"
            )
        self.tolerance.check(self.engine.description["alphabet"], patterns)

    def ask(self, query: "Query[Any]", patterns: "Patterns") -> Any:
        answer = self.engine.ask(query, patterns, self.progress.of_batch)
        if self._other_strand.applies:
            self._missed = query.missed(answer, patterns.size)
        return answer

    def ask_in_parts(
        self, query: "Query[Any]", patterns: "Patterns", size: int
    ) -> Iterator[tuple[int, Any]]:
        """Each part's first pattern, and its answer."""
        import numpy as np

        missed = np.empty(patterns.size, bool)
        for first, some in patterns.parts(size):
            answer = self.engine.ask(query, some, self.progress.of_batch)
            missed[first : first + size] = query.missed(answer, some.size)
            yield first, answer
        self._missed = missed

    def stream(self, query: "Listing", patterns: "Patterns") -> "Iterator[np.ndarray]":
        import numpy as np

        missed = np.ones(patterns.size, bool)
        for found in self.engine.stream(query, patterns, self.progress.of_batch):
            if self._other_strand.applies:
                missed &= query.missed(found, patterns.size)
            yield found
        if self._other_strand.applies and getattr(query, "limit", None) != 0:
            self._missed = missed
