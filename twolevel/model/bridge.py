"""The bridge between the text's rows and the parse's.

Suffixes that start with a trigger sort alike in both. So a row keeps its offset from the least
suffix with the same trigger.
"""

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.succinct.elias_fano import EliasFano


class Bridge(Structure):
    text_rows: EliasFano  # The sparse bitvector that marks the least suffix with each trigger.
    parse_rows: EliasFano  # The triggers' counts, summed.

    @staticmethod
    def build(text_rows: Span, text_size: int, parse_rows: Span, parse_size: int) -> "Bridge":
        return Bridge(
            EliasFano.build(text_rows, text_size, rank=True),
            EliasFano.build(parse_rows, parse_size, rank=True),
        )

    def all_to_text(self, parse_rows: Span) -> Span:
        least = self.parse_rows.to_array()
        triggers = np.searchsorted(least, parse_rows, side="right") - 1
        return self.text_rows.to_array()[triggers] + parse_rows - least[triggers]

    @kernel
    def to_parse(self, text_row: int) -> int:
        """For a suffix that starts with a trigger."""
        trigger, least = self.text_rows.predecessor(text_row)
        return self.parse_rows.select(trigger) + text_row - least

    @kernel
    def to_text(self, parse_row: int) -> int:
        trigger, least = self.parse_rows.predecessor(parse_row)
        return self.text_rows.select(trigger) + parse_row - least
