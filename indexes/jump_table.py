"""Jumps: several backward steps at once, along the string that most often precedes a symbol.

A symbol's *chain* is the CHAIN symbols that dominate before it. One bit for each row says whether
the chain of the row's first symbol precedes it. Those rows keep their order through all the steps,
so a rank on the bits takes an interval to where the steps would. That is n + O(σ log n) bits.
"""

import numpy as np

from indexes.bits import WINDOW_BITS, PackedInts, read_bits, write_bits, zero_bits
from indexes.bitvector import BitVector
from indexes.jit import Record, Records, Span, Structure, kernel, stack_records
from indexes.jit.intrinsics import choose
from indexes.runs import Runs

CHAIN = 4
NO_JUMP = -1

# The table must stay a small part of an index of O(r) words.
_MOST_ROWS_PER_RUN = 64
_FEWEST_FOLLOWERS = 16
# If fewer of the rows follow a chain, the jumps that fail cost more than the others save.
_LEAST_SHARE = 0.5


class _Link(Record):
    """One step of a chain, from rows [low, high)."""

    low: int
    high: int
    first_run: int
    symbol: int


@kernel
def _copy_bits(source: Span, start: int, target: Span, at: int, length: int) -> None:
    for done in range(0, length, WINDOW_BITS):
        bits = read_bits(source, start + done, min(length - done, WINDOW_BITS))
        write_bits(target, at + done, bits)


@kernel
def _fill_bits(target: Span, length: int, byte: int) -> None:
    for at in range((length >> 3) + 1):
        target[at] = byte


class _ChainFinder(Structure):
    symbols: Span
    starts: Span
    images: Span
    symbol_rows: Span  # The least row that starts with each symbol, and the end.
    searchable: Span
    votes: Span  # For each symbol; all 0 between calls.

    @kernel
    def _run_at(self, row: int) -> int:
        low, high = 0, len(self.symbols)
        while high - low > 1:
            middle = (low + high) >> 1
            low, high = (middle, high) if self.starts[middle] <= row else (low, middle)
        return low

    @kernel
    def _overlap(self, run: int, link: _Link) -> tuple[int, int]:
        start = max(self.starts[run], link.low)
        return start, min(self.starts[run + 1], link.high) - start

    @kernel
    def _step_by_dominant(self, link: _Link) -> tuple[int, int]:
        """Give a link the symbol that precedes most of its rows. Returns the rows after it."""
        link.first_run = end = self._run_at(link.low)
        link.symbol, most, low = -1, 0, 0
        while self.starts[end] < link.high:
            symbol = self.symbols[end]
            self.votes[symbol] += self._overlap(end, link)[1] * self.searchable[symbol]
            if self.votes[symbol] > most:
                link.symbol, most = symbol, self.votes[symbol]
            end += 1
        for run in range(end - 1, link.first_run - 1, -1):
            self.votes[self.symbols[run]] = 0
            if self.symbols[run] == link.symbol:
                low = self.images[run] + max(link.low - self.starts[run], 0)
        return low, low + most

    @kernel
    def _follow(self, symbol: int, links: Records[_Link]) -> tuple[int, int]:
        low, high = self.symbol_rows[symbol], self.symbol_rows[symbol + 1]
        for link in links:
            link.low, link.high = low, high
            low, high = self._step_by_dominant(link)
        return low, high

    @kernel
    def count_followers(self, sources: Span, counts: Span) -> None:
        links = stack_records(_Link, CHAIN)
        for number in range(len(sources)):
            low, high = self._follow(sources[number], links)
            counts[number] = high - low

    @kernel
    def _pull_back(self, link: _Link, after: Span, before: Span, at: int) -> None:
        """From a bit for each row after a link, set those of its own rows, from bit `at` on."""
        run, taken = link.first_run, 0
        while self.starts[run] < link.high:
            if self.symbols[run] == link.symbol:
                start, length = self._overlap(run, link)
                _copy_bits(after, taken, before, at + start - link.low, length)
                taken += length
            run += 1

    @kernel
    def describe(
        self, sources: Span, chains: Span, landings: Span, followers: Span, scratch: Span
    ) -> None:
        """Each half of `scratch` is a bit string with room for any symbol's rows."""
        links, half = stack_records(_Link, CHAIN), len(scratch) >> 1
        for number in range(len(sources)):
            landings[number], end = self._follow(sources[number], links)
            after, before = scratch[:half], scratch[half:]
            _fill_bits(after, end - landings[number], 255)
            for step in range(CHAIN - 1, 0, -1):
                _fill_bits(before, links[step].high - links[step].low, 0)
                self._pull_back(links[step], after, before, 0)
                after, before = before, after
            self._pull_back(links[0], after, followers, links[0].low)
            for step in range(CHAIN):
                chains[CHAIN * number + step] = links[step].symbol


class JumpTable(Structure):
    sources: BitVector  # The symbols that have a jump. Empty if none has.
    chains: PackedInts  # CHAIN symbols for each, the nearest first.
    followers: BitVector  # The rows that their symbol's chain precedes.
    shifts: PackedInts  # Where a jump's first follower lands, plus the followers from it on.

    @staticmethod
    def none() -> "JumpTable":
        nothing = np.zeros(0, np.int64)
        bits = BitVector.build(nothing, 0, rank=False, select=False)
        return JumpTable(bits, PackedInts.build(nothing), bits, PackedInts.build(nothing))

    @staticmethod
    def build(runs: Runs, searchable: Span) -> "JumpTable":
        """Empty unless jumps pay. `searchable` is true of each symbol that a pattern can hold."""
        if runs.rows > _MOST_ROWS_PER_RUN * runs.count:
            return JumpTable.none()
        symbol_rows = runs.block_starts[runs.symbol_starts]
        frequencies = np.diff(symbol_rows)
        by_symbol = symbol_rows, searchable.view(np.uint8), np.zeros_like(frequencies)
        finder = _ChainFinder(runs.symbols, runs.starts, runs.images, *by_symbol)
        frequent = np.flatnonzero(searchable & (frequencies >= _FEWEST_FOLLOWERS))
        counts = np.empty_like(frequent)
        finder.count_followers(frequent, counts)
        sources, counts = frequent[counts >= _FEWEST_FOLLOWERS], counts[counts >= _FEWEST_FOLLOWERS]
        if counts.sum() < _LEAST_SHARE * runs.rows:
            return JumpTable.none()

        followers = zero_bits(runs.rows)
        chains, landings = np.empty(CHAIN * len(sources), np.int64), np.empty_like(sources)
        scratch = np.tile(zero_bits(int(frequencies.max())), 2)
        finder.describe(sources, chains, landings, followers, scratch)
        return JumpTable(
            BitVector.build(sources, runs.alphabet_size, rank=True, select=False),
            PackedInts.build(chains),
            BitVector.of_bits(followers, runs.rows),
            PackedInts.build(landings + np.cumsum(counts[::-1])[::-1]),
        )

    @kernel
    def jump_of(self, symbol: int) -> int:
        return choose(self.sources.get(symbol) > 0, self.sources.rank(symbol), NO_JUMP)

    @kernel
    def prefetch(self, jump: int, low: int, high: int) -> None:
        self.chains.prefetch(CHAIN * jump)
        self.shifts.prefetch(jump)
        self.followers.prefetch_rank(low)
        self.followers.prefetch_rank(high)

    @kernel
    def symbol(self, jump: int, link: int) -> int:
        return self.chains.get(CHAIN * jump + link)

    @kernel
    def land(self, jump: int, row: int) -> int:
        """LF by the whole chain, for a row that starts with the jump's symbol, or the next row."""
        return self.shifts.get(jump) - self.followers.ones + self.followers.rank(row)
