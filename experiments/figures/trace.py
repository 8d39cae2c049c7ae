"""A two-level search on a real index, taken one step at a time: figure 8."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from experiments.figures.inputs import TRIGGERS, toy_genomes
from twolevel import Index
from twolevel.index import data_of

TEXT, TO_PARSE, PHRASE, TO_TEXT = "text", "to parse", "phrase", "to text"


class Step(NamedTuple):
    kind: str
    start: int  # The letters [start, end) that it takes. All from `start` on are then matched.
    end: int
    phrase: int | None
    first_row: int
    last_row: int

    @property
    def matches(self) -> int:
        return self.last_row - self.first_row + 1

    def action(self, pattern: str) -> str:
        if self.kind == TEXT:
            return f"letter {pattern[self.start]}"
        return f"phrase {self.phrase}" if self.kind == PHRASE else self.kind


def toy_index() -> Index:
    return Index.from_sequences(
        toy_genomes(), triggers=TRIGGERS, both_strands=False, locate=False, mems=False
    )


@dataclass(frozen=True)
class Trace:
    pattern: str
    window: int
    triggers: list[int]
    text_rows: int
    parse_rows: int
    steps: list[Step]

    @staticmethod
    def build(index: Index, pattern: str) -> "Trace":
        """For a pattern that occurs and holds a trigger."""
        levels, letters = data_of(index).forward, np.frombuffer(pattern.encode(), np.uint8)
        triggers, phrases = levels.parser.parse_whole(letters)
        steps: list[Step] = []

        def step_by_letters(start: int, end: int, low: int, high: int) -> tuple[int, int]:
            for at in reversed(range(start, end)):
                symbol = int(levels.symbols[letters[at]])
                low, high = levels.text.lf(symbol, low), levels.text.lf(symbol, high + 1) - 1
                steps.append(Step(TEXT, at, at + 1, None, low, high))
            return low, high

        rows = step_by_letters(triggers[-1], len(letters), 0, levels.text.rows - 1)
        first, last = (levels.parse.seek(levels.bridge.to_parse(row)) for row in rows)
        steps.append(Step(TO_PARSE, triggers[-1], triggers[-1], None, first[0], last[0]))
        for number, phrase in reversed(list(enumerate(phrases))):
            first, last = levels.parse.step(phrase, first, last)
            start, end = triggers[number : number + 2]
            steps.append(Step(PHRASE, start, end, phrase, first[0], last[0]))
        low, high = levels.bridge.to_text(first[0]), levels.bridge.to_text(last[0])
        steps.append(Step(TO_TEXT, triggers[0], triggers[0], None, low, high))
        step_by_letters(0, triggers[0], low, high)
        window = levels.parser.triggers.window
        return Trace(pattern, window, triggers, levels.text.rows, levels.parse_rows, steps)

    def count(self, kind: str) -> int:
        return sum(step.kind == kind for step in self.steps)
