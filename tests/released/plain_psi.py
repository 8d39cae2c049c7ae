"""A plug-in written for release 0.1.0. It must keep working as it is."""

import numpy as np

from twolevel import Backend, kernel, register_backend


@kernel
def count_below(values, bound):
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        if values[middle] < bound:
            low = middle + 1
        else:
            high = middle
    return low


class PlainPsi(Backend):
    psi: np.ndarray
    symbol_starts: np.ndarray
    rows: int

    @classmethod
    def build(cls, runs):
        assert runs.count == len(runs.symbols) and runs.starts[0] == 0
        bwt = np.repeat(runs.symbols, runs.lengths)
        psi = np.argsort(bwt, kind="stable")
        return cls(psi, np.searchsorted(bwt[psi], np.arange(runs.alphabet_size + 1)), runs.rows)

    @kernel
    def lf(self, symbol, row):
        start = self.symbol_starts[symbol]
        return start + count_below(self.psi[start : self.symbol_starts[symbol + 1]], row)

    @kernel
    def seek(self, row):
        return row, self.rows - row

    @kernel
    def step(self, symbol, first, last):
        end = self.rows - last[1] + 1  # Right only if the search keeps the whole cursor.
        return self.seek(self.lf(symbol, first[0])), self.seek(self.lf(symbol, end) - 1)


register_backend("released-psi", PlainPsi)
