"""The public face of an index: it checks arguments and hands them to its engine."""

import functools
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import IO, TYPE_CHECKING, Any, Self, TypedDict, Unpack

import numpy as np

from twolevel.errors import OptionError, RecordError
from twolevel.loading import load_engine
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Pattern, Patterns, as_bytes
from twolevel.options import BuildOptions
from twolevel.output.frames import to_frame
from twolevel.queries import intervals
from twolevel.queries.approximate.variants import list_variants
from twolevel.queries.asking import Question
from twolevel.queries.count.query import Count, count, counter_for
from twolevel.queries.engine import Engine, SingleEngine
from twolevel.queries.extract.spelling import extract_range
from twolevel.queries.genomes.asking import count_by_genome
from twolevel.queries.locate.query import HitListing, Locate, LocateApproximately, locate
from twolevel.queries.mems.query import FindMems, matching_statistics, mems
from twolevel.queries.misses import Symbols
from twolevel.queries.tolerance import EXACT, Tolerance
from twolevel.runtime.progress import shown
from twolevel.runtime.rows import from_columns, without_query
from twolevel.storage.atomic_file import StrPath

if TYPE_CHECKING:
    from distributed import Client

    from indexes.bwt.runs import Runs
    from twolevel.construction.plain_parse import PlainParse


class _Options(TypedDict, total=False):
    backend: str
    alphabet: str
    window: int | None
    modulus: int | None
    triggers: Iterable[str | bytes] | None
    phrases: str
    both_strands: bool | None
    locate: bool
    samples: str
    mems: bool
    drop_gaps: bool | None
    genomes: str
    genome_map: str | tuple[Any, str] | None
    names: str
    threads: int


class Index:
    """An immutable index of a collection of sequences. Threads may share it.

    Make one with `from_files`, `from_sequences` or `load`.

    >>> index = Index.from_sequences({"a": "GATTACA", "b": "TTACNNTTAC"})
    >>> index.count("ttac")
    3
    >>> index.locate("TAA").tolist()
    [(0, 2, -1), (1, 0, -1), (1, 6, -1)]
    """

    _engine: Engine

    def __init__(self) -> None:
        raise TypeError("make an Index with Index.from_files, Index.from_sequences or Index.load")

    @classmethod
    def _of(cls, engine: Engine | IndexData) -> Self:
        index = cls.__new__(cls)
        index._engine = engine if isinstance(engine, Engine) else SingleEngine(engine)
        return index

    def __getstate__(self) -> dict[str, Any]:
        return {"_engine": self._engine}  # What is cached holds addresses.

    @classmethod
    def from_files(
        cls,
        paths: StrPath | IO[Any] | Iterable[StrPath | IO[Any]],
        *,
        format: str = "auto",
        columns: str | Sequence[str | int | None] | None = None,
        progress: bool = False,
        **options: Unpack[_Options],
    ) -> Self:
        """Index files, folders or open files, compressed or not; "-" is standard input.

        docs/reference/python.md lists the options.
        """
        from twolevel.construction import build, sources

        checked = BuildOptions(**options)
        files = sources.Files(paths, format, alphabet=checked.alphabet, columns=columns)
        with shown(progress):
            return cls._of(build.build_data(files, checked))

    @classmethod
    def from_sequences(
        cls,
        sequences: Mapping[str, Pattern] | Iterable[tuple[str, Pattern]] | Iterable[Pattern],
        *,
        progress: bool = False,
        **options: Unpack[_Options],
    ) -> Self:
        """Index a mapping of names to sequences, (name, sequence) pairs, or bare sequences."""
        from twolevel.construction import build, sources

        checked = BuildOptions(**options)
        source = sources.source_of(sequences, checked.alphabet)
        with shown(progress):
            return cls._of(build.build_data(source, checked))

    @classmethod
    def load(cls, path: StrPath, *, verify: bool = True, client: "Client | None" = None) -> Self:
        """Memory-map a saved index: a file, or a folder of shards.

        `verify=False` skips the arrays' checksums. A damaged file may then crash the process.
        With a Dask `client`, its workers load the shards and answer the queries.
        """
        return cls._of(load_engine(path, verify, client))

    @classmethod
    def merge(cls, indexes: "Iterable[Index]", *, existing: str | None = None) -> Self:
        """One index of all their records in turn, the same as a fresh build would give.

        A genome that an earlier index has, with the same sequence, is skipped. For a name that
        comes again with another sequence, `existing` must say "replace", "skip" or "keep".
        """
        from twolevel.updating import merged

        listed = list(indexes) if isinstance(indexes, Iterable) else []
        if not listed or not all(isinstance(each, Index) for each in listed):
            raise OptionError("merge takes a list of one or more Index objects")
        return cls._of(merged([each._engine for each in listed], existing))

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
        return self._engine.stats()

    def __repr__(self) -> str:
        template = "<Index of {records:,} records, {symbols:,} symbols of {alphabet}, {backend}>"
        return template.format_map(self._engine.description)

    def count(self, pattern: Pattern, *, mismatches: int = 0, degenerate: bool = False) -> int:
        """The number of occurrences, overlapping ones included.

        They may differ from the pattern in up to `mismatches` symbols. An IUPAC code in a pattern
        of DNA matches each of its bases. So does N, with `degenerate`.
        """
        pattern = as_bytes(pattern)
        if mismatches != 0 or degenerate is not False:
            tolerance = Tolerance(mismatches, 0, degenerate)
            if self._is_plain(pattern, tolerance):
                return self._engine.ask_one(Count(tolerance), pattern)
        elif (exact := self._count_exactly(pattern)) or self._symbols.is_plain(pattern):
            return exact
        return int(self.count_many([pattern], mismatches=mismatches, degenerate=degenerate)[0])

    @functools.cached_property
    def _count_exactly(self) -> Callable[[bytes], int]:
        return counter_for(self._engine)

    @functools.cached_property
    def _symbols(self) -> Symbols:
        return Symbols.of(self._engine.description)

    def _is_plain(self, pattern: bytes, tolerance: Tolerance = EXACT) -> bool:
        """Whether a lone pattern can skip a batch's checks, which cost more than its search."""
        is_usual = len(pattern) > tolerance.most and not tolerance.degenerate
        return is_usual and self._symbols.is_plain(pattern)

    def count_many(
        self,
        patterns: Iterable[Pattern],
        *,
        mismatches: int = 0,
        degenerate: bool = False,
        threads: int = 1,
    ) -> np.ndarray:
        """`count` for each pattern, as an int64 array."""
        question = Question.of(self._engine, patterns, threads)
        return count(question, Tolerance(mismatches, 0, degenerate)).collected()

    def _hits_of_one(self, query: HitListing, pattern: Pattern) -> np.ndarray:
        pattern = as_bytes(pattern)
        if self._is_plain(pattern, query.tolerance):
            return self._engine.ask_one(query, pattern)
        return without_query(locate(Question.of(self._engine, [pattern]), query).collected())

    def locate(
        self, pattern: Pattern, *, limit: int | None = None, sort: bool = True
    ) -> np.ndarray:
        """The occurrences, as a structured array of `record`, `start` and `strand` (+1 or -1).

        `limit` stops after that many, which need not be the first in the collection.
        """
        return self._hits_of_one(Locate(EXACT, limit, sort), pattern)

    def locate_many(
        self,
        patterns: Iterable[Pattern],
        *,
        limit: int | None = None,
        sort: bool = True,
        threads: int = 1,
    ) -> np.ndarray:
        """`locate` for each pattern in turn, with a first field `query`. `limit` is for each."""
        query = Locate(EXACT, limit, sort, threads=threads)
        return locate(Question.of(self._engine, patterns), query).collected()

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
        return self._hits_of_one(LocateApproximately(tolerance, limit), pattern)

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
        query = LocateApproximately(
            Tolerance(mismatches, edits, degenerate), limit, threads=threads
        )
        return locate(Question.of(self._engine, patterns), query).collected()

    def variants(
        self, pattern: Pattern, *, mismatches: int = 0, degenerate: bool = False
    ) -> np.ndarray:
        """The distinct strings that the pattern hits, the most frequent first.

        A structured array of `sequence` (bytes, in the pattern's direction), `distance`, `count`.
        """
        question = Question.of(self._engine, [as_bytes(pattern)])
        found = list_variants(question, Tolerance(mismatches, 0, degenerate)).collected()
        columns = {field: found[field] for field in ("sequence", "distance", "count")}
        if self._symbols.is_dna:  # numpy's strings drop zero bytes from their end, which DNA lacks.
            columns["sequence"] = found["sequence"].astype(f"S{max(len(as_bytes(pattern)), 1)}")
        return from_columns(**columns)

    def count_by_genome(
        self,
        patterns: Iterable[Pattern],
        *,
        mismatches: int = 0,
        edits: int = 0,
        degenerate: bool = False,
        absent: bool = False,
        summary: bool = False,
        metadata: Any = None,
        group_by: str | Sequence[str] | None = None,
        threads: int = 1,
    ) -> np.ndarray:
        """A row for each pattern and genome with a hit, in that order.

        A structured array of `query`, `genome`, `count` and `distance`, the least among those hits.
        With `absent`, it has instead the `query`, `genome` and `reason` of each pair with no hit.
        With `summary`, it has a row for each pattern, or for each pattern and group of genomes.
        """
        return count_by_genome(
            Question.of(self._engine, patterns, threads),
            Tolerance(mismatches, edits, degenerate),
            absent=absent,
            summary=summary,
            metadata=metadata,
            group_by=group_by,
        ).collected()

    def mems(self, query: Pattern, min_length: int = 31, *, algorithm: str = "auto") -> np.ndarray:
        """The maximal exact matches, as a structured array of `start`, `end` and `count`."""
        find, query = FindMems(min_length, algorithm), as_bytes(query)
        if len(query) >= find.min_length and self._is_plain(query):
            return self._engine.ask_one(find, query)
        return without_query(self.mems_many([query], min_length, algorithm=algorithm))

    def mems_many(
        self,
        queries: Iterable[Pattern],
        min_length: int = 31,
        *,
        algorithm: str = "auto",
        gap: int | None = None,
        coverage: bool = False,
        threads: int = 1,
    ) -> np.ndarray:
        """`mems` for each query in turn, with a first field `query`.

        With `gap`, the rows are instead the ranges of that length or more which no MEM covers.
        With `coverage`, they say how much of each query its MEMs cover.
        """
        question = Question.of(self._engine, queries, threads)
        return mems(question, min_length, algorithm, gap, coverage).collected()

    def matching_statistics(self, query: Pattern) -> np.ndarray:
        """For each i, the length of the longest prefix of query[i:] that occurs, as int64."""
        query = self._symbols.without_gaps(Patterns.of_one(as_bytes(query))).pattern(0)
        return matching_statistics(self.mems(query, 1), len(query))

    def align(
        self,
        queries: Iterable[Pattern],
        *,
        min_identity: float = 90,
        min_coverage: float = 80,
        best: bool = False,
        by_genome: bool = False,
        summary: bool = False,
        matrix: bool = False,
        metadata: Any = None,
        group_by: str | Sequence[str] | None = None,
        threads: int = 1,
    ) -> np.ndarray:
        """Every local, gapped alignment that passes both percentages, on either strand.

        A structured array of `query`, `record`, `start`, `end`, `strand`, `query_start`,
        `query_end`, `identity`, `coverage`, `unknown`, `cigar` and `genome`. With `best`, only the
        best alleles stay at each place. With `by_genome` there is instead a row for each query and
        genome, and with `summary` one for each query, or for each query and group of genomes. With
        `matrix` there is a row for each genome, and a field for each gene that was found.
        """
        from twolevel.queries.align.asking import align

        return align(
            Question.of(self._engine, queries, threads),
            min_identity=min_identity,
            min_coverage=min_coverage,
            best=best,
            by_genome=by_genome,
            summary=summary,
            matrix=matrix,
            metadata=metadata,
            group_by=group_by,
        ).collected()

    def mutations(
        self,
        references: Iterable[Pattern],
        *,
        annotation: Any = None,
        min_identity: float = 80,
        only: str | Iterable[str] | None = None,
        summary: bool = False,
        by_genome: bool = False,
        nearest: int | None = None,
        metadata: Any = None,
        group_by: str | Sequence[str] | None = None,
        threads: int = 1,
    ) -> np.ndarray:
        """How each genome differs from each reference, which is a gene or a whole genome.

        A structured array of `query`, `genome`, `position`, `kind` and `name`. `annotation` is a
        GFF3 file, and `only` names the mutations to list. With `summary` there is instead a row for
        each mutation, and with `by_genome` or `nearest` one for each genome.
        """
        from twolevel.queries.mutations.asking import mutations

        return mutations(
            Question.of(self._engine, references, threads),
            annotation=annotation,
            min_identity=min_identity,
            only=only,
            summary=summary,
            by_genome=by_genome,
            nearest=nearest,
            metadata=metadata,
            group_by=group_by,
        ).collected()

    def check_assays(
        self,
        assays: Any,
        *,
        mismatches: int = 2,
        three_prime: int = 5,
        max_length: int | None = None,
        reference: StrPath | IO[Any] | None = None,
        summary: bool = False,
        sites: bool = False,
        products: bool = False,
        metadata: Any = None,
        group_by: str | Sequence[str] | None = None,
        threads: int = 1,
    ) -> np.ndarray:
        """A verdict for each PCR assay and genome, predicted from sequence alone.

        `assays` is a file, a data frame, or a mapping from a name to (forward, reverse) or
        (forward, reverse, probe), where each may be a list of alternatives. The result has `assay`,
        `genome`, `verdict`, `products`, the best product's place, each site's mismatches and a
        `reason`. With `summary`, `sites` or `products`, it has a row for each of those instead.
        A BED file with no sequences is cut from the FASTA file `reference`.
        """
        from twolevel.queries.assays.asking import check_assays

        return check_assays(
            self._engine,
            assays,
            mismatches=mismatches,
            three_prime=three_prime,
            max_length=max_length,
            reference=reference,
            summary=summary,
            sites=sites,
            products=products,
            metadata=metadata,
            group_by=group_by,
            threads=threads,
        ).collected()

    def classify(
        self,
        reads: Iterable[Pattern],
        *,
        mates: Iterable[Pattern] | None = None,
        groups: Any = None,
        min_length: int = 25,
        confidence: float = 0.0,
        metadata: Any = None,
        group_by: str | Sequence[str] | None = None,
        threads: int = 1,
    ) -> np.ndarray:
        """Where each read or pair comes from: a structured array of `label`, `length`, `covered`.

        `groups` maps each genome to a label or to a tuple of them, widest first, or is the folder
        of a taxonomy, which adds a field `taxid`. Without it, the labels are the genomes. A read
        may also be "root" or "unclassified".
        """
        from twolevel.queries.classify.asking import classify

        return classify(
            self._engine,
            reads,
            mates=mates,
            groups=groups,
            min_length=min_length,
            confidence=confidence,
            metadata=metadata,
            group_by=group_by,
            threads=threads,
        )

    def to_frame(self, result: np.ndarray, *, queries: Iterable[Any] | None = None) -> Any:
        """Any query's result as a pandas DataFrame, with names for `record` and `genome`.

        Queries that came with names have those. `queries` gives others, in the batch's order.
        """
        return to_frame(result, self._engine.catalog, queries)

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
        return self._engine.at_record(
            number, functools.partial(extract_range, start=start, end=end)
        )

    def interval(self, pattern: Pattern) -> tuple[int, int]:
        """The rows [low, high) of the text's suffix array that start with the pattern."""
        return intervals.interval_of(data_of(self), pattern)

    def extend(self, interval: tuple[int, int], symbol: Pattern | int) -> tuple[int, int]:
        """One backward step: from the interval of P, that of `symbol` + P."""
        return intervals.extended(data_of(self), interval, symbol)

    def bwt(self) -> "Runs":
        """The text's run-length BWT. Its symbols are 0 for `#`, 1 for `$`, and bytes plus 2."""
        return intervals.bwt_of(data_of(self))

    def parse(self) -> "PlainParse":
        """The text's phrases, their dictionary, and where each lies in which record."""
        from twolevel.construction.plain_parse import PlainParse
        from twolevel.updating import options_of

        return PlainParse.of_index(data_of(self), options_of([self._engine]))


# The way between the public face and the internal layer, for the command and the experiments.


def index_of(inner: Engine | IndexData) -> Index:
    return Index._of(inner)


def engine_of(index: Index) -> Engine:
    return index._engine


def data_of(index: Index) -> IndexData:
    """The structures of an index that is not sharded."""
    if not isinstance(index._engine, SingleEngine):
        raise OptionError("shards have no one text: join them with Index.merge([index])")
    return index._engine.data
