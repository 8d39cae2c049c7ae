"""Figures 1 and 2: a backward step in Ψ and Ψ′, and the tree that it searches."""

import itertools
from collections.abc import Sequence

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
from experiments.figures.example import Example, Node, Permutation
from experiments.figures.labels import named_span, span

_ROW, _COLUMN, _TOP = 8.9, 21.0, 26.0
_PANEL = 216.0
_LONGEST_LABEL = 12

_NODE_WIDTH, _NODE_HEIGHT = 18.0, 14.0
# A wider tree is drawn on its side.
_MAX_UPRIGHT_KEYS = 15


def _panel(
    canvas: Canvas, left: float, shown: Permutation, columns: dict[str, Sequence[object]]
) -> None:
    """`columns` ends with F, L and the row numbers again. Arrows run between F and L."""
    right = left + _PANEL
    edges = [left + _COLUMN * number for number in range(len(columns) - 2)]
    gap = (edges[-1] + _COLUMN, right - 2 * _COLUMN)

    def frame(rows: range, start: float, end: float, fill: str, edge: str) -> None:
        top = _TOP + (rows.start - 0.5) * _ROW
        canvas.box(start, top, end - start, len(rows) * _ROW, fill, edge)

    frame(shown.known, gap[1], right, PALE[GREEN], GREEN)
    frame(shown.found, left, gap[0], PALE[BLUE], BLUE)
    frame(shown.searched, edges[-2] + 2, gap[0] - 3, "none", RED)
    lefts = [*edges, gap[1], gap[1] + _COLUMN]
    for x, (name, values) in zip(lefts, columns.items(), strict=True):
        canvas.text(x + _COLUMN / 2, _TOP - 15, name.strip(), 9, ha="center", style="italic")
        colour = GREY if isinstance(values, range) else INK
        for row, value in enumerate(values):
            cell = f"{value:>2}" if isinstance(value, int) else value
            canvas.mono(x + _COLUMN / 2, _TOP + row * _ROW, cell, 7.5, ha="center", color=colour)
    canvas.line((left, _TOP - 8), (right, _TOP - 8), INK)
    for row in shown.searched:
        start, end = (gap[0] + 1, _TOP + row * _ROW), (gap[1] - 2, _TOP + shown.psi[row] * _ROW)
        canvas.arrow(start, end, *((ORANGE, 1.2) if row in shown.found else (INK, 0.5)))


def _short(pattern: str) -> str:
    return pattern if len(pattern) <= _LONGEST_LABEL else pattern[: _LONGEST_LABEL - 1] + "…"


def draw_step(example: Example) -> Canvas:
    canvas, rows, runs = Canvas(), example.rows, example.runs
    n, r = range(len(rows.psi)), range(len(runs.psi))
    left = {"i": n, "SA": example.suffix_array, "Ψ": rows.psi, "F": rows.first_column}
    _panel(canvas, MARGIN, rows, {**left, "L": rows.last_column, "i ": n})
    right = {"j": r, "Ψ′": runs.psi, "F′": runs.first_column, "L′": runs.last_column}
    _panel(canvas, WIDTH - MARGIN - _PANEL, runs, {**right, "j ": r})

    matched, pattern, letter = _short(example.matched), _short(example.pattern), example.pattern[0]
    legend = {
        GREEN: f"{matched}: {named_span('row', rows.known)}, {named_span('run', runs.known)}",
        RED: f"{letter}: Ψ[{span(rows.searched)}], Ψ′[{span(runs.searched)}]",
        BLUE: f"{pattern}: {named_span('row', rows.found)}, {named_span('block', runs.found)}",
    }
    x, y = WIDTH - MARGIN - _PANEL, _TOP + len(r) * _ROW
    for colour, label in legend.items():
        y += 14
        canvas.box(x, y - 4, 16, 8, "none" if colour == RED else PALE[colour], colour)
        canvas.text(x + 22, y, label)
    y += 14
    canvas.arrow((x, y), (x + 16, y), ORANGE, 1.2)
    canvas.text(x + 22, y, "values that fall in the green frame")
    return canvas.end_at(max(y + 4, _TOP + (len(n) - 0.5) * _ROW))


def _place(node: Node, keys: range) -> tuple[float, float]:
    order = node.number - keys.start
    if len(keys) > _MAX_UPRIGHT_KEYS:
        return 36 + 66 * node.depth, 16 + 15 * order
    spacing = (WIDTH - 2 * MARGIN - 36) / max(len(keys), 7)
    return WIDTH / 2 + (order - (len(keys) - 1) / 2) * spacing, 16 + 50 * node.depth


def _draw_codes(canvas: Canvas, y: float, example: Example) -> float:
    left, size = 66.0, 9
    x = WIDTH
    for node, code in zip(sorted(example.tree), example.stored_codes, strict=True):
        width = len(code) * advance(size)
        if x + width > WIDTH - MARGIN:
            x, y = left, y + 46
            for line, name in enumerate(["keys", "codes", "delimiters"]):
                canvas.text(MARGIN, y + 13 * (line - 2), name, color=GREY)
        canvas.text(x + width / 2, y - 26, node.key, 7.5, ha="center", color=GREY)
        canvas.mono(x, y - 13, code, size, color=BLUE)
        canvas.mono(x, y, "1".ljust(len(code), "0"), size)
        x += width + 10
    return y + 5


def draw_tree(example: Example) -> Canvas:
    canvas, keys = Canvas(), example.rows.searched
    places = {node.number: _place(node, keys) for node in example.tree}
    for node in example.tree:
        x, y = places[node.number]
        if node.parent is not None:
            above_x, above_y = places[node.parent]
            if len(keys) > _MAX_UPRIGHT_KEYS:
                bend = (above_x + x) / 2
                corners = [(bend - 8, above_y), (bend, above_y), (bend, y), (bend + 8, y)]
                for start, end in itertools.pairwise(corners):
                    canvas.line(start, end, GREY)
            else:
                canvas.line((above_x, above_y + 20), (x, y - _NODE_HEIGHT / 2), GREY)
        corner = (x - _NODE_WIDTH / 2, y - _NODE_HEIGHT / 2)
        canvas.box(*corner, _NODE_WIDTH, _NODE_HEIGHT, PALE[GREY], INK)
        canvas.text(x, y, node.key, 9, ha="center", weight="bold")
        canvas.text(x - 12, y, node.low, ha="right", color=GREY)
        canvas.text(x + 12, y, node.high, color=GREY)
        canvas.mono(x, y + 14, node.code, ha="center", color=BLUE)
    bottom = max(y for _, y in places.values()) + 22
    return canvas.end_at(_draw_codes(canvas, bottom, example))
