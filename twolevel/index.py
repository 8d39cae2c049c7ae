"""The public face of an index: it checks arguments and hands them to its engine."""

import operator
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import IO, TYPE_CHECKING, Any, Self, TypedDict, Unpack

import numpy as np

from twolevel.engine import Batch, Engine, Hits, SingleEngine
from twolevel.errors import OptionError, RecordError
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Pattern, Patterns, as_bytes
from twolevel.options import BuildOptions, checked_choice, checked_integer
from twolevel.queries import unmatched
from twolevel.queries.approximate import MATCH, QUERY_MATCH, Tolerance
from twolevel.queries.locate.occurrences import HIT, QUERY_HIT
from twolevel.queries.mems.rounds import ALGORITHMS
from twolevel.readers import objects
from twolevel.results import variants_array
from twolevel.storage import index_file
from twolevel.storage.atomic_file import StrPath

if TYPE_CHECKING:
    from distributed import Client


class _Options(TypedDict, total=False):
    backend: str
    alphabet: str
    window: int | None
    modulus: int | None
    triggers: Iterable[str | bytes] | None
    phrases: str
    both_strands: bool
    locate: bool
    samples: str
    mems: bool
    drop_gaps: bool
    genomes: str
    names: str
    threads: int
    progress: bool


class Index:
    """An immutable index of a collection of sequences. Threads may share it.

    Make one with `from_files`, `from_sequences` or `load`.

    >>> index = Index.from_sequences({"a": "GATTACA", "b": "TTACNNTTAC"})
    >>> index.count("ttac")
    3
    >>> index.locate("TTAC").tolist()
    [(0, 2, 1), (1, 0, 1), (1, 6, 1)]
    """

    _engine: Engine

    def __init__(self) -> None:
        raise TypeError("make an Index with Index.from_files, Index.from_sequences or Index.load")

    @classmethod
    def _of(cls, engine: Engine | IndexData) -> Self:
        index = cls.__new__(cls)
        index._engine = engine if isinstance(engine, Engine) else SingleEngine(engine)
        return index

    @classmethod
    def from_files(
        cls,
        paths: StrPath | IO[Any] | Iterable[StrPath | IO[Any]],
        *,
        format: str = "auto",
        columns: str | Sequence[str | int | None] | None = None,
        **options: Unpack[_Options],
    ) -> Self:
        """Index files, folders or open files, compressed or not; "-" is standard input.

        docs/reference/python.md lists the options.
        """
        from twolevel.construction import build, sources

        checked = BuildOptions(**options)
        files = sources.Files(paths, format, alphabet=checked.alphabet, columns=columns)
        return cls._of(build.build_data(files, checked))

    @classmethod
    def from_sequences(
        cls,
        sequences: Mapping[str, Pattern] | Iterable[tuple[str, Pattern]] | Iterable[Pattern],
        **options: Unpack[_Options],
    ) -> Self:
        """Index a mapping of names to sequences, (name, sequence) pairs, or bare sequences."""
        from twolevel.construction import build, sources

        checked = BuildOptions(**options)
        source = sources.source_of(sequences, checked.alphabet)
        return cls._of(build.build_data(source, checked))

    @classmethod
    def load(cls, path: StrPath, *, verify: bool = True, client: "Client | None" = None) -> Self:
        """Memory-map a saved index: a file, or a folder of shards.

        `verify=False` skips the arrays' checksums. A damaged file may then crash the process.
        With a Dask `client`, its workers load the shards and answer the queries.
        """
        if os.path.isdir(path):
            from twolevel.shards.engine import load_folder

            return cls._of(load_folder(path, verify, client))
        data = index_file.load(path, verify)
        if client is not None:
            raise OptionError(f"{os.fspath(path)} is one file, and Dask needs a folder of shards")
        return cls._of(data)

    @classmethod
    def merge(cls, indexes: "Iterable[Index]") -> Self:
        """One index of all their records in turn, the same as a fresh build would give."""
        from twolevel.updating import merged

        listed = list(indexes) if isinstance(indexes, Iterable) else []
        if not listed or not all(isinstance(each, Index) for each in listed):
            raise OptionError("merge takes a list of one or more Index objects")
        return cls._of(merged([each._engine for each in listed]))

    def without(self, genomes: Iterable[str | int]) -> Self:
        """A new index that lacks these genomes, given by name or number."""
        from twolevel.updating import without

        return self._of(without(self._engine, genomes))

    def save(self, path: StrPath) -> None:
        """Write the index. If that fails, whatever was at `path` stays whole."""
        self._engine.save(path)

    @property
    def names(self) -> tuple[str, ...]:
        return self._engine.catalog.names

    @property
    def lengths(self) -> np.ndarray:
        """The records' lengths, unknown symbols included, as a read-only int64 array."""
        return self._engine.catalog.lengths

    @property
    def genomes(self) -> tuple[str, ...]:
        """The genomes' names, in the order of their first records."""
        return self._engine.catalog.genomes

    @property
    def genome_of(self) -> np.ndarray:
        """Each record's genome, as a read-only int64 array."""
        return self._engine.catalog.genome_of

    def stats(self) -> dict[str, Any]:
        """Sizes, build options and the bytes of each part, as plain JSON values."""
        parts = self._engine.bytes_by_part()
        return self._engine.description | {"bytes": sum(parts.values()), "bytes_by_part": parts}

    def __repr__(self) -> str:
        template = "<Index of {records:,} records, {symbols:,} symbols of {alphabet}, {backend}>"
        return template.format_map(self._engine.description)

    def count(self, pattern: Pattern, *, mismatches: int = 0, degenerate: bool = False) -> int:
        """The number of occurrences, overlapping ones included.

        They may differ from the pattern in up to `mismatches` symbols. With `degenerate`, an IUPAC
        code in the pattern matches each of its bases.
        """
        pattern = as_bytes(pattern)
        if mismatches == 0 and degenerate is False:
            if not (count := self._engine.count_one(pattern)):
                unmatched.explain(pattern, self._engine.description["alphabet"])
            return count
        return int(self._counts([pattern], Tolerance(mismatches, 0, degenerate), 1)[0])

    def count_many(
        self,
        patterns: Iterable[Pattern],
        *,
        mismatches: int = 0,
        degenerate: bool = False,
        threads: int = 1,
    ) -> np.ndarray:
        """`count` for each pattern, as an int64 array."""
        return self._counts(patterns, Tolerance(mismatches, 0, degenerate), threads)

    def _counts(self, patterns: Batch, tolerance: Tolerance, threads: int) -> np.ndarray:
        threads = checked_integer("threads", threads, 1)
        if tolerance.is_exact:
            alphabet = self._engine.description["alphabet"]
            return unmatched.count_and_warn(self._engine.count, patterns, threads, alphabet)
        checked = self._checked(patterns, tolerance)
        return self._engine.count_inexact(checked, tolerance, threads, None)

    def _joined(self, patterns: Batch, degenerate: bool = False) -> Patterns:
        return unmatched.join_and_warn(patterns, self._engine.description["alphabet"], degenerate)

    def _checked(self, patterns: Batch, tolerance: Tolerance) -> Patterns:
        batch = self._joined(patterns, tolerance.degenerate)
        tolerance.check(self._engine.description["alphabet"], batch)
        return batch

    def _occurrences(self, patterns: Batch, limit: int | None, threads: int) -> Hits:
        self._engine.require("locate")
        limit = None if limit is None else checked_integer("limit", limit, 0)
        threads = checked_integer("threads", threads, 1)
        return self._engine.occurrences(self._joined(patterns), limit, threads)

    def locate(
        self, pattern: Pattern, *, limit: int | None = None, sort: bool = True
    ) -> np.ndarray:
        """The occurrences, as a structured array of `record`, `start` and `strand` (+1 or -1).

        `limit` stops after that many, which need not be the first in the collection.
        """
        pattern = as_bytes(pattern)
        hits = self._occurrences(Patterns.of_one(pattern), limit, 1).as_array(HIT, sort, 1)
        if not len(hits):
            unmatched.explain(pattern, self._engine.description["alphabet"])
        return hits

    def locate_many(
        self,
        patterns: Iterable[Pattern],
        *,
        limit: int | None = None,
        sort: bool = True,
        threads: int = 1,
    ) -> np.ndarray:
        """`locate` for each pattern in turn, with a first field `query`. `limit` is for each."""
        return self._occurrences(patterns, limit, threads).as_array(QUERY_HIT, sort, threads)

    def _search(
        self,
        patterns: Batch,
        tolerance: Tolerance,
        limit: int | None,
        threads: int,
        dtype: np.dtype,
    ) -> np.ndarray:
        self._engine.require("locate")
        limit = None if limit is None else checked_integer("limit", limit, 0)
        threads = checked_integer("threads", threads, 1)
        checked = self._checked(patterns, tolerance)
        return self._engine.search_array(checked, tolerance, limit, threads, dtype)

    def search(
        self,
        pattern: Pattern,
        *,
        mismatches: int = 0,
        edits: int = 0,
        degenerate: bool = False,
        limit: int | None = None,
    ) -> np.ndarray:
        """The hits with up to so many mismatches, or edits.

        A structured array of `record`, `start`, `end`, `strand` and `distance`.
        """
        tolerance = Tolerance(mismatches, edits, degenerate)
        return self._search([as_bytes(pattern)], tolerance, limit, 1, MATCH)

    def search_many(
        self,
        patterns: Iterable[Pattern],
        *,
        mismatches: int = 0,
        edits: int = 0,
        degenerate: bool = False,
        limit: int | None = None,
        threads: int = 1,
    ) -> np.ndarray:
        """`search` for each pattern in turn, with a first field `query`. `limit` is for each."""
        tolerance = Tolerance(mismatches, edits, degenerate)
        return self._search(patterns, tolerance, limit, threads, QUERY_MATCH)

    def variants(
        self, pattern: Pattern, *, mismatches: int = 0, degenerate: bool = False
    ) -> np.ndarray:
        """The distinct strings that the pattern hits, the most frequent first.

        A structured array of `sequence` (bytes, in the pattern's direction), `distance`, `count`.
        """
        tolerance = Tolerance(mismatches, 0, degenerate)
        one = self._checked([as_bytes(pattern)], tolerance)
        found = self._engine.variants(one, tolerance, 1, None)
        return variants_array(found, one.longest, self._engine.description["alphabet"])

    def count_by_genome(
        self,
        patterns: Iterable[Pattern],
        *,
        mismatches: int = 0,
        edits: int = 0,
        degenerate: bool = False,
        threads: int = 1,
    ) -> np.ndarray:
        """A row for each pattern and genome with a hit, in that order.

        A structured array of `query`, `genome`, `count` and `distance`, the least among those hits.
        """
        self._engine.require("locate")
        tolerance = Tolerance(mismatches, edits, degenerate)
        threads = checked_integer("threads", threads, 1)
        checked = self._checked(patterns, tolerance)
        return self._engine.count_by_genome_array(checked, tolerance, threads)

    def _checked_for_mems(self, min_length: int, algorithm: str) -> int:
        self._engine.require("mems")
        checked_choice("algorithm", algorithm, ("auto", *ALGORITHMS))
        return checked_integer("min_length", min_length, 1)

    def mems(self, query: Pattern, min_length: int = 31, *, algorithm: str = "auto") -> np.ndarray:
        """The maximal exact matches, as a structured array of `start`, `end` and `count`."""
        min_length = self._checked_for_mems(min_length, algorithm)
        query = as_bytes(query)
        mems = self._engine.mems_of_one(query, min_length, algorithm)
        if not len(mems):
            unmatched.explain_mems(self._engine, objects.Queries([query]), mems, min_length)
        return mems

    def mems_many(
        self,
        queries: Iterable[Pattern],
        min_length: int = 31,
        *,
        algorithm: str = "auto",
        threads: int = 1,
    ) -> np.ndarray:
        """`mems` for each query in turn, with a first field `query`."""
        min_length = self._checked_for_mems(min_length, algorithm)
        threads = checked_integer("threads", threads, 1)
        asked = objects.queries_of(queries, self._engine.description["alphabet"])
        mems = self._engine.mems(asked.patterns, min_length, algorithm, threads)
        unmatched.explain_mems(self._engine, asked, mems, min_length)
        return mems

    def matching_statistics(self, query: Pattern) -> np.ndarray:
        """For each i, the length of the longest prefix of query[i:] that occurs, as int64."""
        self._engine.require("mems")
        query = as_bytes(query)
        unmatched.explain_marks(query, self._engine.description["alphabet"])
        return self._engine.matching_statistics(query)

    def extract(self, record: str | int, start: int = 0, end: int | None = None) -> bytes:
        """Symbols [start, end) of a record, given by name or number, as the alphabet folds them."""
        number = self._engine.catalog.number_of(record)
        length = int(self.lengths[number])
        start, end = operator.index(start), length if end is None else operator.index(end)
        if not 0 <= start <= end <= length:
            raise RecordError(
                f"the range [{start}, {end}) is not within {self.names[number]!r},"
                f" which has {length:,} symbols"
            )
        return self._engine.extract(number, start, end)


# The way between the public face and the internal layer, for the command and the experiments.


def index_of(inner: Engine | IndexData) -> Index:
    return Index._of(inner)


def engine_of(index: Index) -> Engine:
    return index._engine


def data_of(index: Index) -> IndexData:
    """The structures of an index that is not sharded."""
    assert isinstance(index._engine, SingleEngine)
    return index._engine.data
