"""One state machine for FASTA, FASTQ and lists. It can stop and go on at any byte.

A format is two tables: what a line is, by the phase and its first byte, and what
a byte is inside a sequence line. Separators and remarks are noticed only if their line is whole.
"""

import numpy as np

from indexes.jit import Span, kernel, outlined_kernel
from indexes.jit.intrinsics import load_word, store_word, trailing_zeros

# Phases: which lines may come next.
BETWEEN_RECORDS, IN_SEQUENCE, IN_QUALITY = PHASES = range(3)

# Places in a line. All but NAME can be what a line's first byte leads to.
LINE_START, IGNORED, SEQUENCE, QUALITY, BEFORE_NAME, NAME = range(6)
# What else a first byte can be.
HEADER, LIST_ENTRY, PLUS, STRAY = range(6, 10)

# Bytes inside a sequence line.
SYMBOL, LAYOUT, FORBIDDEN = range(3)

# Why a scan stopped.
DONE, STRAY_LINE, BAD_SYMBOL, BAD_QUALITY, WRONG_QUALITY_LENGTH = range(5)

# The fields of the state. The last five describe one call's output.
STATE_FIELDS = 19
PHASE, PLACE, LINE, LAST_BYTE, TITLE_LINES, NUMBER, RECORD_LINE, LENGTH, QUALITIES = range(9)
KEEPS_HEADERS, SKIPS_SEPARATORS, SKIPS_REMARKS, EARLIER_BYTES, HEADER_BYTE = range(9, 14)
BYTES_READ, SYMBOL_COUNT, RECORD_COUNT, NAME_BYTES, QUALITY_COUNT = range(14, STATE_FIELDS)

# "seq", the digits of an int64, and a newline.
LONGEST_GENERATED_NAME = 23

# With its line end.
LONGEST_REMARK = 120

# Ctrl-Z ends some files from DOS.
_BLANKS = b" \t\v\f\x1a"
# As BLAST has them.
_COMMENT_MARKS = b"#;!"
# Each is a sign of a misread: binary data, numbered lines, or a header glued to a sequence.
_NEVER_SYMBOLS = [*range(32), *range(128, 256), *b"0123456789>"]
_TABLE_PUNCTUATION = list(b",;:\"'#")
_LOWER_CASE = 3  # A byte's top three bits.
_NO_RESIDUES = sum(1 << (letter & 31) for letter in b"bjou")
_NO_BASES = sum(1 << (letter & 31) for letter in b"eflopq")
_LF, _CR, _SPACE, _ZERO, _GAP = b"\n\r 0-"
_SEQ = int.from_bytes(b"seq", "little")
_ONES = 0x0101010101010101
_HIGH_BITS = 0x80 * _ONES - (1 << 64)


def line_table(format: str, keep_layout: bool) -> np.ndarray:
    """What a line is, at [phase * 256 + its first byte]."""
    kinds = np.empty((len(PHASES), 256), np.uint8)
    kinds[BETWEEN_RECORDS] = LIST_ENTRY if format == "lines" else STRAY
    kinds[IN_SEQUENCE] = SEQUENCE
    if not keep_layout:
        kinds[:, list(_BLANKS)] = LINE_START
        kinds[:, list(_COMMENT_MARKS)] = IGNORED
    if format == "fasta":
        kinds[:, ord(">")] = HEADER
    if format == "fastq":
        kinds[BETWEEN_RECORDS, ord("@")] = HEADER
        kinds[BETWEEN_RECORDS, ord("-")] = IGNORED  # The separator of `grep -A3`.
        kinds[IN_SEQUENCE, ord("+")] = PLUS
    if format != "lines" and not keep_layout:
        kinds[IN_SEQUENCE, ord("@")] = STRAY
    kinds[IN_QUALITY] = QUALITY
    return kinds.ravel()


def byte_table(format: str, keep_layout: bool, any_symbol: bool) -> np.ndarray:
    """What each byte is inside a sequence line."""
    kinds = np.full(256, SYMBOL, np.uint8)
    if not any_symbol:
        kinds[_NEVER_SYMBOLS] = FORBIDDEN
        if format == "lines":
            kinds[_TABLE_PUNCTUATION] = FORBIDDEN
    if not keep_layout:
        kinds[list(_BLANKS)] = LAYOUT
    return kinds


@kernel
def _below(word: int, least: int) -> int:
    """Has the high bit set in each byte whose low seven bits are less than `least`."""
    # Unsigned, as signed subtraction may assume that nothing overflows.
    return ~int(np.int64(np.uint64(word | _HIGH_BITS) - np.uint64(least * _ONES)))


@kernel
def _leading_symbols(word: int) -> int:
    """How many of a word's first bytes are `-` or in 64..127: symbols in every format."""
    is_plain = (word << 1) | _below(word ^ (_GAP * _ONES), 1)
    return trailing_zeros((word | ~is_plain) & _HIGH_BITS) >> 3


@kernel
def _leading_from(word: int, least: int) -> int:
    """How many of a word's first bytes lie in least..127."""
    return trailing_zeros((word | _below(word, least)) & _HIGH_BITS) >> 3


@kernel
def _skip_from(text: Span, at: int, least: int) -> int:
    """Pass bytes in least..127, a word at a time; the last few of `text` are left."""
    while at + 8 <= len(text):
        run = _leading_from(load_word(text, at), least)
        if run < 8:
            return at + run
        at += 8
    return at


@kernel
def _is_separator(text: Span, at: int) -> bool:
    """Whether the line from `at` on is the `--` that grep puts between its matches."""
    if at + 2 >= len(text):
        return False
    ends_line = (text[at + 2] == _LF) | (text[at + 2] == _CR)
    return (text[at] == _GAP) & (text[at + 1] == _GAP) & ends_line


@outlined_kernel
def _is_remark(text: Span, at: int, byte_kinds: Span) -> bool:
    """Whether this line is words such as "Sequence unavailable": neither bases nor residues."""
    letters = first_word = 0
    for place in range(at, min(at + LONGEST_REMARK, len(text))):
        byte = text[place]
        if (byte == _LF) | (byte == _CR):
            is_words = (first_word > 1) & (first_word != 10)  # Residues come in tens.
            return is_words & (letters & _NO_RESIDUES != 0) & (letters & _NO_BASES != 0)
        if byte_kinds[byte] == FORBIDDEN:
            break
        if byte >> 5 == _LOWER_CASE:
            letters |= 1 << (byte & 31)
        if first_word == 0 and byte > _SPACE and place > at and text[place - 1] == _SPACE:
            first_word = place - at - 1
    return False


@outlined_kernel
def _write_generated_name(names: Span, at: int, number: int) -> int:
    """Write seqN and a newline, and return where they end."""
    store_word(names, at, _SEQ)
    end = at + 4
    rest = number // 10
    while rest > 0:
        end += 1
        rest //= 10
    for digit in range(end - 1, at + 2, -1):
        names[digit] = _ZERO + number % 10
        number //= 10
    names[end] = _LF
    return end + 1


@kernel
def scan(
    text: Span,
    line_kinds: Span,
    byte_kinds: Span,
    state: Span,
    symbols: Span,
    starts: Span,
    text_starts: Span,
    names: Span,
    qualities: Span,
) -> int:
    """Read `text` on from `state`, and say why the scan stopped.

    A record is counted once its name is whole; `names` may end with the start of the next.
    The outputs need len(text) items, but `names` LONGEST_GENERATED_NAME times as many.
    `qualities` is empty unless they are wanted.
    """
    phase, place = state[PHASE], state[PLACE]
    at = symbol_count = record_count = name_bytes = quality_count = 0
    record_start = -state[LENGTH]
    outcome = DONE
    while at < len(text):
        if place == SEQUENCE:
            while at + 8 <= len(text):
                word = load_word(text, at)
                store_word(symbols, symbol_count, word)
                run = _leading_symbols(word)
                if run < 8:
                    at += run
                    symbol_count += run
                    break
                at += 8
                symbol_count += 8
        elif place == QUALITY:
            end = _skip_from(text, at, _SPACE + 1)
            state[QUALITIES] += end - at
            for index in range(at, min(end, len(qualities))):
                qualities[quality_count] = text[index]
                quality_count += 1
            at = end
        elif place == IGNORED:
            at = _skip_from(text, at, _SPACE)
        elif place == NAME:
            while at < len(text) and text[at] > _SPACE:
                names[name_bytes] = text[at]
                name_bytes += 1
                at += 1
        if at == len(text):
            break

        byte = text[at]
        ends_line = (byte == _LF) | (byte == _CR)
        begins_record = False
        if place == NAME and state[KEEPS_HEADERS] and not ends_line:
            names[name_bytes] = _SPACE
            name_bytes += 1
            at += 1
        elif place == NAME:
            names[name_bytes] = _LF
            name_bytes += 1
            begins_record, place = True, IGNORED
        elif ends_line:
            if place == BEFORE_NAME:
                name_bytes = _write_generated_name(names, name_bytes, state[NUMBER])
                begins_record = True
            elif phase == IN_QUALITY:
                missing = symbol_count - record_start - state[QUALITIES]
                if missing < 0:
                    outcome = WRONG_QUALITY_LENGTH
                    break
                if missing == 0:
                    phase = BETWEEN_RECORDS
            previous = text[at - 1] if at > 0 else state[LAST_BYTE]
            state[LINE] += (byte == _CR) | (previous != _CR)
            place = LINE_START
            at += 1
        elif place == LINE_START:
            place = line_kinds[phase * 256 + byte]
            may_separate = (byte == _GAP) & (state[SKIPS_SEPARATORS] != 0)
            if (
                state[LINE] <= state[TITLE_LINES]
                or (may_separate and _is_separator(text, at))
                or (
                    (place == SEQUENCE)
                    & (symbol_count == record_start)
                    & (state[SKIPS_REMARKS] != 0)
                    and at + 1 < len(text)
                    and text[at + 1] >> 5 == _LOWER_CASE
                    and _is_remark(text, at, byte_kinds)
                )
            ):
                place = IGNORED
            elif place == LINE_START:
                at += 1
            elif place == HEADER:
                state[RECORD_LINE], state[HEADER_BYTE] = state[LINE], state[EARLIER_BYTES] + at
                phase, place = IN_SEQUENCE, BEFORE_NAME
                at += 1
            elif place == LIST_ENTRY:
                name_bytes = _write_generated_name(names, name_bytes, state[NUMBER])
                begins_record, place = True, SEQUENCE
            elif place == PLUS:
                state[QUALITIES] = 0
                phase, place = IN_QUALITY, IGNORED
            elif place == STRAY:
                outcome = STRAY_LINE
                break
        elif place == BEFORE_NAME and byte > _SPACE:
            place = NAME
        else:
            if place == SEQUENCE:
                if byte_kinds[byte] == FORBIDDEN:
                    outcome = BAD_SYMBOL
                    break
                symbols[symbol_count] = byte
                symbol_count += byte_kinds[byte] == SYMBOL
            elif place == QUALITY and byte_kinds[byte] != LAYOUT:
                if byte < _SPACE or byte > 127:
                    outcome = BAD_QUALITY
                    break
                state[QUALITIES] += 1
                if len(qualities):
                    qualities[quality_count] = byte
                    quality_count += 1
            at += 1

        if begins_record:
            starts[record_count] = record_start = symbol_count
            text_starts[record_count] = state[HEADER_BYTE]
            record_count += 1
            state[NUMBER] += 1

    if at > 0:
        state[LAST_BYTE] = text[at - 1]
    state[PHASE], state[PLACE], state[LENGTH] = phase, place, symbol_count - record_start
    state[EARLIER_BYTES] += at
    state[BYTES_READ], state[SYMBOL_COUNT] = at, symbol_count
    state[RECORD_COUNT], state[NAME_BYTES] = record_count, name_bytes
    state[QUALITY_COUNT] = quality_count
    return outcome
