"""A run-length BWT as plain arrays: what every index is built from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from indexes.arguments import all_within, within
from indexes.jit import Span

_MOST_SYMBOLS = 2**31 - 1


def prefix_sums(values: Span) -> Span:
    """0 and the running totals, in 64 bits."""
    sums = np.zeros(len(values) + 1, np.int64)
    np.cumsum(values, dtype=np.int64, out=sums[1:])
    return sums


def stable_order(keys: Span) -> Span:
    """As numpy's `argsort`, of keys from 0 up. Plain sorting is several times as fast."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        return np.argsort(keys, kind="stable")
    order = np.left_shift(keys, bits, dtype=np.int64)
    order |= np.arange(len(keys))
    order.sort()
    order &= 2**bits - 1
    return order


@dataclass(frozen=True, eq=False)
class Runs:
    """Run i is `symbols[i]` in rows `starts[i]` to `starts[i + 1]` of the BWT."""

    symbols: Span  # L′, int32.
    starts: Span  # The ones of B_L, and then n; int64.
    alphabet_size: int

    @staticmethod
    def from_lengths(symbols: Span, lengths: Span, alphabet_size: int) -> "Runs":
        symbols = all_within("symbols", symbols, 0, _MOST_SYMBOLS - 1).astype(np.int32)
        return Runs(symbols, prefix_sums(all_within("lengths", lengths)), alphabet_size).checked()

    @staticmethod
    def from_bwt(bwt: Span, alphabet_size: int) -> "Runs":
        bwt = all_within("symbols", bwt)
        starts = np.flatnonzero(np.append(len(bwt) > 0, bwt[1:] != bwt[:-1]))
        return Runs.from_lengths(bwt[starts], np.diff(starts, append=len(bwt)), alphabet_size)

    def checked(self) -> "Runs":
        within("alphabet_size", self.alphabet_size, 1, _MOST_SYMBOLS)
        all_within("symbols", self.symbols, 0, self.alphabet_size - 1)
        starts = all_within("rows", self.starts)
        is_whole = len(starts) == self.count + 1 > 1 and starts[0] == 0
        if not is_whole or (starts[1:] <= starts[:-1]).any():
            raise ValueError("a BWT must have one run or more, each with one row or more")
        return self

    @property
    def count(self) -> int:
        """r."""
        return len(self.symbols)

    @property
    def rows(self) -> int:
        """n."""
        return int(self.starts[-1])

    @property
    def lengths(self) -> Span:
        return np.diff(self.starts)

    @cached_property
    def by_symbol(self) -> Span:
        """Ψ′: the runs in the order of their blocks in F."""
        return stable_order(self.symbols)

    @cached_property
    def symbol_starts(self) -> Span:
        """Where each symbol's runs start in Ψ′, and then r. The differences are r_a."""
        return prefix_sums(np.bincount(self.symbols, minlength=self.alphabet_size))

    @cached_property
    def block_starts(self) -> Span:
        """The ones of B_F, and then n."""
        return prefix_sums(self.lengths[self.by_symbol])

    @property
    def images(self) -> Span:
        """LF of the first row of each run."""
        images = np.empty(self.count, np.int64)
        images[self.by_symbol] = self.block_starts[:-1]
        return images

    def bare(self) -> "Runs":
        """The same, without the arrays that have been derived and kept so far."""
        return Runs(self.symbols, self.starts, self.alphabet_size)

    def cut_at(self, starts: Span) -> "Runs":
        """The same BWT with these run starts, which include its own and end in n."""
        if len(starts) == len(self.starts):
            return self
        owners = np.searchsorted(self.starts, starts[:-1], side="right") - 1
        return Runs(self.symbols[owners], starts, self.alphabet_size)
