"""Figure 8: a two-level search, with a line for each step."""

import itertools

from experiments.figures.canvas import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    INK,
    MARGIN,
    ORANGE,
    PALE,
    WIDTH,
    Canvas,
    advance,
)
from experiments.figures.labels import span
from experiments.figures.trace import PHRASE, TEXT, TO_PARSE, Step, Trace

_LEFT, _SIZE, _LINE = 92.0, 10.0, 14.5
_ACTION_X, _ROWS_X, _MATCHES_X = 298.0, 414.0, WIDTH - MARGIN - 3
_COLOURS = {TEXT: BLUE, PHRASE: ORANGE}


def _draw_head(canvas: Canvas, trace: Trace) -> float:
    canvas.text(MARGIN + 7, 13, "Pattern", 9, weight="bold")
    canvas.mono(_LEFT, 13, trace.pattern, _SIZE, weight="bold")
    canvas.text(MARGIN + 7, 25, "its triggers", color=GREEN)
    tier, previous = 0, -trace.window
    for at in trace.triggers:
        tier = (tier + 1) % trace.window if at < previous + trace.window else 0
        left, right = (_LEFT + edge * advance(_SIZE) for edge in (at, at + trace.window))
        canvas.line((left + 0.5, 21 + 3.5 * tier), (right - 0.5, 21 + 3.5 * tier), GREEN, 2)
        previous = at
    canvas.text(_ACTION_X, 25, "step", color=GREY)
    canvas.text(_ROWS_X, 25, "BWT rows", color=GREY, ha="right")
    canvas.text(_MATCHES_X, 25, "matches", color=GREY, ha="right")
    return 34


def _draw_step(canvas: Canvas, y: float, trace: Trace, step: Step) -> None:
    if step.kind in _COLOURS:
        # A phrase runs on to the end of the trigger that is already matched.
        end = step.end + trace.window * (step.kind == PHRASE)
        canvas.mark(_LEFT, y, range(step.start, end), _SIZE, PALE[_COLOURS[step.kind]])
        new, old = trace.pattern[step.start : step.end], trace.pattern[step.end :]
        canvas.mono(_LEFT + step.start * advance(_SIZE), y, new, _SIZE, weight="bold")
        canvas.mono(_LEFT + step.end * advance(_SIZE), y, old, _SIZE, color=GREY)
    else:
        side = "rightmost" if step.kind == TO_PARSE else "leftmost"
        canvas.text(_LEFT, y, f"at the {side} trigger", color=GREEN, style="italic")
    canvas.text(_ACTION_X, y, step.action(trace.pattern), 8.5)
    canvas.text(_ROWS_X, y, span([step.first_row, step.last_row]), 8.5, ha="right")
    weight = "bold" if step is trace.steps[-1] else "normal"
    canvas.text(_MATCHES_X, y, step.matches, 8.5, ha="right", weight=weight)


def draw_search(trace: Trace) -> Canvas:
    canvas = Canvas()
    y = _draw_head(canvas, trace)
    levels = {TEXT: ("Text index", trace.text_rows), PHRASE: ("Parse index", trace.parse_rows)}
    for kind, group in itertools.groupby(trace.steps, lambda step: step.kind):
        steps, colour = list(group), _COLOURS.get(kind, GREEN)
        name, rows = levels.get(kind, ("Bridge", 0))
        height = len(steps) * _LINE + 4
        canvas.line((MARGIN, y), (WIDTH - MARGIN, y), FAINT)
        canvas.box(MARGIN, y + 1.5, 3, height - 3, colour)
        middle = y + 2 + _LINE / 2
        canvas.text(MARGIN + 7, middle, name, 9, weight="bold", color=colour)
        if rows and len(steps) > 1:
            canvas.text(MARGIN + 7, middle + 12, f"{rows:,} rows", color=GREY)
        for number, step in enumerate(steps):
            _draw_step(canvas, middle + number * _LINE, trace, step)
        y += height
    canvas.line((MARGIN, y), (WIDTH - MARGIN, y), FAINT)
    summary = (
        f"{len(trace.pattern)} letters in {trace.count(TEXT)} text steps and"
        f" {trace.count(PHRASE)} phrase steps: {trace.steps[-1].matches} occurrences"
    )
    canvas.text(WIDTH - MARGIN - 3, y + 11, summary, 8.5, ha="right", color=INK)
    return canvas.end_at(y + 15)
