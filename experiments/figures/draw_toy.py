"""Figures 3 to 6: the toy genomes, their parse, and the run-length BWT of each."""

from collections.abc import Mapping, Sequence
from typing import Any

from experiments.figures.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    MARGIN,
    ORANGE,
    PALE,
    RED,
    WIDTH,
    Canvas,
    advance,
)
from experiments.figures.labels import PARSE_COLUMNS, PARSE_RUN_COLUMNS, TEXT_RUN_COLUMNS, in_lines
from experiments.figures.toy import Toy

_BASE_COLOURS = {"A": GREEN, "C": BLUE, "G": ORANGE, "T": RED}
_STRONG_TINTS = {"A": "#8fdca3", "C": "#9cc2fa", "G": "#fcc873", "T": "#f9a0a0"}
_DICTIONARY_COLUMNS = 4


def draw_genomes(toy: Toy) -> Canvas:
    canvas, size, line = Canvas(), 10.5, 11.9
    left = (WIDTH - len(toy.consensus) * advance(size)) / 2 + 16
    canvas.text(left - 10, 12, "consensus", ha="right", color=GREY)
    canvas.mono(left, 12, toy.consensus[:-1], size, weight="bold")
    canvas.line((left, 20), (left + len(toy.consensus) * advance(size), 20), INK)
    y = 17.0
    for number, (genome, places) in enumerate(zip(toy.genomes, toy.differences(), strict=True), 1):
        y += line
        canvas.text(left - 10, y, number, ha="right", color=GREY)
        canvas.mono(left, y, genome, size, color="#404040")
        for at in places:
            canvas.mark(left, y, [at], size, _STRONG_TINTS[genome[at]])
    return canvas.end_at(y + 5)


def _draw_first_phrases(canvas: Canvas, y: float, toy: Toy) -> None:
    x, size, covered = MARGIN + 8, 10, 0
    for number in toy.parse:
        phrase = toy.dictionary[number - 1]
        canvas.mark(x, y, range(len(phrase)), size, PALE[BLUE])
        canvas.mono(x, y, phrase, size)
        canvas.mono(x + len(phrase) * advance(size) / 2, y + 13, number, 9, ha="center")
        x, covered = x + len(phrase) * advance(size) + 7, covered + len(phrase)
        if covered >= len(toy.genomes[0]):
            canvas.text(x, y, "…", size)
            return


def draw_parse(toy: Toy) -> Canvas:
    canvas = Canvas()
    canvas.heading(12, "The first phrases and their numbers")
    _draw_first_phrases(canvas, 28, toy)
    y = 60.0
    canvas.heading(y, f"The parse: {len(toy.parse) - 1} phrases and a final 0")
    y += 4
    for numbers in in_lines(toy.parse, PARSE_COLUMNS):
        y += 10.8
        canvas.mono(MARGIN + 8, y, "  ".join(f"{number:>2}" for number in numbers), 9.3)
    y += 20
    canvas.heading(y, f"The dictionary: {len(toy.dictionary)} distinct phrases")
    depth = -(-len(toy.dictionary) // _DICTIONARY_COLUMNS)
    for index, phrase in enumerate(toy.dictionary):
        column, line = divmod(index, depth)
        x = MARGIN + 8 + column * (WIDTH - 2 * MARGIN - 8) / _DICTIONARY_COLUMNS
        canvas.mono(x, y + 14 + 9.2 * line, f"{index + 1:>2} {phrase}", 7.5)
    return canvas.end_at(y + 10 + 9.2 * depth)


def _draw_runs(runs: Sequence[tuple[Any, int]], columns: int, tints: Mapping[Any, str]) -> Canvas:
    canvas, width, height = Canvas(), (WIDTH - 2 * MARGIN) / columns, 17.0
    for index, (symbol, length) in enumerate(runs):
        line, column = divmod(index, columns)
        x, y = MARGIN + column * width, MARGIN + line * height
        canvas.box(x + 0.5, y + 0.5, width - 1, height - 1, PALE[tints.get(symbol, GREY)])
        joint = x + width / 2 + (2 if isinstance(symbol, int) else -1.5)
        canvas.mono(joint, y + 10, symbol, 9.5, ha="right")
        canvas.mono(joint + 0.6, y + 6, length, 7.5)
    return canvas.end_at(y + height)


def draw_text_runs(toy: Toy) -> Canvas:
    return _draw_runs(toy.text_runs, TEXT_RUN_COLUMNS, _BASE_COLOURS)


def draw_parse_runs(toy: Toy) -> Canvas:
    return _draw_runs(toy.parse_runs, PARSE_RUN_COLUMNS, {toy.busiest_phrase[0]: ORANGE})
