"""SAM and PAF. Names stay as they are, but for the blanks that neither format allows."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from indexes.jit import Span
from twolevel import __version__
from twolevel.errors import InputError
from twolevel.model.catalog import Catalog
from twolevel.model.patterns import Patterns
from twolevel.output.columns import Column, Labels, Names, formatted, strands, texts
from twolevel.runtime.messages import quoted
from twolevel.runtime.rows import query_ranges

Write = Callable[[bytes | memoryview], object]

_UNMAPPED, _REVERSE, _SECONDARY = 4, 16, 256
_NO_QUALITY = 255
_LONGEST_NAME, _LONGEST_RECORD = 254, 2**31 - 1
_BASES = np.full(256, ord("N"), np.uint8)
_BASES[list(b"ACGTURYSWKMBDHVacgturyswkmbdhv")] = list(b"ACGTTRYSWKMBDHV" * 2)


def _constant(text: str, size: int) -> Labels:
    return Names.of([text]).at(np.zeros(size, np.int64))


def _words(names: Iterable[str]) -> list[str]:
    return [re.sub(r"\s", "_", name) for name in names]


def _optional(label: str, numbers: Span) -> list[Column]:
    """Two cells with no separator between them. Both are empty for a negative number."""
    return [Names.of([label]).at(-(numbers < 0).astype(np.int64)), numbers]


class PafWriter:
    def __init__(self, catalog: Catalog, write: Write) -> None:
        self._records, self._lengths = Names.of(catalog.labels), catalog.lengths
        self._write = write

    def write(self, names: Names, queries: Patterns, found: Span) -> None:
        """From rows of `Align`. As in minimap2, NM counts unknown columns, and nn those alone."""
        query, record, size = found["query"], found["record"], len(found)
        columns: list[Column] = [names.at(query), np.diff(queries.bounds)[query]]
        columns += [found["query_start"], found["query_end"], strands(found["strand"])]
        columns += [self._records.at(record), self._lengths[record], found["start"], found["end"]]
        columns += [
            found["matches"],
            found["matches"] + found["errors"],
            np.full(size, _NO_QUALITY),
        ]
        columns += _optional("\tNM:i:", found["errors"] + found["unknown"])
        columns += _optional("\tnn:i:", found["unknown"]) + _optional("\tAS:i:", found["score"])
        columns += [_constant("\tcg:Z:", size), texts(found["cigar"].tolist())]
        for lines in formatted(columns, [*"\t" * 11, *[""] * 8, "\n"]):
            self._write(lines)


class SamWriter:
    """Every line has its query's letters, so that samtools can check or pile up any of them."""

    def __init__(self, catalog: Catalog, write: Write) -> None:
        records, seen = _words(catalog.labels), set[str]()
        lines = ["@HD\tVN:1.6\tSO:unsorted\tGO:query"]
        for name, length in zip(records, catalog.lengths.tolist(), strict=True):
            if name in seen or length > _LONGEST_RECORD:
                cause = "two records are named" if name in seen else "it cannot hold the length of"
                raise InputError(f"SAM does not suit this index: {cause} {quoted(name)}")
            seen.add(name)
            lines += [f"@SQ\tSN:{name}\tLN:{length}"] * (length > 0)
        lines.append(f"@PG\tID:twolevel\tPN:twolevel\tVN:{__version__}\n")
        self._records, self._write = Names.of([*records, "*"]), write
        self._header = "\n".join(lines).encode()

    def begin(self) -> None:
        self._write(self._header)
        self._header = b""

    def write(self, names: Names, queries: Patterns, which: range, found: Span) -> None:
        """A line for each row, and for each of these queries with none. A row has the fields of
        `Align`, and the first of a query's highest score is its primary one."""
        self.begin()
        some = queries.chosen(np.arange(which.start, which.stop))
        query, size = found["query"] - which.start, len(found)
        missed = np.flatnonzero(np.bincount(query, minlength=some.size) == 0)
        by_score, flags = np.lexsort((-found["score"], query)), np.full(size, _SECONDARY)
        flags[by_score[np.diff(query[by_score], prepend=-1) > 0]] = 0
        is_reverse = found["strand"] < 0
        clips = [found["query_start"], np.diff(some.bounds)[query] - found["query_end"]]
        before, after = np.where(is_reverse, clips[::-1], clips)
        order = np.argsort(np.append(query, missed), kind="stable")

        def column(values: Span, unmapped: int) -> Span:
            return np.append(values, np.full(len(missed), unmapped))[order]

        def clip(lengths: Span) -> list[Column]:
            return _optional("S", column(np.where(lengths, lengths, -1), -1))[::-1]

        query, zeros = np.append(query, missed)[order], np.zeros(len(order), np.int64)
        forward = Patterns(_BASES[some.letters], some.bounds)
        both = (forward, forward.reverse_complements())
        letters = Names.of(
            each.pattern(at).decode() or "*" for at in range(some.size) for each in both
        )
        called = (
            re.sub("^@", "_", each)[:_LONGEST_NAME] for each in _words(map(names.name, which))
        )
        columns: list[Column] = [
            Names.of(called).at(query),
            column(flags + _REVERSE * is_reverse, _UNMAPPED),
        ]
        columns += [self._records.at(column(found["record"], len(self._records.bounds) - 2))]
        columns += [column(found["start"] + 1, 0), column(np.full(size, _NO_QUALITY), 0)]
        cigars = Names.of([*found["cigar"].tolist(), "*"]).at(column(np.arange(size), size))
        columns += [*clip(before), cigars, *clip(after), _constant("*\t0\t0", len(order))]
        columns += [letters.at(2 * query + column(is_reverse, 0)), Names.of(["*"]).at(zeros)]
        columns += _optional("\tNM:i:", column(found["errors"] + found["unknown"], -1))
        for lines in formatted(columns, [*"\t" * 5, *[""] * 4, *"\t" * 3, "", "", "\n"]):
            self._write(lines)


def write_sam(answer: Any, catalog: Catalog, write: Callable[[bytes | memoryview], object]) -> None:
    """From an `Answer` whose pieces split no query."""
    sam = SamWriter(catalog, write)
    for batch, pieces in answer.parts:
        for which, found in query_ranges(pieces, answer.columns, range(batch.size)):
            sam.write(batch.names, batch.patterns, which, found)
    sam.begin()


def write_paf(answer: Any, catalog: Catalog, write: Callable[[bytes | memoryview], object]) -> None:
    paf = PafWriter(catalog, write)
    for batch, pieces in answer.parts:
        for found in pieces:
            paf.write(batch.names, batch.patterns, found)
