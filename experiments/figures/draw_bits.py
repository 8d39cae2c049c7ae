"""Figure 7: the bitvectors, splitting, the step without rank, and the table of pairs."""

from collections.abc import Iterable

from experiments.figures.canvas import BLUE, GREY, MARGIN, PALE, RED, WIDTH, Canvas, advance
from experiments.figures.example import SPLITTING_D, Example, Landing
from experiments.figures.labels import BIT_NAMES, TUPLE_COLUMNS, in_lines, named_span, span

_LEFT, _LINE = 34.0, 13.0
_MAX_SIZE, _MAX_BITS_IN_LINE = 10.5, 84
_RULER_STEP = 10

Marks = Iterable[tuple[range, str]]


class _Sheet:
    """A canvas that is filled from the top."""

    def __init__(self, example: Example) -> None:
        self.canvas, self.y, self.bits = Canvas(), -8.0, example.bits

    def heading(self, text: str) -> None:
        self.y += 22
        self.canvas.heading(self.y, text)
        self.y += 2

    def note(self, text: str) -> None:
        self.y += _LINE
        self.canvas.formula(_LEFT, self.y, text)

    def vectors(self, marked: dict[str, Marks]) -> None:
        """Bitvectors of one length, under a ruler."""
        length = len(self.bits[next(iter(marked))])
        size = min(
            (WIDTH - 2 * MARGIN - _LEFT) / advance(min(length, _MAX_BITS_IN_LINE)), _MAX_SIZE
        )
        for shown in in_lines(range(length), _MAX_BITS_IN_LINE):
            self.y += _LINE
            for place, position in enumerate(shown):
                if position % _RULER_STEP == 0:
                    x = _LEFT + (place + 0.5) * advance(size)
                    self.canvas.text(x, self.y, position, 7, ha="center", color=GREY)
                    self.canvas.line((x, self.y + 4), (x, self.y + 6.5), GREY)
            for name, marks in marked.items():
                self.y += _LINE
                self.canvas.formula(MARGIN, self.y, BIT_NAMES[name], 9)
                self.canvas.mono(_LEFT, self.y, self.bits[name][shown[0] : shown[-1] + 1], size)
                for positions, colour in marks:
                    places = (at - shown[0] for at in positions if at in shown)
                    self.canvas.mark(_LEFT, self.y, places, size, PALE[colour])


def _explain(sheet: _Sheet, landing: Landing) -> None:
    zeros, starts = landing.first_run + 1, landing.run_starts
    sheet.y += 3
    sheet.note(
        f"Row {landing.row} is in block {landing.block} of F."
        f" On $B_{{FL}}$, select₁({landing.block + 1}) = {landing.position},"
        f" and the last zero before that is number {zeros}."
    )
    arguments = ", ".join(str(zeros + each) for each in range(len(starts)))
    sheet.note(
        f"On $B_L'$, select₁ of {arguments} gives {', '.join(map(str, starts))},"
        f" so the row is at offset {landing.offset} of run {landing.run}."
    )


def _one(position: int) -> range:
    return range(position, position + 1)


def draw_bits(example: Example) -> Canvas:
    sheet, found = _Sheet(example), example.rows.found
    sheet.heading(
        f"(a) Block starts in F and run starts in L, with {named_span('row', found)} in blue"
    )
    sheet.vectors({name: [(found, BLUE)] for name in ("B_F", "B_L")})

    before, after = (example.bits[name].count("1") for name in ("B_L", "B_L_split"))
    outcome = f"{before} runs become {after} (red)" if after > before else "no run needs it"
    sheet.heading(f"(b) Splitting with d = {SPLITTING_D}: {outcome}")
    cut = {name: [(block, RED) for block in example.split_blocks(name)] for name in ("B_F", "B_L")}
    sheet.vectors({f"{name}_split": marks for name, marks in cut.items()})

    sheet.heading("(c) Finding a row's run with selects alone")
    ones = [(_one(landing.position), RED) for landing in example.landings]
    zeros = [example.bits["B_FL"].rindex("0", 0, each.position) for each in example.landings]
    sheet.vectors({"B_FL": ones + [(_one(position), BLUE) for position in zeros]})
    for landing in {each.row: each for each in example.landings}.values():
        _explain(sheet, landing)

    sheet.heading("(d) The range of Ψ′ to search for each pair of symbols")
    entries = list(example.tuple_table.items())
    depth = -(-len(entries) // TUPLE_COLUMNS)
    for number, (pair, blocks) in enumerate(entries):
        column, line = divmod(number, depth)
        x, y = _LEFT + column * (WIDTH - _LEFT) / TUPLE_COLUMNS, sheet.y + (line + 1) * _LINE + 2
        sheet.canvas.mono(x, y, pair, 9, weight="bold")
        sheet.canvas.mono(x + 18, y, span(blocks), 9)
    return sheet.canvas.end_at(sheet.y + depth * _LINE + 7)
