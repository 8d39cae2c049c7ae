"""Regions as samtools writes them: NAME, NAME:, NAME:FROM, NAME:FROM-, NAME:-TO or NAME:FROM-TO."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from twolevel.cli.common import NUMBER, value_of
from twolevel.errors import RecordError
from twolevel.index import Index, engine_of
from twolevel.readers import bed
from twolevel.readers.source import Source
from twolevel.runtime.messages import warn

_RANGED = re.compile(rf"(?P<name>.+):(?P<first>{NUMBER})?(?:-(?P<last>{NUMBER})?)?")
_IN_DIGITS = re.compile(r".+:[0-9,-]+")


class Region(NamedTuple):
    title: str
    record: int
    start: int
    end: int
    reversed: bool = False

    def turned(self) -> "Region":
        """The other strand, titled as by `samtools faidx -i`."""
        place, space, name = self.title.partition(" ")
        place = place.removesuffix("/rc") if self.reversed else f"{place}/rc"
        return self._replace(title=place + space + name, reversed=not self.reversed)


def whole_records(index: Index) -> Iterator[Region]:
    for record, name in enumerate(engine_of(index).catalog.labels):
        yield Region(name, record, 0, int(index.lengths[record]))


def regions_in(index: Index, path: str, by_number: bool) -> list[Region]:
    """Of a BED file, or of a file with one region a line."""
    with Source(path) as source:
        lines = list(source.lines())
    title = source.name
    if not any(bed.Interval.of(0, line) for line in lines):
        texts = map(str.strip, lines)
        regions = [
            parse_region(index, text, by_number) for text in texts if text and text[0] != "#"
        ]
    else:
        regions = [_of_interval(index, each, title) for each in bed.intervals(lines, title)]
    if not regions:
        warn(f"{title}: there is no region in it")
    return regions


def _of_interval(index: Index, interval: bed.Interval, file: str) -> Region:
    try:
        record = engine_of(index).catalog.number_of(interval.record)
    except RecordError as error:
        raise RecordError(f"{file}, line {interval.line}: {error}") from None
    interval.check(int(index.lengths[record]), file)
    place = f"{interval.record}:{interval.start + 1}-{interval.end}"
    region = Region(place, record, interval.start, interval.end)
    region = region.turned() if interval.strand == "-" else region
    return region._replace(title=f"{region.title} {interval.name}".rstrip())


def _split(text: str, names: dict[str, int]) -> tuple[str, re.Match[str] | None]:
    """The name, and the range if there is one."""
    ranged = _RANGED.fullmatch(text)
    if text in names:
        # A name such as x:1k or x: is more likely meant whole.
        if ranged and ranged["name"] in names and _IN_DIGITS.fullmatch(text):
            name = ranged["name"]
            raise RecordError(
                f"{text} is both a record and a part of one:"
                f" write {{{text}}} or {{{name}}}{text[len(name) :]}"
            )
        return text, None
    name = ranged["name"] if ranged else text
    is_quoted = name not in names and name.startswith("{") and name.endswith("}")
    if not ranged and not is_quoted and text.rpartition(":")[0] in names:
        raise RecordError(f"{text}: a range is written FROM-TO, as in NAME:1-100")
    return name[1:-1] if is_quoted else name, ranged


def _position(number: str, text: str) -> int:
    value = value_of(number)
    if value.denominator != 1:
        raise RecordError(f"{text}: {number} is not a whole number")
    return value.numerator


def parse_region(index: Index, text: str, by_number: bool) -> Region:
    records = engine_of(index).catalog
    name, ranged = _split(text, {} if by_number else records.numbers)
    if by_number and not re.fullmatch("[0-9]{1,18}", name):
        raise RecordError(f"{text}: with --by-number, write NUMBER or NUMBER:FROM-TO")
    try:
        record = records.number_of(int(name) if by_number else name)
    except RecordError as error:
        hint = "; choose one with --by-number" if not by_number and name in records.numbers else ""
        raise RecordError(f"{error}{hint}") from None

    length = int(index.lengths[record])
    title = records.labels[record] if by_number else name
    title += text[ranged.end("name") :] if ranged else ""
    if not ranged or not (ranged["first"] or ranged["last"]):
        return Region(title, record, 0, length)
    first = _position(ranged["first"] or "1", text)
    last = _position(ranged["last"] or str(length), text)
    if not 1 <= first <= last <= length:
        raise RecordError(f"{text}: the range must ascend and lie within 1-{length}")
    return Region(title, record, first - 1, last)
