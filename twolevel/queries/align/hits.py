"""The hits of `locate` as alignments of whole patterns, for SAM."""

import functools
import itertools
import operator
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from indexes.jit import Span
from parsing.alphabet import COMPLEMENTS
from twolevel.model.patterns import Patterns
from twolevel.queries.align.query import Align
from twolevel.queries.approximate.matching import IUPAC_CODES
from twolevel.queries.asking import Answer, Batch
from twolevel.queries.engine import Engine
from twolevel.queries.extract.query import letters_in
from twolevel.queries.interface import require_dna
from twolevel.queries.locate.query import ends_and_distances
from twolevel.queries.tolerance import Tolerance
from twolevel.runtime import rows


@functools.lru_cache(1 << 14)
def _aligned(pattern: str, text: str, band: int, wildcards: str) -> tuple[str, int]:
    """The CIGAR string with the fewest edits, and its NM, in which an IUPAC code never matches."""
    bases = {code: IUPAC_CODES[code] for code in wildcards}
    best = {(0, 0): (0, "")}
    for row in range(len(pattern) + 1):
        allowed = bases.get(pattern[row - 1], pattern[row - 1]) if row else ""
        for column in range(max(row - band, row == 0), min(row + band, len(text)) + 1):
            matches = column and text[column - 1] in allowed
            steps = [
                (row - 1, column - 1, not matches, "M"),
                (row - 1, column, 1, "I"),
                (row, column - 1, 1, "D"),
            ]
            ways = ((best[i, j][0] + cost, kind) for i, j, cost, kind in steps if (i, j) in best)
            best[row, column] = min(ways, key=operator.itemgetter(0))
    row, column, kinds, differences = len(pattern), len(text), [], 0
    while row or column:
        kinds.append(best[row, column][1])
        row, column = row - (kinds[-1] != "D"), column - (kinds[-1] != "I")
        differences += kinds[-1] != "M" or pattern[row] != text[column]
    runs = itertools.groupby(reversed(kinds))
    return "".join(f"{len(list(run))}{kind}" for kind, run in runs), differences


def as_alignments(engine: Engine, hits: Answer, tolerance: Tolerance) -> Answer:
    """With the fields of `Align` that SAM needs. No piece splits a query."""
    require_dna("SAM", engine.description)

    def pieces_of(batch: Batch, found: Iterable[Span]) -> Iterator[Span]:
        asked = replace(tolerance, codes=len(batch.coded) > 0)
        for some in rows.whole_queries(found):
            yield _alignments(engine, batch.patterns, some, asked)

    parts = ((batch, pieces_of(batch, found)) for batch, found in hits.parts)
    return Answer(Align.columns, parts)


def _alignments(engine: Engine, patterns: Patterns, hits: Span, tolerance: Tolerance) -> Span:
    ends, distances = ends_and_distances(hits, patterns)
    lengths, errors = np.diff(patterns.bounds), distances.copy()
    cigars = np.array([f"{length}M" for length in lengths.tolist()], object)[hits["query"]]
    unsure = np.flatnonzero(bool(tolerance.wildcards) | (tolerance.edits * distances > 0))
    ranges = hits["record"][unsure], hits["start"][unsure], ends[unsure]
    texts = letters_in(engine, *ranges) if len(unsure) else []
    for at, text in zip(unsure.tolist(), texts, strict=True):
        pattern = patterns.pattern(hits["query"][at]).upper().replace(b"U", b"T")
        pattern = pattern if hits["strand"][at] > 0 else pattern.translate(COMPLEMENTS)[::-1]
        cigars[at], errors[at] = _aligned(
            pattern.decode("latin-1"), text.decode(), tolerance.edits, tolerance.wildcards
        )
    places = {field: hits[field] for field in ("query", "record", "start", "strand")}
    whole = {"query_start": 0 * errors, "query_end": lengths[hits["query"]], "unknown": 0 * errors}
    return rows.from_columns(**places, **whole, errors=errors, score=-distances, cigar=cigars)
