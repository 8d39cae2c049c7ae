"""BED files: places on records, counted from 0 and half-open."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from parsing.alphabet import COMPLEMENTS
from twolevel.errors import InputError
from twolevel.readers.notation import Kind, kind_of
from twolevel.readers.rows import whole_number
from twolevel.runtime.messages import quoted

_JUDGED_LINES = 50
# Chromosomes and segments are called M, HA and NS, and these are not queries.
_LONGEST_NAME = 4
# The first ARTIC schemes tell a primer's strand by its name alone.
_REVERSE_NAME = r"_RIGHT|(?i:[-_](?:r|rev|reverse|right)[\d*]*\Z)"
_REMARK = r"(?i)[\s,;\"\x1a]*(\Z|#|```|(track|browser)\s)|.*(start|begin).*[\s,;].*(end|stop)"


class Interval(NamedTuple):
    line: int
    record: str
    start: int
    end: int
    name: str  # These two are empty if they are not given.
    strand: str

    @staticmethod
    def of(number: int, line: str) -> "Interval | None":
        """None unless its second and third cells are whole numbers."""
        record, start, end, name, score, strand = [*_cells(line), *[""] * 6][:6]
        first, last = whole_number(start), whole_number(end)
        if first is None or last is None:
            return None
        strand = next((each for each in (strand, score, name) if each in ("+", "-")), "")
        name = "" if name in (".", "+", "-") else unicodedata.normalize("NFC", name)
        return Interval(number, record, first, last, name, strand)

    def check(self, length: int, file: str) -> None:
        if not self.start <= self.end <= length:
            raise InputError(
                f"{file}, line {self.line}: {self.start}-{self.end} must ascend and lie within"
                f" {self.record!r}, which has {length:,} symbols"
            )


def _cells(line: str) -> list[str]:
    # "#1" may name a record, but "#chr1" is a row that has been put aside.
    if re.match(r'[\s"]*#\D', line):
        return []
    separator = next((each for each in "\t;," if line.count(each) >= 2), None)
    cells = [cell.strip().strip('"') for cell in line.split(separator)]
    return cells if separator is None or whole_number(cells[1]) is not None else line.split()


def is_remark(line: str) -> bool:
    """Of a line with no coordinates: whether it is empty, a comment or a header."""
    return bool(re.match(_REMARK, line[:1000])) and not re.search(r"\A[^#]\S*:\d+-", line[:1000])


def has_coordinates_only(head: list[str], residues: bool | None) -> bool:
    """Whether most lines are BED's, and hold no sequence."""
    lines = head[:_JUDGED_LINES]
    if next(filter(None, map(str.strip, lines)), "").startswith((">", "@")):
        return False
    places = {line: at for line in lines if (at := Interval.of(0, line)) and at.start <= at.end}
    if not places or 2 * sum(map(places.__contains__, lines)) < sum(
        not is_remark(line) for line in lines
    ):
        return False

    def is_sequence(cell: str, place: Interval) -> bool:
        kind = kind_of(cell)
        is_short = kind is Kind.SHORT_BASES or (kind is Kind.RESIDUES and bool(residues))
        fills_place = len(cell) == place.end - place.start and cell != place.record
        return kind is Kind.BASES or (is_short and (len(cell) > _LONGEST_NAME or fills_place))

    return not any(is_sequence(cell, places[line]) for line in places for cell in _cells(line))


def intervals(lines: Iterable[str], file: str) -> Iterator[Interval]:
    for number, line in enumerate(lines, 1):
        if interval := Interval.of(number, line):
            yield interval
        elif not is_remark(line):
            raise InputError(
                f"{file}, line {number}: {quoted(line.strip())} is not a record, a start and an end"
            )


def cut_out(
    places: list[Interval], file: str, records: Iterable[tuple[str, bytes]], source: str
) -> Iterator[tuple[str, str, bytes]]:
    """Each place's name, its header, which is the same, and its symbols on its own strand."""
    named: dict[str, list[bytes]] = {place.record: [] for place in places}
    for header, symbols in records:
        named.get(header.partition(" ")[0], []).append(symbols)
    for place in places:
        if len(held := named[place.record]) != 1:
            found = f"{len(held) or 'no'} records named {place.record!r}"
            raise InputError(f"{file}, line {place.line}: {source} has {found}")
        place.check(len(held[0]), file)
        sequence = held[0][place.start : place.end]
        if place.strand == "-" or (not place.strand and re.search(_REVERSE_NAME, place.name)):
            sequence = sequence.translate(COMPLEMENTS)[::-1]
        name = " ".join(place.name.split()) or f"{place.record}:{place.start}-{place.end}"
        yield name, name, sequence
