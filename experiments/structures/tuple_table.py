"""The paper's table of k-tuples, which says in what range of Ψ′ to search.

A row's context is the first k - 1 symbols of its suffix, and a tuple is a symbol and a context.
An interpolative code can only be read from the root of its tree, so a narrower range saves time
only if it is a tree of its own. Runs are therefore cut where the context changes, which adds fewer
than σ^(k-1), and labelled with their tuples. The bitvector that marks where each label's list
starts in Ψ′ is then the table, in r + σ^k bits.
"""

import numpy as np

from indexes.bwt.runs import Runs
from indexes.jit import Span, Structure, kernel
from indexes.succinct.elias_fano import EliasFano

MAX_TUPLES = 1 << 24
MAX_K = 24
ABSENT = -1


def _extend(runs: Runs, symbol: int, rows: Span) -> Span:
    """LF of each of these rows, which may be n, for one symbol."""
    start, end = runs.symbol_starts[symbol : symbol + 2]
    own = runs.by_symbol[start:end]
    nearest = np.maximum(np.searchsorted(runs.starts[own], rows) - 1, 0)
    run_start, run_end = runs.starts[own[nearest]], runs.starts[own[nearest] + 1]
    return runs.block_starts[start + nearest] + np.clip(rows, run_start, run_end) - run_start


class TupleTable(Structure):
    """Tuples and contexts are numbers, with a digit for each symbol that occurs."""

    base: int
    contexts: int
    digits: Span  # For each symbol; ABSENT if it does not occur.
    context_starts: EliasFano  # The first row of each.

    @staticmethod
    def build(runs: Runs, k: int) -> "TupleTable":
        present = np.flatnonzero(np.diff(runs.symbol_starts))
        if not 1 <= k <= MAX_K:
            raise ValueError(f"k must be from 1 to {MAX_K}, not {k}")
        if k > 1 and len(present) ** k > MAX_TUPLES:
            raise ValueError(
                f"{len(present):,} symbols have over {MAX_TUPLES:,} tuples of {k}: lower k"
            )
        digits = np.full(runs.alphabet_size, ABSENT, np.int32)
        digits[present] = np.arange(len(present))
        starts = np.zeros(1, np.int64)
        for _ in range(k - 1):
            starts = np.concatenate([_extend(runs, int(symbol), starts) for symbol in present])
        context_starts = EliasFano.build(starts, runs.rows, rank=True)
        return TupleTable(len(present), len(starts), digits, context_starts)

    def label(self, runs: Runs) -> Runs:
        """The runs, cut to one context each, with their tuples for symbols. LF stays the same."""
        context_starts = self.context_starts.to_array()
        cut = runs.cut_at(np.union1d(runs.starts, context_starts))
        contexts = np.searchsorted(context_starts, cut.starts[:-1], side="right") - 1
        tuples = self.digits[cut.symbols] * self.contexts + contexts
        return Runs(tuples.astype(np.int32), cut.starts, self.base * self.contexts)

    @kernel
    def context_at(self, row: int) -> int:
        return self.context_starts.rank(row + 1) - 1

    @kernel
    def tuple_of(self, symbol: int, context: int) -> int:
        """Negative if the symbol does not occur."""
        return self.digits[symbol] * self.contexts + context

    @kernel
    def context_of(self, number: int) -> int:
        """The context of the rows that start with this tuple."""
        return number // self.base
