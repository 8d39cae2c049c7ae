"""The figures' tables as LaTeX, to `\\input`. They need no package."""

import itertools
from collections.abc import Iterable, Sequence

from experiments.figures.example import Example
from experiments.figures.labels import (
    BIT_NAMES,
    PARSE_COLUMNS,
    PARSE_RUN_COLUMNS,
    TEXT_RUN_COLUMNS,
    TUPLE_COLUMNS,
    in_lines,
    span,
)
from experiments.figures.toy import Toy
from experiments.figures.trace import Trace


def verbatim(text: str) -> str:
    """Visible ASCII as it is. The empty groups keep letters from joining in ligatures."""
    letters = (letter if letter.isalnum() else rf"\symbol{{{ord(letter)}}}{{}}" for letter in text)
    return rf"\texttt{{{''.join(letters)}}}"


def _tabular(columns: str, rows: Iterable[Iterable[object]], head: Sequence[str] = ()) -> str:
    lines = [" & ".join(head) + r" \\ \hline"] if head else []
    lines += [" & ".join(map(str, row)) + r" \\" for row in rows]
    return "\n".join([rf"\begin{{tabular}}[t]{{{columns}}}", *lines, r"\end{tabular}", ""])


def _grid(cells: Sequence[object], columns: int, alignment: str) -> str:
    tight = r"@{\hspace{0.5em}}".join(alignment * columns)
    return _tabular(tight, in_lines(cells, columns))


def step_table(example: Example) -> str:
    rows, runs = example.rows, example.runs
    letters = [map(verbatim, column) for column in (rows.first_column, rows.last_column)]
    left = zip(itertools.count(), example.suffix_array, rows.psi, *letters)
    letters = [map(verbatim, column) for column in (runs.first_column, runs.last_column)]
    right = zip(itertools.count(), runs.psi, *letters)
    return "\\qquad\n".join(
        [
            _tabular("rrrcc", left, ["$i$", "SA", r"$\Psi$", "$F$", "$L$"]),
            _tabular("rrcc", right, ["$j$", r"$\Psi'$", "$F'$", "$L'$"]),
        ]
    )


def tree_table(example: Example) -> str:
    rows = (
        [node.key, node.depth, f"{node.low}..{node.high}", verbatim(node.code), verbatim(stored)]
        for node, stored in zip(sorted(example.tree), example.stored_codes, strict=True)
    )
    return _tabular("rrcrr", rows, ["key", "depth", "range", "code", "stored"])


def bits_table(example: Example) -> str:
    vectors = _tabular("ll", ([BIT_NAMES[name], verbatim(b)] for name, b in example.bits.items()))
    pairs = [f"{verbatim(pair)} {span(blocks)}" for pair, blocks in example.tuple_table.items()]
    return vectors + "\n" + _tabular("l" * TUPLE_COLUMNS, in_lines(pairs, TUPLE_COLUMNS))


def genomes_table(toy: Toy) -> str:
    def underlined(genome: str, places: list[int]) -> str:
        cuts = [0, *(edge for at in places for edge in (at, at + 1)), len(genome)]
        parts = [verbatim(genome[start:end]) for start, end in itertools.pairwise(cuts)]
        parts[1::2] = [rf"\underline{{{part}}}" for part in parts[1::2]]
        return "".join(parts)

    return _tabular("rl", enumerate(map(underlined, toy.genomes, toy.differences()), 1))


def parse_table(toy: Toy) -> str:
    return _grid(toy.parse, PARSE_COLUMNS, "r")


def text_runs_table(toy: Toy) -> str:
    cells = [f"{verbatim(letter)}$^{{{length}}}$" for letter, length in toy.text_runs]
    return _grid(cells, TEXT_RUN_COLUMNS, "l")


def parse_runs_table(toy: Toy) -> str:
    cells = [f"${phrase}^{{{length}}}$" for phrase, length in toy.parse_runs]
    return _grid(cells, PARSE_RUN_COLUMNS, "l")


def search_table(trace: Trace) -> str:
    rows = (
        [
            step.action(trace.pattern),
            verbatim(trace.pattern[step.start :]),
            span([step.first_row, step.last_row]),
            step.matches,
        ]
        for step in trace.steps
    )
    return _tabular("lrrr", rows, ["step", "matched", "BWT rows", "matches"])
