"""The names of a collection's records as they stream by, their genomes, and names that repeat."""

import io
import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from indexes.jit import Span
from twolevel.construction.buffers import CompressedBuffer
from twolevel.errors import InputError, OptionError
from twolevel.model.genomes import Grouping, grouping_by_name, pansn_genome
from twolevel.options import BuildOptions
from twolevel.readers.chunks import Chunk
from twolevel.readers.file_names import name_of_file
from twolevel.runtime.messages import counted, warn


def _hashes(lines: Iterable[bytes], count: int) -> Span:
    """They stand in for the names in warnings only."""
    return np.fromiter(map(hash, lines), np.int64, count)


def _within(hashes: Span, groups: Span) -> Span:
    """Equal for records of one hash and one group."""
    return hashes + groups


def _distinct(keys: Span) -> int:
    ordered = np.sort(keys)
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))


class Naming:
    def __init__(self, options: BuildOptions) -> None:
        self._options = options
        self.lines = CompressedBuffer()  # Each name and a line feed.
        self.count = 0
        self._header_marks = CompressedBuffer()  # Two bytes that tell a name's headers apart.
        self._files: list[str | None] = []
        self._first_records: list[int] = []

    def add(self, chunk: Chunk) -> None:
        if not len(chunk.starts):
            return
        if not self._files or self._files[-1] is not chunk.file:
            if chunk.file is None and self._options.genomes == "files":
                raise OptionError('genomes="files" needs files: use from_files, or PanSN names')
            self._files.append(chunk.file)
            self._first_records.append(self.count)
        headers = chunk.headers or chunk.names
        names = headers if self._options.names == "header" else chunk.names
        marks = _hashes(io.BytesIO(headers), len(chunk.starts)).astype(np.uint16)
        self._header_marks.add(marks.tobytes())
        self.lines.add(names)
        self.count += len(chunk.starts)

    def _each_line(self) -> Iterator[bytes]:
        return itertools.chain.from_iterable(map(io.BytesIO, self.lines))

    def names(self) -> Iterator[str]:
        return (line[:-1].decode() for line in self._each_line())

    def _file_of_records(self) -> Span:
        sizes = np.diff([*self._first_records, self.count])
        return np.repeat(np.arange(len(self._files)), sizes)

    def finish(self) -> Grouping | None:
        """The genomes. Warns of names that will not tell records apart."""
        self._warn_of_repeats()
        genomes = self._options.genomes
        if genomes == "files":
            names = [name_of_file(path) for path in self._files if path]
            return grouping_by_name(map(names.__getitem__, self._file_of_records().tolist()))
        if genomes == "map":
            from twolevel.readers.metadata import read_genome_map

            return grouping_by_name(read_genome_map(*self._options.map(), list(self.names())))
        if genomes == "records":
            return None
        if self.count > 1 and not any("#" in name for name in self._words()):
            raise InputError(
                "no record has a PanSN name such as sample#1#contig, so each would pass for a"
                " genome; rename them, or build with another --genomes (genomes=)"
            )
        return grouping_by_name(map(pansn_genome, self._words()))

    def _words(self) -> Iterator[str]:
        """The names without the descriptions that whole headers have."""
        if self._options.names == "header":
            return (name.partition(" ")[0] or name for name in self.names())
        return self.names()

    def _warn_of_repeats(self) -> None:
        names = _hashes(self._each_line(), self.count)
        if _distinct(names) == self.count:
            return
        files, by_file = self._file_of_records(), self._options.genomes == "files"
        if by_file:
            names = _within(names, files)
        _, firsts, copies = np.unique(names, return_index=True, return_counts=True)
        repeated = firsts[copies > 1]
        if not len(repeated):
            return
        first = int(repeated.min())
        place = f" in {self._files[files[first]]}" if by_file else ""
        name = next(itertools.islice(self.names(), first, None))
        message = f"the name {name!r} occurs more than once{place}"
        if len(repeated) > 1:
            verb = "does" if len(repeated) == 2 else "do"
            message += f", and so {verb} {counted(len(repeated) - 1, 'other name')}"
        message += "; all records are kept"
        if not by_file and _distinct(_within(names, files)) > len(firsts):
            message += '; --genomes files (genomes="files") tells the files apart'
        marks = np.frombuffer(self._header_marks.joined(), np.uint16)
        if _distinct(_within(names, marks)) > len(firsts):
            message += '; --names header (names="header") keeps the whole headers, which differ'
        warn(message)
