"""Reads in batches: single, or as pairs from two files or from one that interleaves them."""

import contextlib
import operator
import re
from collections.abc import Generator, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from indexes.jit import Span
from twolevel.errors import InputError
from twolevel.model.patterns import Patterns
from twolevel.readers.chunks import Chunk, whole_records
from twolevel.readers.files import SequenceFile
from twolevel.readers.source import Input
from twolevel.runtime.messages import counted, quoted, warn
from twolevel.runtime.pipes import read_together

_BATCH_BYTES = 1 << 22
# As in x/1, x_R2, SRR1.1.3, x.f, and Illumina's comment where it is joined on: x_1:N:0:ACGT.
_MATE_NUMBER = re.compile(rb"[-/._:#](?:R?[1-4]|[fFrR])(?::[YN]:.*)?$", re.MULTILINE)
_SURE_MATES = re.compile(rb"^(.+)[-/_:]1(:[YN]:.*|(?<=/1))\n\1[-/_:]2", re.MULTILINE)
_JUDGED_RECORDS = 1000


class Reads(NamedTuple):
    names: Any  # Of each read or pair. Those from files are lines of bytes.
    sequences: Patterns  # Mates follow each other.
    mates: int
    texts: Sequence[Patterns] = ()  # If they were asked for: each file's records, as they came.

    def texts_of(self, is_chosen: Span) -> list[memoryview]:
        records = np.flatnonzero(is_chosen.repeat(self.mates // len(self.texts)))
        return [text.chosen(records).letters.data for text in self.texts]


def _joined(one: Patterns, other: Patterns) -> Patterns:
    bounds = np.append(one.bounds[:-1], other.bounds + len(one.letters))
    return Patterns(np.append(one.letters, other.letters), bounds) if one.size else other


def interleaved(one: Patterns, other: Patterns) -> Patterns:
    both, order = _joined(one, other), np.arange(2 * one.size).reshape(2, -1).T.ravel()
    return both.excerpts(both.bounds[order], np.diff(both.bounds)[order])


def _columns(file: SequenceFile, text: bytearray | None, is_last: bool) -> Iterator[list[Patterns]]:
    """Batches of names, sequences and perhaps texts. `text` is what the file keeps."""
    text_starts, dropped = np.empty(0, np.int64), 0

    def noted(chunk: Chunk) -> Chunk:
        nonlocal text_starts
        if text is not None:
            if file.format not in ("fasta", "fastq") or chunk.text_starts is None:
                raise InputError(f"{file.name}: reads to be filtered must be FASTQ or FASTA")
            text_starts = np.append(text_starts, chunk.text_starts)
        return chunk

    for batch in whole_records(map(noted, file), _BATCH_BYTES):
        names, count = np.frombuffer(batch.names, np.uint8), len(batch.starts)
        columns = [Patterns(names, np.append(0, np.flatnonzero(names == ord("\n")) + 1))]
        columns.append(Patterns(batch.symbols, np.append(batch.starts, len(batch.symbols))))
        if text is not None:
            # A batch comes only once the next record has begun, or the file has ended.
            if count == len(text_starts) and not is_last and not text.endswith((b"\n", b"\r")):
                text += b"\n"
            bounds = np.append(text_starts[: count + 1] - dropped, len(text))[: count + 1]
            letters = np.frombuffer(text[bounds[0] : bounds[-1]], np.uint8)
            columns.append(Patterns(letters, bounds - bounds[0]))
            del text[: bounds[-1]]
            text_starts, dropped = text_starts[count:], dropped + bounds[-1]
        yield columns


class _Files:
    """The records of some files in turn."""

    def __init__(self, paths: Sequence[Input], with_texts: bool) -> None:
        self.name = ""  # Of the file in hand.
        self.batches = self._read(paths, with_texts)
        self.held = [Patterns.of([])] * (2 + with_texts)

    def _read(
        self, paths: Sequence[Input], with_texts: bool
    ) -> Generator[list[Patterns], None, None]:
        earlier, formats = b"", set()
        for path in paths:
            text = bytearray() if with_texts else None
            with SequenceFile(path, role="queries", residues=False, kept_text=text) as file:
                for number, columns in enumerate(_columns(file, text, path is paths[-1])):
                    first = b"" if number else columns[0].pattern(0)
                    if first and (first == earlier or _SURE_MATES.match(earlier + first)):
                        raise InputError(
                            f"{self.name} and {file.name} hold mates: give them as R1 and R2"
                        )
                    formats.add(file.format)
                    if with_texts and len(formats) > 1:
                        raise InputError(f"{self.name} and {file.name} differ in their format")
                    self.name, earlier = file.name, first or earlier
                    yield columns
                self.name = self.name or file.name

    def ready(self, least: int) -> int:
        """How many records are in hand. Fewer than `least` only at the end."""
        while self.held[0].size < least and (columns := next(self.batches, None)):
            self.held = list(map(_joined, self.held, columns))
        return self.held[0].size

    def take(self, count: int) -> list[Patterns]:
        taken = [each.chosen(np.arange(count)) for each in self.held]
        self.held = [each.chosen(np.arange(count, each.size)) for each in self.held]
        return taken

    def seems_interleaved(self) -> bool:
        """By names that mostly come twice, agree two by two, or have marks that only mates do."""
        count = min(self.ready(_JUDGED_RECORDS), _JUDGED_RECORDS)
        lines = self.held[0].chosen(np.arange(count)).letters.tobytes()
        names, stems = lines.splitlines(), _MATE_NUMBER.sub(b"", lines).splitlines()
        twins = sum(map(operator.eq, names, names[1:]))
        if 3 * twins >= count > 0 and len(set(names)) == count - twins >= twins:
            return True
        pairs = count // 2  # One is too few: SRR1.1 and SRR1.2 are no mates.
        if stems[: 2 * pairs : 2] == stems[1::2] and len(set(stems[1::2])) == pairs > 1:
            return True
        return bool(_SURE_MATES.search(lines))


def _pair_names(firsts: bytes, seconds: bytes, earlier: int, place: str, hint: str) -> bytes:
    names = firsts.replace(b"/1\n", b"\n")
    if firsts == seconds or names == seconds.replace(b"/2\n", b"\n"):
        return names
    stems, others = (_MATE_NUMBER.sub(b"", each).split(b"\n") for each in (firsts, seconds))
    if stems != others:
        number = next(at for at, stem in enumerate(stems) if stem != others[at])
        one, other = (quoted(each.split(b"\n")[number]) for each in (firsts, seconds))
        raise InputError(
            f"{place}: the mates are out of step at pair {earlier + number + 1:,}, where {one}"
            f" meets {other}{hint}"
        )
    return names


def _batches(files: list[_Files], is_interleaved: bool | None) -> Iterator[Reads]:
    hint = "; --no-interleaved reads them singly" * (is_interleaved is None and len(files) == 1)
    if is_interleaved is None:
        is_interleaved = len(files) == 1 and files[0].seems_interleaved()
    done, step = 0, 1 + is_interleaved
    while True:
        count = min(each.ready(step) for each in files) // step
        place = " and ".join(each.name for each in files)
        if not count:
            break
        taken = [each.take(count * step) for each in files]
        names, sequences = ([columns[at] for columns in taken] for at in range(2))
        if is_interleaved:
            names = [names[0].chosen(np.arange(mate, 2 * count, 2)) for mate in range(2)]
        lines = [each.letters.tobytes() for each in names]
        yield Reads(
            _pair_names(lines[0], lines[1], done, place, hint) if lines[1:] else lines[0],
            interleaved(*sequences) if sequences[1:] else sequences[0],
            len(lines),
            [text for columns in taken for text in columns[2:]],
        )
        done += count
    for each in files:
        if each.ready(1):
            name = quoted(each.take(1)[0].pattern(0)[:-1])
            raise InputError(
                f"{place}: after {counted(done, 'pair')}, {name} in {each.name} has no mate{hint}"
            )
    if not done:
        warn(f"{place}: there is no read")


def read_reads(
    sides: Sequence[Sequence[Input]], is_interleaved: bool | None, with_texts: bool = False
) -> Iterator[Reads]:
    """From one list of files, or from two whose records are mates. With None, the names tell
    whether one list is interleaved."""
    with read_together([side[0] for side in sides]) as firsts, contextlib.ExitStack() as stack:
        files = [_Files([firsts[at], *side[1:]], with_texts) for at, side in enumerate(sides)]
        for each in files:
            stack.callback(each.batches.close)
        yield from _batches(files, is_interleaved)
