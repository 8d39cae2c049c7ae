"""A table of what is known about each genome, and the groups that its columns make."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from twolevel.errors import InputError, OptionError
from twolevel.readers import dates
from twolevel.readers.columns import find_column
from twolevel.readers.genome_rows import NamedRows, read_named_rows
from twolevel.readers.names import folded
from twolevel.runtime.messages import counted, quoted, warn

NO_ROW, UNKNOWN = "(no metadata)", "(unknown)"

_MISSING = re.compile(
    r"|[-.?]+|#?n/?a|nan|nat|<na>|null|unknown|missing(: .*)?|#[a-z/0]+[!?]"
    r"|not (applicable|available|collected|provided)",
    re.IGNORECASE,
)
# As spreadsheets save whole numbers: 11320.0, 11,320 and 1.132E+04.
_SAVED_NUMBER = re.compile(r"[1-9]\d*\.0+|[1-9]\d{,2}([, ]\d{3})+|\d(\.\d+)?[Ee]\+\d\d?")


@dataclass(frozen=True, eq=False)
class Groups:
    """Each genome is in one group. Groups are in order of their labels, the unknown last."""

    columns: tuple[str, ...]  # As they were asked for, such as `date:month`.
    labels: tuple[tuple[str, ...], ...]  # Of each group, one for each column.
    of_genomes: np.ndarray  # int64

    @staticmethod
    def of(columns: Sequence[str], labels: Sequence[tuple[str, ...]]) -> "Groups":
        """From each genome's labels."""
        distinct = sorted(set(labels), key=lambda each: list(map(_in_order, each)))
        numbers = {each: number for number, each in enumerate(distinct)}
        of_genomes = np.array([numbers[each] for each in labels], np.int64)
        return Groups(tuple(columns), tuple(distinct), of_genomes)

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.of_genomes, minlength=len(self.labels))


def _in_order(label: str) -> tuple[Any, ...]:
    """B.1.2 comes before B.1.10."""
    padded = re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), label.casefold())
    return label == NO_ROW, label == UNKNOWN, padded, label


def _spellings(cells: Iterable[str]) -> Mapping[str, str | None]:
    """The label of each cell that is not missing: the commonest way in which it is written."""
    counts = Counter(cells)
    texts = [text for text in counts if not _MISSING.fullmatch(text)]
    texts.sort(key=lambda text: (-counts[text], text.islower(), text.isupper(), len(text), text))
    # NA is a segment beside HA and PB2, and a country beside ZA.
    are_codes = all(re.fullmatch(r"[A-Z]{1,2}\d?", text) for text in texts)
    if "NA" in counts and are_codes and any(re.fullmatch("[A-Z]{2}", text) for text in texts):
        texts.append("NA")
    if all(text.isdecimal() or _SAVED_NUMBER.fullmatch(text) for text in texts):
        saved = {text: Decimal(re.sub("[, ]", "", text)) for text in texts if not text.isdecimal()}
        if saved and all(number == int(number) for number in saved.values()):
            return {text: str(int(saved[text])) if text in saved else text for text in texts}
    commonest: dict[str, str] = {}
    return {text: commonest.setdefault(folded(text).rstrip("."), text) for text in texts}


def _labels(found: NamedRows, column: str) -> list[list[str]]:
    """For each name, the different labels that its rows have in this column."""
    heading, _, cut = column.rpartition(":")
    if column in found.headings or not heading:
        heading, cut = column, ""
    number = find_column(heading, found.headings, found.table)
    if cut.lower() not in ("", *dates.CUTS):
        raise OptionError(f"a date is cut to its :year, :month or :week, not to {':' + cut!r}")
    labels = _spellings(row.cell(number) for rows in found.rows for row in rows)
    if cut:
        texts = labels.keys()
        labels = dates.cut_dates(texts, cut.lower(), found.table)
        if (odd := texts - labels.keys()) and not labels:
            raise InputError(
                f"{found.table}: {column} needs dates, but that column has {quoted(min(odd))}"
            )
        if odd:
            warn(
                f"{found.table}: {counted(len(odd), 'value')} for {column} could not be read as"
                f" a date, such as {quoted(min(odd))}; their genomes are in {UNKNOWN}"
            )
    of_names = ({labels.get(row.cell(number)) for row in rows} for rows in found.rows)
    return [sorted(filter(None, each)) for each in of_names]


class Metadata:
    """`table` is a path, an open file or a data frame. Rows of other genomes are not kept."""

    def __init__(self, table: Any, genomes: Sequence[str]) -> None:
        self._found = read_named_rows(table, genomes, "genome")
        self.name, self.headings, rows = self._found
        if lacking := [genome for genome, each in zip(genomes, rows, strict=True) if not each]:
            warn(
                f"{self.name} has no row for {len(lacking):,} of {counted(len(genomes), 'genome')},"
                f" such as {quoted(lacking[0])}; they form the group {NO_ROW}"
            )

    def groups(self, group_by: str | Sequence[str]) -> Groups:
        columns = checked_group_by(group_by)
        return Groups.of(columns, list(zip(*map(self._labels, columns), strict=True)))

    def date_column(self) -> str | None:
        """The one that most likely says when the samples were collected."""
        for pattern in (r"(collect|sampl|isolat).*date|date.*collect", r"\Adate\Z", "date", "year"):
            for heading in self.headings:
                if re.search(pattern, heading, re.IGNORECASE) and "update" not in heading.lower():
                    return heading
        return None

    def _labels(self, column: str) -> list[str]:
        labels = _labels(self._found, column)
        if clashes := [each for each in labels if len(each) > 1]:
            warn(
                f"{self.name}: rows disagree on {column} for {counted(len(clashes), 'genome')},"
                f" as in {' and '.join(map(quoted, clashes[0][:2]))}; those are in {UNKNOWN}"
            )
        return [
            each[0] if len(each) == 1 else UNKNOWN if rows else NO_ROW
            for each, rows in zip(labels, self._found.rows, strict=True)
        ]


def checked_group_by(group_by: str | Sequence[str]) -> list[str]:
    items = group_by.split(",") if isinstance(group_by, str) else group_by
    columns = [str(each).strip() for each in items] if isinstance(items, Iterable) else [str(items)]
    if not columns or not all(columns) or len(set(columns)) < len(columns):
        raise OptionError(f"group_by (--group-by) must name different columns, not {group_by!r}")
    return columns


def read_metadata(table: Any, genomes: Sequence[str]) -> Metadata:
    return Metadata(table, genomes)


def read_groups(
    table: Any, group_by: str | Sequence[str] | None, genomes: Sequence[str]
) -> Groups | None:
    """None if neither is given."""
    if table is None and group_by is None:
        return None
    if table is None or group_by is None:
        raise OptionError("metadata (--metadata) and group_by (--group-by) need each other")
    return read_metadata(table, genomes).groups(checked_group_by(group_by))


def read_genome_map(table: Any, column: str, records: Sequence[str]) -> list[str]:
    """Each record's genome. A record with none would pass for a genome, so that is an error."""
    found = read_named_rows(table, records, "record")
    genomes = _labels(found, column)
    for record, named in zip(records, genomes, strict=True):
        if len(named) != 1:
            cause = f"both {' and '.join(map(quoted, named[:2]))}" if named else "no genome"
            raise InputError(f"{found.table}: {column} gives the record {quoted(record)} {cause}")
    return [named[0] for named in genomes]
