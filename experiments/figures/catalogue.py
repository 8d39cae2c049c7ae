"""Each figure's name, caption, drawing and table."""

from typing import NamedTuple

from experiments.figures import draw_toy, latex
from experiments.figures.canvas import Canvas
from experiments.figures.draw_arrays import draw_step, draw_tree
from experiments.figures.draw_bits import draw_bits
from experiments.figures.draw_search import draw_search
from experiments.figures.example import Example
from experiments.figures.inputs import TRIGGERS
from experiments.figures.labels import named_span
from experiments.figures.toy import Toy
from experiments.figures.trace import Trace


class Plate(NamedTuple):
    name: str  # Of its files, starting with its number.
    title: str
    canvas: Canvas
    table: str
    caption: str


def example_plates(example: Example) -> list[Plate]:
    rows, runs, letter = example.rows, example.runs, example.pattern[0]
    return [
        Plate(
            "1-backward-step",
            "A backward step in the CSA and the RLCSA",
            draw_step(example),
            latex.step_table(example),
            f"The text {example.text} has {len(rows.psi)} rows (left) in {len(runs.psi)} runs"
            f" (right). The suffixes that start with {example.matched} fill"
            f" {named_span('row', rows.known)}, within {named_span('run', runs.known)} (green). To"
            f" put {letter} in front, search its ascending values (red) for those that point there"
            f" (orange). They stand at {named_span('row', rows.found)}, or"
            f" {named_span('block', runs.found)}: the suffixes that start with {example.pattern}"
            " (blue).",
        ),
        Plate(
            "2-interpolative-tree",
            "Searchable interpolative coding",
            draw_tree(example),
            latex.tree_table(example),
            f"The values of Ψ for {letter} as a balanced tree. Beside each key are the least and"
            " greatest values that its ancestors allow, and under it is its distance from the"
            " least, in as many bits as that range needs. Only the last lines are stored: the"
            f" codes in key order without leading zeros, {len(''.join(example.stored_codes))} bits"
            " in all, and a bitvector with a one where each starts.",
        ),
        Plate(
            "7-bitvectors",
            "The bitvectors and the table of pairs",
            draw_bits(example),
            latex.bits_table(example),
            f"(a) The blue rows are those of {example.pattern}. A plain RLCSA finds them with"
            " select on the upper vector, and their runs with rank on the lower. (b) Splitting"
            " leaves fewer than 2d run starts inside any block of F. (c) The two split vectors,"
            " merged: a zero for each run of L and a one for each block of F. A block's one (red)"
            " follows the zero (blue) of the run in which it starts, so a few selects replace the"
            " rank. Rows, runs and blocks count from 0, and the arguments of select from 1."
            " (d) Knowing the symbol that was just matched narrows the search for the next.",
        ),
    ]


def genome_plates(toy: Toy, trace: Trace) -> list[Plate]:
    length, (phrase, runs) = sum(map(len, toy.genomes)), toy.busiest_phrase
    return [
        Plate(
            "3-genomes",
            "The toy genomes",
            draw_toy.draw_genomes(toy),
            latex.genomes_table(toy),
            f"{len(toy.genomes)} similar genomes, which join into a text of {length:,} symbols."
            f" The {sum(map(len, toy.differences()))} bases that differ from their column's most"
            " common one are coloured.",
        ),
        Plate(
            "4-parse",
            "Their parse",
            draw_toy.draw_parse(toy),
            latex.parse_table(toy),
            f"A phrase ends after each of {', '.join(TRIGGERS)}, and at the end of the text. Its"
            " number is its place in the sorted dictionary. These phrases do not overlap, as in the"
            " paper. An index needs phrases that also start with a trigger, as in figure 8.",
        ),
        Plate(
            "5-text-runs",
            "The text's run-length BWT",
            draw_toy.draw_text_runs(toy),
            latex.text_runs_table(toy),
            f"The {length:,} symbols fall into {len(toy.text_runs)} runs, each shown with its"
            " length raised.",
        ),
        Plate(
            "6-parse-runs",
            "The parse's run-length BWT",
            draw_toy.draw_parse_runs(toy),
            latex.parse_runs_table(toy),
            f"The {len(toy.parse)} numbers fall into {len(toy.parse_runs)} runs. The alphabet is"
            f" large, so each phrase has few: none has more than phrase {phrase}, with {runs}"
            " (orange). A search of Ψ′ is therefore short.",
        ),
        Plate(
            "8-two-level-search",
            "A two-level search",
            draw_search(trace),
            latex.search_table(trace),
            "A pattern is matched from its right end in an index of the toy genomes. The text's"
            " index takes single letters until a whole trigger is matched. The bridge turns those"
            " rows into rows of the parse, whose index takes a phrase at a time, from trigger to"
            " trigger. At the leftmost trigger the bridge leads back, for the last letters. Phrase"
            " numbers are those of the index's own, overlapping phrases.",
        ),
    ]
