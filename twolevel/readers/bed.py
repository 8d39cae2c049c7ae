"""BED files: places on records, counted from 0 and half-open."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from parsing.alphabet import COMPLEMENTS
from twolevel.errors import InputError
from twolevel.readers.chunks import Chunk
from twolevel.readers.notation import Kind, is_nucleotides, kind_of
from twolevel.runtime.messages import quoted

_JUDGED_LINES = 50
# Chromosomes and segments are called M, HA and NS, and these are not queries.
_LONGEST_NAME = 4
# The first ARTIC schemes tell a primer's strand by its name alone.
_REVERSE_NAME = r"_RIGHT|(?i:[-_](?:r|rev|reverse|right)[\d*]*\Z)"


class Interval(NamedTuple):
    line: int
    record: str
    start: int
    end: int
    name: str  # These two are empty if they are not given.
    strand: str

    @staticmethod
    def of(number: int, line: str) -> "Interval | None":
        if not (cells := _cells(line)):
            return None
        record, _, _, name, score, strand = [*cells, "", "", ""][:6]
        strand = next((each for each in (strand, score, name) if each in ("+", "-")), "")
        name = "" if name in (".", "+", "-") else name
        return Interval(number, record, int(cells[1]), int(cells[2]), name, strand)

    def check(self, length: int, file: str) -> None:
        if not self.start <= self.end <= length:
            raise InputError(
                f"{file}, line {self.line}: {self.start}-{self.end} must ascend and lie within"
                f" {self.record!r}, which has {length:,} symbols"
            )


def _cells(line: str) -> list[str]:
    """None unless the second and the third are whole numbers."""
    for separator in ("\t", ";", ",", None):
        cells = [cell.strip().strip('"') for cell in line.split(separator)]
        is_comment = cells[:1] == ["#"] or line.startswith(("# ", "##"))
        if cells[2:] and all(each.isdecimal() and len(each) < 19 for each in cells[1:3]):
            # "#1" may name a record, but "#chr1" is a row that has been put aside.
            return [] if is_comment or re.match(r"#\D", cells[0]) else cells
    return []


def is_remark(line: str) -> bool:
    """Of a line with no coordinates: whether it is empty, a comment or a header."""
    pattern = (
        r"(?i)[\s,;\"\x1a]*(?:\Z|#|(?:track|browser)\s)|.*(?:start|begin).*[\s,;].*(?:end|stop)"
    )
    return bool(re.match(pattern, line[:1000])) and not re.search(r"\A[^#]\S*:\d+-", line[:1000])


def has_coordinates_only(head: list[str], residues: bool | None) -> bool:
    """Whether most lines are BED's, and hold no sequence."""
    lines = head[:_JUDGED_LINES]
    if next(filter(None, map(str.strip, lines)), "").startswith((">", "@")):
        return False
    rows = [cells for cells in map(_cells, lines) if cells and int(cells[1]) <= int(cells[2])]
    if not rows or 2 * len(rows) < sum(not is_remark(line) for line in lines):
        return False

    def is_sequence(cell: str) -> bool:
        kind, is_long = kind_of(cell), len(cell) > _LONGEST_NAME
        is_short = kind is Kind.SHORT_BASES or (kind is Kind.RESIDUES and bool(residues))
        return kind is Kind.BASES or (is_short and is_long)

    return not any(
        is_sequence(cell) or (cell is not cells[0] and _fills(cell, cells))
        for cells in rows
        for cell in cells
    )


def _fills(cell: str, cells: list[str]) -> bool:
    return len(cell) == int(cells[2]) - int(cells[1]) and is_nucleotides(cell)


def intervals(lines: Iterable[str], file: str) -> Iterator[Interval]:
    for number, line in enumerate(lines, 1):
        if interval := Interval.of(number, line):
            yield interval
        elif not is_remark(line):
            raise InputError(
                f"{file}, line {number}: {quoted(line.strip())} is not a record, a start and an end"
            )


def _records(chunks: Iterable[Chunk], wanted: Iterable[str]) -> dict[str, list[bytearray]]:
    """The symbols of each record with one of these names."""
    found: dict[str, list[bytearray]] = {name: [] for name in wanted}
    symbols = None
    for chunk in chunks:
        bounds = itertools.pairwise([0, *chunk.starts.tolist(), len(chunk.symbols)])
        names = [None, *chunk.names.decode().split("\n")[:-1]]
        for name, (start, end) in zip(names, bounds, strict=True):
            if name is not None:
                symbols = bytearray() if name in found else None
                found.get(name, []).extend([] if symbols is None else [symbols])
            if symbols is not None:
                symbols += chunk.symbols[start:end].data
    return found


def cut_out(places: Iterable[Interval], file: str, chunks: Iterable[Chunk], source: str) -> Chunk:
    """The places' sequences, from the records in `chunks`, each in its strand's direction."""
    places = list(places)
    records = _records(chunks, (place.record for place in places))
    names, sequences = [], []
    for place in places:
        if len(held := records[place.record]) != 1:
            raise InputError(
                f"{file}, line {place.line}: {source} has {len(held) or 'no'} records named"
                f" {place.record!r}"
            )
        place.check(len(held[0]), file)
        sequence = held[0][place.start : place.end]
        if place.strand == "-" or (not place.strand and re.search(_REVERSE_NAME, place.name)):
            sequence = sequence.translate(COMPLEMENTS)[::-1]
        sequences.append(sequence)
        name = place.name or f"{place.record}:{place.start}-{place.end}"
        names.append(" ".join(name.split()) + "\n")
    starts = np.cumsum([0, *map(len, sequences)], dtype=np.int64)[:-1]
    return Chunk(
        np.frombuffer(bytearray().join(sequences), np.uint8), starts, "".join(names).encode()
    )
