"""FASTA, FASTQ and lists, as tables for the scanner."""

import numpy as np

from twolevel.readers import scanner

# Ctrl-Z ends some files from DOS.
BLANKS = b" \t\v\f\x1a"
# As BLAST has them.
COMMENT_MARKS = b"#;!"
# Each is a sign of a misread: binary data, numbered lines, or a header glued to a sequence.
_NEVER_SYMBOLS = [*range(32), *range(128, 256), *b"0123456789>"]
_TABLE_PUNCTUATION = list(b",;:\"'#")


def line_kinds(format: str, keep_layout: bool) -> np.ndarray:
    """What a line is, at [phase * 256 + its first byte]."""
    kinds = np.empty((len(scanner.PHASES), 256), np.uint8)
    kinds[scanner.BETWEEN_RECORDS] = scanner.LIST_ENTRY if format == "lines" else scanner.STRAY
    kinds[scanner.IN_SEQUENCE] = scanner.SEQUENCE
    if not keep_layout:
        kinds[:, list(BLANKS)] = scanner.LINE_START
        kinds[:, list(COMMENT_MARKS)] = scanner.IGNORED
    if format == "fasta":
        kinds[:, ord(">")] = scanner.HEADER
    if format == "fastq":
        kinds[scanner.BETWEEN_RECORDS, ord("@")] = scanner.HEADER
        kinds[scanner.BETWEEN_RECORDS, ord("-")] = scanner.IGNORED  # The separator of `grep -A3`.
        kinds[scanner.IN_SEQUENCE, ord("+")] = scanner.PLUS
    if format != "lines" and not keep_layout:
        kinds[scanner.IN_SEQUENCE, ord("@")] = scanner.STRAY
    kinds[scanner.IN_QUALITY] = scanner.QUALITY
    return kinds.ravel()


def byte_kinds(format: str, keep_layout: bool, any_symbol: bool) -> np.ndarray:
    """What each byte is inside a sequence line."""
    kinds = np.full(256, scanner.SYMBOL, np.uint8)
    if not any_symbol:
        kinds[_NEVER_SYMBOLS] = scanner.FORBIDDEN
        if format == "lines":
            kinds[_TABLE_PUNCTUATION] = scanner.FORBIDDEN
    if not keep_layout:
        kinds[list(BLANKS)] = scanner.LAYOUT
    return kinds
