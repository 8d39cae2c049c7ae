"""The text's suffix array, for those who build their own searches: single steps, and the BWT.

Outside the index a symbol is a byte, with -1 for `$` and -2 for `#`. `Runs` add FIRST_LETTER.
"""

import numpy as np

from indexes.bwt.runs import Runs
from indexes.jit import Span, kernel
from indexes.text.text_index import TextIndex
from parsing.alphabet import AMBIGUITY_CODES, END, FIRST_LETTER, GAPS_AND_BLANKS, SEPARATOR
from twolevel.errors import OptionError
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Pattern, as_bytes
from twolevel.options import checked_integer
from twolevel.runtime.resources import interruptibly, require_memory

Interval = tuple[int, int]

_CODES = (AMBIGUITY_CODES + AMBIGUITY_CODES.lower()).encode()
_BYTES_PER_RUN = 16


@kernel
def _step_back(text: TextIndex, codes: Span, letters: Span, low: int, high: int) -> Interval:
    for at in range(len(letters) - 1, -1, -1):
        symbol = codes[letters[at]] + FIRST_LETTER
        low, high = text.lf(symbol, low), text.lf(symbol, high)
    return low, high


def _prepend(data: IndexData, letters: bytes, low: int, high: int) -> Interval:
    alphabet = data.forward.parser.alphabet
    if alphabet.is_dna and letters.translate(None, _CODES) != letters:
        raise OptionError("an IUPAC code has no one interval: take each of its bases in turn")
    if data.description["drop_gaps"]:
        letters = letters.translate(None, GAPS_AND_BLANKS)
    array = np.frombuffer(letters, np.uint8)
    return _step_back(data.forward.text, alphabet.codes, array, low, high)


def interval_of(data: IndexData, pattern: Pattern) -> Interval:
    return _prepend(data, as_bytes(pattern), 0, data.forward.text.rows)


def extended(data: IndexData, interval: Interval, symbol: Pattern | int) -> Interval:
    text = data.forward.text
    low, high = interval
    low = checked_integer("an interval's start", low, 0, text.rows)
    high = checked_integer("an interval's end", high, low, text.rows)
    if isinstance(symbol, int | np.integer):
        byte = checked_integer("symbol", symbol, -FIRST_LETTER, 255)
        if byte < 0:
            return text.lf(byte + FIRST_LETTER, low), text.lf(byte + FIRST_LETTER, high)
        symbol = bytes([byte])
    if len(letter := as_bytes(symbol)) != 1:
        raise OptionError(f"symbol must be one byte, not {len(letter):,}")
    return _prepend(data, letter, low, high)


@kernel
def _read_runs(text: TextIndex, symbols: Span, starts: Span) -> None:
    """A run ends where LF stops rising by one a row. That is found by doubling, and halving."""
    for run in range(len(symbols)):
        start = starts[run]
        symbol, image = text.step_back(start)
        length, too_long = 1, text.rows - start + 1
        while too_long - length > 1:
            tried = min(2 * length, (length + too_long) >> 1)
            if text.lf(symbol, start + tried) - image == tried:
                length = tried
            else:
                too_long = tried
        symbols[run] = symbol
        starts[run + 1] = start + length


def bwt_of(data: IndexData) -> Runs:
    text = data.forward.text
    require_memory(_BYTES_PER_RUN * text.runs, "listing the BWT's runs", "use a larger machine")
    symbols = np.empty(text.runs, np.int32)
    starts = np.zeros(text.runs + 1, np.int64)
    interruptibly(lambda: _read_runs(text, symbols, starts))
    letters = data.forward.parser.alphabet.letters.astype(np.int32)
    renamed = np.array([END, SEPARATOR, *(letters + FIRST_LETTER)], np.int32)
    return Runs(renamed[symbols], starts, FIRST_LETTER + 256)
