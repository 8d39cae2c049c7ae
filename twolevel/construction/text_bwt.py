"""The text's run-length BWT, from the sorted phrase suffixes and the parse's runs.

Text suffixes that start with the same phrase suffix sort as the parse's rows after them do. Those
rows come in runs, so whole runs are merged, and nothing here takes time for each text position.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from indexes.jit import Span, Structure, kernel, outlined_kernel
from indexes.runs import Runs
from parsing.alphabet import TEXT_ALPHABET_SIZE
from twolevel.construction.parse_bwt import ParseBwt
from twolevel.construction.phrase_suffixes import PhraseSuffixes

_BATCH = 1 << 19
_LOOKAHEAD = 16
_MEMBER_BITS = 31


@dataclass(frozen=True, eq=False)
class TextBwt:
    runs: Runs
    first_positions: Span  # SA at each run's first row, if sampled.
    last_positions: Span
    phrase_rows: Span  # The least row that starts with each phrase.


class _Output(Structure):
    """A batch of runs. The last may still grow."""

    symbols: Span
    starts: Span
    first_positions: Span
    last_positions: Span

    @kernel
    def add(self, count: int, symbol: int, rows: int, first: int, last: int) -> int:
        if count == 0 or self.symbols[count - 1] != symbol:
            self.symbols[count], self.first_positions[count] = symbol, first
            self.starts[count + 1] = self.starts[count]
            count += 1
        self.starts[count] += rows
        self.last_positions[count - 1] = last
        return count


class _ParseRuns(Structure):
    symbols: Span
    starts: Span
    by_symbol: Span
    symbol_starts: Span
    phrase_starts: Span  # The least row of the parse that starts with each phrase.
    first_positions: Span
    last_positions: Span
    text_size: int

    @kernel
    def position(self, samples: Span, run: int, back: int) -> int:
        """`back` symbols before a run's sample in the cyclic text; 0 if there are no samples."""
        position = samples[run] - back if len(samples) else 0
        return position + self.text_size if position < 0 else position

    @kernel
    def first_run(self, phrase: int) -> int:
        return self.by_symbol[self.symbol_starts[phrase]]

    @kernel
    def last_run(self, phrase: int) -> int:
        return self.by_symbol[self.symbol_starts[phrase + 1] - 1]


@kernel
def _sift_down(heap: Span, size: int, at: int, key: int) -> None:
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += heap[min(child + 1, size - 1)] < heap[child]
        if key < heap[child]:
            break
        heap[at], at = heap[child], child
    heap[at] = key


class _Merger(Structure):
    suffixes: PhraseSuffixes
    parse: _ParseRuns
    out: _Output
    phrase_rows: Span
    # The group of equal phrase suffixes in hand: each one's phrase, the symbol before it, and
    # its distance from the next phrase.
    phrases: Span
    preceding: Span
    backs: Span
    cursors: Span
    heap: Span

    @outlined_kernel
    def _whole_phrase(self, count: int, phrase: int, run: int) -> tuple[int, int]:
        """The symbols before a phrase end the phrases in its rows of the parse's BWT."""
        parse, suffixes = self.parse, self.suffixes
        self.phrase_rows[phrase] = self.out.starts[count]
        row, end = parse.phrase_starts[phrase], parse.phrase_starts[phrase + 1]
        advance = suffixes.advances[phrase]
        while row < end:
            first = parse.position(parse.first_positions, run, 0)
            if row > parse.starts[run]:
                first = parse.position(parse.first_positions, parse.first_run(phrase), advance)
            last = parse.position(parse.last_positions, run, 0)
            if end < parse.starts[run + 1]:
                last = parse.position(parse.last_positions, parse.last_run(phrase), advance)
            before = parse.symbols[run]
            spelled = suffixes.spelled[suffixes.starts[before] + suffixes.advances[before] - 1]
            stop = min(end, parse.starts[run + 1])
            count = self.out.add(count, suffixes.symbols[spelled], stop - row, first, last)
            row = stop
            run += stop == parse.starts[run + 1]
        return count, run

    @kernel
    def _one_run(self, count: int, members: int) -> int:
        parse, rows, first, last = self.parse, 0, 0, 0
        for member in range(members):
            phrase = self.phrases[member]
            rows += parse.phrase_starts[phrase + 1] - parse.phrase_starts[phrase]
        if len(parse.first_positions):
            first_run, last_run = len(parse.symbols), 0
            for member in range(members):
                first_run = min(first_run, parse.first_run(self.phrases[member]))
                last_run = max(last_run, parse.last_run(self.phrases[member]))
            first = parse.position(parse.first_positions, first_run, self.backs[0])
            last = parse.position(parse.last_positions, last_run, self.backs[0])
        return self.out.add(count, self.preceding[0], rows, first, last)

    @outlined_kernel
    def _merged_runs(self, count: int, members: int) -> int:
        parse, heap, size = self.parse, self.heap, members
        for member in range(members - 1, -1, -1):
            self.cursors[member] = parse.symbol_starts[self.phrases[member]]
            key = parse.first_run(self.phrases[member]) << _MEMBER_BITS | member
            _sift_down(heap, size, member, key)
        while size:
            run, member = heap[0] >> _MEMBER_BITS, heap[0] & ((1 << _MEMBER_BITS) - 1)
            first = parse.position(parse.first_positions, run, self.backs[0])
            last = parse.position(parse.last_positions, run, self.backs[0])
            rows = parse.starts[run + 1] - parse.starts[run]
            count = self.out.add(count, self.preceding[member], rows, first, last)
            self.cursors[member] += 1
            if self.cursors[member] < parse.symbol_starts[self.phrases[member] + 1]:
                key = parse.by_symbol[self.cursors[member]] << _MEMBER_BITS | member
            else:
                size -= 1
                key = heap[size]
            _sift_down(heap, size, 0, key)
        return count

    @kernel
    def _gather(self, order: Span, at: int) -> tuple[int, bool]:
        """Take the equal suffixes at `at`. Returns how many, and if one symbol precedes all."""
        suffixes, members, uniform = self.suffixes, 0, True
        while at + members < len(order):
            suffixes.prefetch(order[min(at + members + _LOOKAHEAD, len(order) - 1)])
            position = order[at + members]
            phrase = suffixes.phrase_at(position)
            offset = position - suffixes.starts[phrase]
            if members and offset < suffixes.tied_from[phrase]:
                break
            self.phrases[members] = phrase
            self.backs[members] = suffixes.advances[phrase] - offset
            self.preceding[members] = suffixes.symbols[suffixes.spelled[max(position - 1, 0)]]
            uniform &= self.preceding[members] == self.preceding[0]
            members += 1
        return members, uniform

    @kernel
    def emit(self, order: Span, at: int, run: int, count: int) -> tuple[int, int, int]:
        """Go on from order[at] and parse run `run` for about a batch of runs or suffixes."""
        stop = min(at + _BATCH, len(order))
        while at < stop and count < _BATCH:
            members, uniform = self._gather(order, at)
            if order[at] == self.suffixes.starts[self.phrases[0]]:
                count, run = self._whole_phrase(count, self.phrases[0], run)
            elif uniform:
                count = self._one_run(count, members)
            else:
                count = self._merged_runs(count, members)
            at += members
        return at, run, count


def _merger(suffixes: PhraseSuffixes, parse: ParseBwt) -> _Merger:
    runs = parse.runs
    room = _BATCH + runs.count + 2  # One group gives at most a run for each of the parse's.
    return _Merger(
        suffixes,
        _ParseRuns(
            runs.symbols,
            runs.starts,
            runs.by_symbol,
            runs.symbol_starts,
            runs.block_starts[runs.symbol_starts],
            parse.first_positions,
            parse.last_positions,
            parse.text_size,
        ),
        _Output(np.empty(room, np.int32), *(np.zeros(room, np.int64) for _ in range(3))),
        *(np.empty(runs.alphabet_size, np.int64) for _ in range(6)),
    )


def transform_text(
    suffixes: PhraseSuffixes, order: Span, parse: ParseBwt, report: Callable[[int, int], None]
) -> TextBwt:
    """`report` hears how many suffixes are done, and how many runs there are so far."""
    merger = _merger(suffixes, parse)
    columns = list(merger.out.parts().values())
    stores = [bytearray() for _ in columns]
    stored = 4 if len(parse.first_positions) else 2
    at = run = count = 0
    while at < len(order):
        at, run, count = merger.emit(order, at, run, count)
        closed = count if at == len(order) else count - 1
        for store, column in zip(stores[:stored], columns, strict=False):
            store += column[:closed].data
        for column in columns:
            column[:2] = column[closed : closed + 2].copy()
        count = 1
        report(at, len(stores[0]) // 4)
    stores[1] += np.int64(parse.text_size).tobytes()
    symbols, starts, firsts, lasts = (
        np.frombuffer(store, column.dtype) for store, column in zip(stores, columns, strict=True)
    )
    return TextBwt(Runs(symbols, starts, TEXT_ALPHABET_SIZE), firsts, lasts, merger.phrase_rows)
