"""Reads in batches: single, or as pairs from two files or from one that interleaves them."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from twolevel.errors import InputError
from twolevel.model.patterns import Patterns
from twolevel.readers.chunks import Chunk
from twolevel.readers.files import SequenceFile
from twolevel.readers.queries import whole_records
from twolevel.readers.source import Input
from twolevel.runtime.messages import counted, quoted, warn
from twolevel.runtime.pipes import read_together

_BATCH_BYTES = 1 << 22
_MATE_NUMBER = re.compile(rb"[-/._:]R?[12]\Z")


class Reads(NamedTuple):
    names: bytes  # A line for each read or pair.
    sequences: Patterns  # Mates follow each other.
    texts: list[Patterns]  # If they were asked for: each file's records, as they came.


def interleaved(one: Patterns, other: Patterns) -> Patterns:
    starts = np.column_stack([one.bounds[:-1], other.bounds[:-1] + len(one.letters)]).ravel()
    lengths = np.column_stack([np.diff(one.bounds), np.diff(other.bounds)]).ravel()
    return Patterns(np.append(one.letters, other.letters), one.bounds).excerpts(starts, lengths)


def _cut(strings: Patterns, count: int) -> tuple[Patterns, Patterns]:
    at = strings.bounds[count]
    head = Patterns(strings.letters[:at], strings.bounds[: count + 1])
    return head, Patterns(strings.letters[at:], strings.bounds[count:] - at)


def _joined(one: Patterns, other: Patterns) -> Patterns:
    lengths = np.append(np.diff(one.bounds), np.diff(other.bounds))
    return (
        Patterns(np.append(one.letters, other.letters), prefix_sums(lengths)) if one.size else other
    )


class _File:
    """Its records as columns: names, sequences, and perhaps texts."""

    def __init__(self, path: Input, with_texts: bool) -> None:
        self._text = bytearray() if with_texts else None
        self._text_starts, self._dropped = np.empty(0, np.int64), 0
        self.file = SequenceFile(path, role="queries", residues=False, kept_text=self._text)
        self._batches = whole_records(map(self._noted, self.file), _BATCH_BYTES)
        self._held = [Patterns.of([])] * (2 + with_texts)

    def _noted(self, chunk: Chunk) -> Chunk:
        if self._text is not None:
            if self.file.format not in ("fasta", "fastq") or chunk.text_starts is None:
                raise InputError(f"{self.file.name}: reads to be filtered must be FASTQ or FASTA")
            self._text_starts = np.append(self._text_starts, chunk.text_starts)
        return chunk

    def _texts(self, text: bytearray, count: int) -> Patterns:
        """A batch comes only once the next record has begun, or the file has ended."""
        bounds = np.append(self._text_starts[: count + 1] - self._dropped, len(text))[: count + 1]
        letters = np.frombuffer(text[bounds[0] : bounds[-1]], np.uint8)
        del text[: bounds[-1]]
        self._text_starts, self._dropped = self._text_starts[count:], self._dropped + bounds[-1]
        return Patterns(letters, bounds - bounds[0])

    def ready(self, least: int) -> int:
        """How many records are in hand. Fewer than `least` only at the end."""
        while self._held[0].size < least and (chunk := next(self._batches, None)):
            names = np.frombuffer(chunk.names, np.uint8)
            columns = [Patterns(names, np.append(0, np.flatnonzero(names == ord("\n")) + 1))]
            columns.append(Patterns(chunk.symbols, np.append(chunk.starts, len(chunk.symbols))))
            columns += [] if self._text is None else [self._texts(self._text, len(chunk.starts))]
            self._held = list(map(_joined, self._held, columns))
        return self._held[0].size

    def take(self, count: int) -> list[Patterns]:
        taken, self._held = map(list, zip(*(_cut(each, count) for each in self._held), strict=True))
        return taken


def _pair_names(firsts: bytes, seconds: bytes, earlier: int, place: str) -> bytes:
    names, others = firsts.replace(b"/1\n", b"\n"), seconds.replace(b"/2\n", b"\n")
    if names != others:
        pairs = zip(firsts.split(b"\n"), seconds.split(b"\n"), strict=True)
        for number, (one, other) in enumerate(pairs, earlier + 1):
            if one != other and _MATE_NUMBER.sub(b"", one) != _MATE_NUMBER.sub(b"", other):
                raise InputError(
                    f"{place}: the mates are out of step at pair {number:,}, where {quoted(one)}"
                    f" meets {quoted(other)}"
                )
    return names


def _batches(files: list[_File], is_interleaved: bool) -> Iterator[Reads]:
    done, step, place = 0, 1 + is_interleaved, " and ".join(each.file.name for each in files)
    while count := min(each.ready(step) for each in files) // step:
        columns = zip(*(each.take(count * step) for each in files), strict=True)
        names, sequences, *texts = map(list, columns)
        if is_interleaved:
            names = [names[0].chosen(np.arange(mate, 2 * count, 2)) for mate in range(2)]
        lines = [each.letters.tobytes() for each in names]
        yield Reads(
            _pair_names(lines[0], lines[1], done, place) if lines[1:] else lines[0],
            interleaved(*sequences) if sequences[1:] else sequences[0],
            list(itertools.chain(*texts)),
        )
        done += count
    for each in files:
        if each.ready(1):
            name = quoted(each.take(1)[0].pattern(0)[:-1])
            raise InputError(
                f"{place}: after {counted(done, 'pair')}, {name} in {each.file.name} has no mate"
            )
    if not done:
        warn(f"{place}: there is no read")


def read_reads(
    paths: Sequence[Input], is_interleaved: bool, with_texts: bool = False
) -> Iterator[Reads]:
    """From one file, or from two whose records are mates."""
    with contextlib.ExitStack() as stack:
        files = []
        for path in stack.enter_context(read_together(paths)):
            files.append(_File(path, with_texts))
            stack.enter_context(files[-1].file)
        yield from _batches(files, is_interleaved)
