"""Alignments as SAM, PAF and FASTA. In SAM, _ stands for what a name may not hold."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from indexes.jit import Span
from parsing.alphabet import COMPLEMENTS
from twolevel import __version__
from twolevel.errors import InputError
from twolevel.model.catalog import Catalog
from twolevel.output.columns import Column, Labels, Names, formatted, strands, texts
from twolevel.runtime.messages import quoted
from twolevel.runtime.rows import query_ranges

Write = Callable[[bytes | memoryview], object]

_UNMAPPED, _REVERSE, _SECONDARY, _SUPPLEMENTARY = 4, 16, 256, 2048
_NO_QUALITY = 255
_LONGEST_NAME, _LONGEST_RECORD = 254, 2**31 - 1
_NOT_IN_QUERY = re.compile(r"[^!-?A-~]|^\*$")
_NOT_IN_RECORD = re.compile(r"[^0-9A-Za-z!#$%&*+./:;=?@^_|~-]|^[*=]")
_CAPITALS = bytes(range(256)).upper().replace(b"U", b"T")
_BASES = re.sub(b"[^ACGTRYSWKMBDHV]", b"N", _CAPITALS)  # For `bytes.translate`.
_WRITTEN_BYTES = 1 << 16


def _constant(text: str, size: int) -> Labels:
    return Names.of([text]).at(np.zeros(size, np.int64))


def _optional(label: str, numbers: Span) -> list[Column]:
    """Two cells with no separator between them. Both are empty for a negative number."""
    return [Names.of([label]).at(-(numbers < 0).astype(np.int64)), numbers]


def _paf_lines(batch: Any, found: Span, records: Names, lengths: Span) -> Iterator[memoryview]:
    """From rows of `Align`. As in minimap2, NM counts unknown columns, and nn those alone."""
    query, record, size = found["query"], found["record"], len(found)
    columns: list[Column] = [batch.names.at(query), batch.lengths[query]]
    columns += [found["query_start"], found["query_end"], strands(found["strand"])]
    columns += [records.at(record), lengths[record], found["start"], found["end"]]
    columns += [found["matches"], found["matches"] + found["errors"], np.full(size, _NO_QUALITY)]
    columns += _optional("\tNM:i:", found["errors"] + found["unknown"])
    columns += _optional("\tnn:i:", found["unknown"]) + _optional("\tAS:i:", found["score"])
    columns += [_constant("\tcg:Z:", size), texts(found["cigar"].tolist())]
    return formatted(columns, [*"\t" * 11, *[""] * 8, "\n"])


def write_paf(answer: Any, catalog: Catalog, write: Write) -> None:
    records = Names.of(catalog.labels)
    for batch, pieces in answer.parts:
        for found in pieces:
            for lines in _paf_lines(batch, found, records, catalog.lengths):
                write(lines)


def _record_names(labels: Sequence[str]) -> list[str]:
    """Their first words, unless only the rest tells them apart."""
    words = [label.partition(" ")[0] for label in labels]
    names = [_NOT_IN_RECORD.sub("_", each) for each in words]
    if len(set(names)) < len(names):
        names = [_NOT_IN_RECORD.sub("_", each) for each in labels]
    return names


def _flags(found: Span) -> Span:
    """A query's best row is primary. The best for each other part of it is supplementary."""
    flags = np.full(len(found), _SECONDARY)
    queries, starts, ends = found["query"], found["query_start"], found["query_end"]
    waiting, flag = np.lexsort((-found["score"], queries)), 0
    while len(waiting):
        is_best = np.diff(queries[waiting], prepend=-1) > 0
        flags[waiting[is_best]] = flag
        best = waiting[is_best][np.cumsum(is_best) - 1]
        shared = np.minimum(ends[waiting], ends[best]) - np.maximum(starts[waiting], starts[best])
        shorter = np.minimum(ends[waiting] - starts[waiting], ends[best] - starts[best])
        waiting, flag = waiting[2 * shared < shorter], _SUPPLEMENTARY
    return flags + _REVERSE * (found["strand"] < 0)


class SamWriter:
    """Every line has its query's letters, so that samtools can check or pile up any of them."""

    def __init__(self, catalog: Catalog, write: Write) -> None:
        records, seen = _record_names(catalog.labels), set[str]()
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

    def write(self, batch: Any, which: range, found: Span) -> None:
        """A line for each row of `Align`, and for each of these queries of a `Batch` with none."""
        self.begin()
        some = batch.patterns.chosen(np.arange(which.start, which.stop))
        query, size = found["query"] - which.start, len(found)
        missed = np.flatnonzero(np.bincount(query, minlength=some.size) == 0)
        is_reverse = found["strand"] < 0
        clips = [found["query_start"], np.diff(some.bounds)[query] - found["query_end"]]
        before, after = np.where(is_reverse, clips[::-1], clips)
        order = np.argsort(np.append(query, missed), kind="stable")

        def column(values: Span, unmapped: int) -> Span:
            return np.append(values, np.full(len(missed), unmapped))[order]

        def clip(lengths: Span) -> list[Column]:
            return _optional("S", column(np.where(lengths, lengths, -1), -1))[::-1]

        def by_strand(pairs: Iterable[tuple[bytes, bytes]]) -> Labels:
            cells = Names.of(each.decode("latin-1") or "*" for pair in pairs for each in pair)
            return cells.at(2 * query + column(is_reverse, 0))

        query = np.append(query, missed)[order]
        letters = (some.pattern(at).translate(_BASES) for at in range(some.size))
        qualities = (batch.qualities.pattern(at) if batch.qualities else b"" for at in which)
        words = (batch.name(at).partition(" ")[0][:_LONGEST_NAME] for at in which)
        columns: list[Column] = [Names.of(_NOT_IN_QUERY.sub("_", each) for each in words).at(query)]
        columns += [column(_flags(found), _UNMAPPED)]
        columns += [self._records.at(column(found["record"], len(self._records.bounds) - 2))]
        columns += [column(found["start"] + 1, 0), column(np.full(size, _NO_QUALITY), 0)]
        cigars = Names.of([*found["cigar"].tolist(), "*"]).at(column(np.arange(size), size))
        columns += [*clip(before), cigars, *clip(after), _constant("*\t0\t0", len(order))]
        columns += [by_strand((each, each.translate(COMPLEMENTS)[::-1]) for each in letters)]
        columns += [by_strand((each, each[::-1]) for each in qualities)]
        columns += _optional("\tNM:i:", column(found["errors"] + found["unknown"], -1))
        for lines in formatted(columns, [*"\t" * 5, *[""] * 4, *"\t" * 3, "", "", "\n"]):
            self._write(lines)


def write_sam(answer: Any, catalog: Catalog, write: Write) -> None:
    """From an `Answer` whose pieces split no query."""
    sam = SamWriter(catalog, write)
    for batch, pieces in answer.parts:
        for which, found in query_ranges(pieces, answer.columns, range(batch.size)):
            sam.write(batch, which, found)
    sam.begin()


def write_pieces(pieces: Iterable[bytes], write: Write) -> None:
    """Small pieces are joined, to save system calls."""
    held = bytearray()
    for piece in pieces:
        held += piece
        if len(held) >= _WRITTEN_BYTES:
            write(bytes(held))
            held.clear()
    write(bytes(held))


def write_fasta(records: Iterable[tuple[str, bytes]], write: Write) -> None:
    """From headers and letters, each on one line."""
    write_pieces((b">%b\n%b\n" % (header.encode(), letters) for header, letters in records), write)
