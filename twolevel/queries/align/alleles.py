"""Queries as alleles of genes: the best at each place, and a table of each genome's."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from indexes.jit import Span, kernel
from parsing.alphabet import COMPLEMENTS
from twolevel.model.patterns import Patterns
from twolevel.queries.align.codons import is_reading_frame, translated
from twolevel.queries.align.summaries import JUDGED
from twolevel.queries.engine import Engine
from twolevel.queries.extract.query import letters_in
from twolevel.runtime import rows

# An accession may follow, as in ResFinder's own files. A locus tag's number starts with 0.
_NUMBER = re.compile(r"(?<=.)_[1-9]\d*(_[A-Z]{1,6}_?[A-Z]*\d+(\.\d+)?)?$")
_PLACE = ("query", "record", "start", "end")


def allele_of(name: str) -> str:
    """abricate's databases have it second, among fields."""
    return name.split("~~~")[1] if "~~~" in name else name


def gene_of(name: str) -> str:
    return _NUMBER.sub("", allele_of(name))


def _ranks(found: Span) -> Span:
    """Lower is better, and rows that tie have the same."""
    standing = np.select([found["is_found"], ~found["is_alike"]], [0, 1], 2)
    merits = np.array([-found["gene_matches"], found["gene_wrong"], standing])
    order = np.lexsort(merits)
    ranks = np.zeros(len(found), np.int64)
    ranks[order[1:]] = np.cumsum(np.diff(merits[:, order]).any(axis=0))
    return ranks


@kernel
def _compare(
    queries: Span, records: Span, starts: Span, ends: Span, ranks: Span, beaten: Span, places: Span
) -> None:
    """The ranges ascend. Two are at one place if they share over half of the shorter."""
    for one in range(len(starts)):
        other = one + 1
        while other < len(starts) and records[other] == records[one] and starts[other] < ends[one]:
            shorter = min(ends[one] - starts[one], ends[other] - starts[other])
            shared = min(ends[one], ends[other]) - starts[other]
            if 2 * shared > shorter and queries[one] != queries[other]:
                beaten[one] |= ranks[other] < ranks[one]
                beaten[other] |= ranks[one] < ranks[other]
                places[other] = places[one]
            other += 1


def _by_place(found: Span) -> tuple[Span, Span, Span]:
    """The rows in the collection's order, whether each is beaten, and a number for its place."""
    found = found.take(np.lexsort((found["end"], found["start"], found["record"])))
    beaten, places = np.zeros(len(found), np.int64), np.arange(len(found))
    queries, records, starts, ends = np.array([found[each] for each in _PLACE])
    _compare(queries, records, starts, ends, _ranks(found), beaten, places)
    return found, beaten > 0, places


def best_of(pieces: Iterable[Span]) -> Span:
    """The alignments that no other query beats at their place."""
    kept = np.empty(0, JUDGED)
    for piece in pieces:
        # Of those with the very same range only the best can matter, which keeps memory low.
        both = rows.joined([kept, piece])
        ranks = _ranks(both)
        order = np.lexsort((ranks, both["end"], both["start"], both["record"]))
        ranges = np.array([both[field][order] for field in ("record", "start", "end")])
        is_first = np.diff(ranges, prepend=-1).any(axis=0)
        firsts = order[is_first][np.cumsum(is_first) - 1]
        kept = both.take(order[ranks[order] == ranks[firsts]])
    kept, is_beaten, _ = _by_place(kept)
    kept = kept[~is_beaten]
    return kept.take(np.argsort(kept["query"], kind="stable"))


def as_genes(best: Span, genes: Span) -> Span:
    """With each query's gene for the query. Alleles of a gene that tie become one row."""
    found, _, places = _by_place(best)
    found["query"] = genes[found["query"]]
    return found.take(np.unique(found["query"] * len(found) + places, return_index=True)[1])


def _broken(engine: Engine, found: Span, queries: Patterns) -> Span:
    """Whether each has a frameshift or an early stop, if its query is a reading frame."""
    is_coding = functools.cache(lambda query: is_reading_frame(queries.pattern(query)))
    is_broken = np.zeros(len(found), bool)
    which = [at for at in np.flatnonzero(found["errors"]) if is_coding(found["query"][at])]
    some = found.take(which)
    copies = letters_in(engine, some["record"], some["start"], some["end"]) if which else []
    has_stop = functools.cache(lambda letters: "*" in translated(letters.decode()))
    for at, row, letters in zip(which, some, copies, strict=True):
        letters = letters if row["strand"] > 0 else letters.translate(COMPLEMENTS)[::-1]
        start, end = row["query_start"], row["query_end"]
        if (len(letters) - (end - start)) % 3:
            # A run of unknown symbols need not have the length of what it stands for.
            is_broken[at] = b"NN" not in letters
        else:
            in_last_codon = max(end + 3 - len(queries.pattern(row["query"])), 0)
            is_broken[at] = has_stop(letters[-start % 3 : len(letters) - in_last_codon])
    return is_broken


def matrix(
    engine: Engine, best: Span, queries: Patterns, names: Sequence[str], min_coverage: float
) -> Span:
    """A row for each genome, and a field for each gene that was found."""
    lengths = np.diff(queries.bounds)[best["query"]]
    # A gene that runs into unknown symbols may well be there, if half of enough of it is read.
    hoped = best["gene_coverage"] + 100 * best["unknown_beside"] / lengths
    is_likely = (hoped >= min_coverage) & (2 * best["gene_coverage"] >= min_coverage)
    found, _, places = _by_place(best[best["is_found"] | (best["is_alike"] & is_likely)])
    marked = {
        "inexact": found["errors"] > 0,
        "partial": found["gene_coverage"] < 100,
        "split": found["gene_pieces"] > 1,
        "unread": found["unknown"] + found["unknown_beside"] > 0,
        "broken": _broken(engine, found, queries),
    }
    # A call is the rows of one place, or of all the pieces of a split gene.
    calls = defaultdict[tuple[str, int], dict[int, list[int]]](dict)
    genes, numbers = list(map(gene_of, names)), found["query"].tolist()
    sites = np.c_[found["genome"], np.where(marked["split"], -1, places)]
    for row, (genome, place) in enumerate(sites.tolist()):
        calls[genes[numbers[row]], genome].setdefault(place, []).append(row)
    marked_rows = {mark: set(np.flatnonzero(each).tolist()) for mark, each in marked.items()}

    def written(call: list[int]) -> str:
        alleles = "/".join(allele_of(names[at]) for at in sorted({numbers[row] for row in call}))
        marks = [mark for mark, some in marked_rows.items() if not some.isdisjoint(call)]
        return f"{alleles} ({', '.join(marks)})" if marks else alleles

    genomes = len(engine.catalog.genomes)
    cells = {gene: np.full(genomes, "", object) for gene in sorted({gene for gene, _ in calls})}
    for (gene, genome), some in calls.items():
        cells[gene][genome] = "; ".join(map(written, some.values()))
    if "genome" in cells:
        cells["genome_gene"] = cells.pop("genome")
    return rows.from_columns(genome=np.arange(genomes), **cells)
