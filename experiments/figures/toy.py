"""The toy genomes as the paper joins and parses them: figures 3 to 6."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from experiments.figures.example import alphabet_of, transform
from experiments.figures.inputs import END_MARK, SEPARATOR_MARK, TRIGGERS, toy_genomes
from indexes.bwt.runs import Runs
from parsing.parser import Parser
from parsing.triggers import Triggers

WINDOW = len(TRIGGERS[0])


def overlapping_phrases(text: str) -> list[str]:
    """The parser's phrases, from trigger to trigger. As in the paper, the text's end is a trigger
    and its separators are ordinary letters."""
    parser = Parser(Triggers.from_set(string.encode() for string in (*TRIGGERS, text[-WINDOW:])), 8)
    parser.feed(np.frombuffer(text.encode(), np.uint8), np.zeros(0, np.int64))
    parse = parser.snapshot()
    codes, starts = parse.phrases.codes().tobytes(), parse.phrases.starts
    # The last phrase is the last trigger alone.
    return [codes[starts[each] : starts[each + 1]].decode() for each in parse.sequence[:-1]]


def _pairs(runs: Runs) -> list[tuple[int, int]]:
    return list(zip(runs.symbols.tolist(), runs.lengths.tolist(), strict=True))


@dataclass(frozen=True)
class Toy:
    genomes: list[str]  # Each with the mark that ends it.
    text_runs: list[tuple[str, int]]
    dictionary: list[str]  # Phrase i is number i + 1.
    parse: list[int]
    parse_runs: list[tuple[int, int]]

    @staticmethod
    def build() -> "Toy":
        *others, last = toy_genomes()
        genomes = [genome + SEPARATOR_MARK for genome in others] + [last + END_MARK]
        text = "".join(genomes)
        alphabet = alphabet_of(text)
        _, runs = transform([alphabet.index(letter) for letter in text])
        text_runs = [(alphabet[symbol], length) for symbol, length in _pairs(runs)]

        first, *rest = overlapping_phrases(text)
        phrases = [first] + [phrase[WINDOW:] for phrase in rest]
        dictionary = sorted(set(phrases))
        parse = [dictionary.index(phrase) + 1 for phrase in phrases] + [0]
        return Toy(genomes, text_runs, dictionary, parse, _pairs(transform(parse)[1]))

    @property
    def consensus(self) -> str:
        columns = zip(*self.genomes, strict=True)
        return "".join(Counter(column).most_common(1)[0][0] for column in columns)

    def differences(self) -> list[list[int]]:
        """For each genome, where its bases differ from the consensus."""
        bases = list(enumerate(self.consensus[:-1]))
        return [[at for at, base in bases if genome[at] != base] for genome in self.genomes]

    @property
    def busiest_phrase(self) -> tuple[int, int]:
        """The phrase with the most runs in the parse's BWT, and how many."""
        return Counter(phrase for phrase, _ in self.parse_runs).most_common(1)[0]

    def values(self) -> dict[str, Any]:
        parse = {"dictionary": self.dictionary, "parse": self.parse, "rlbwt": self.parse_runs}
        toy = {"genomes": self.genomes, "triggers": TRIGGERS, "text_rlbwt": self.text_runs}
        return {"toy": toy | {"printed_parse": parse}}
