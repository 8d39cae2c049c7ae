"""Checking a sample of answers against the text itself, and all of them against each other.

An answer is an int64 array: counts; rows of query, record, start and strand for locate, sorted;
rows of query, record, start, end, strand and distance for inexact hits, sorted; or rows of query,
start, end and count for MEMs.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xxhash

from experiments.checking import inexact, naive
from experiments.config.specs import WorkloadSpec
from experiments.data.collection import COMPLEMENT, Collection
from indexes.jit import Span

SAMPLED_PATTERNS = 32
# A query takes up to one probe for each symbol, so fewer are checked.
_SAMPLED_MEM_SYMBOLS = 3000
# Each takes a scan of its own.
_SAMPLED_INEXACT_PATTERNS = 3


class Check(NamedTuple):
    sample: list[int]  # The queries that it covers.
    agrees: Callable[[Span], bool]

    def finds_some(self, answer: Span) -> bool:
        found = np.isin(answer[:, 0], self.sample) if answer.ndim > 1 else answer[self.sample]
        return bool(found.any())


def as_rows(found: np.ndarray) -> Span:
    """From one of the index's structured arrays."""
    return np.stack([found[name].astype(np.int64) for name in found.dtype.names or ()], axis=1)


def sorted_rows(rows: Span) -> Span:
    if not len(rows):
        return rows
    least, sizes = rows.min(axis=0), np.ptp(rows, axis=0) + 1
    if np.prod(sizes, dtype=float) >= 2**62:
        return rows[np.lexsort(rows.T[::-1])]
    keys = np.sort(np.ravel_multi_index(tuple((rows - least).T), sizes))
    return np.stack(np.unravel_index(keys, sizes), axis=1) + least


# What a peer with its own rule for edits reports. Its search schemes need not agree on it.
LEAST_DISTANCES = "least distances"


def least_distances(hits: Span) -> Span:
    """Rows of query, record and its least distance, for a peer with its own rule for edits."""
    rows = sorted_rows(hits[:, [0, 1, -1]])
    return rows[np.diff(rows[:, :2], axis=0, prepend=-1).any(axis=1)]


def checksum(answer: Span) -> str:
    return xxhash.xxh3_64_hexdigest(np.ascontiguousarray(answer, "<i8").ravel().data)


def sample_of(size: int, random: np.random.Generator) -> list[int]:
    return sorted(random.choice(size, min(size, SAMPLED_PATTERNS), replace=False).tolist())


class _Text:
    def __init__(self, collection: Collection, both_strands: bool) -> None:
        self.collection = collection
        self.strands = (1, -1) if both_strands else (1,)

    def _probes(self, patterns: list[bytes]) -> list[Span]:
        """Each pattern, for each strand in turn. A folded text of DNA holds no "?"."""
        if self.collection.alphabet == "dna":
            patterns = [pattern.replace(b"N", b"?") for pattern in patterns]
        return [
            np.frombuffer(each if strand == 1 else each.translate(COMPLEMENT)[::-1], np.uint8)
            for each in patterns
            for strand in self.strands
        ]

    def count(self, patterns: list[bytes]) -> Span:
        text, records = self.collection.letters, self.collection.bounds
        counts = naive.count(text, records, self._probes(patterns))
        return counts.reshape(-1, len(self.strands)).sum(axis=1)

    def locate(self, patterns: list[bytes], sample: list[int]) -> Span:
        text, records = self.collection.letters, self.collection.bounds
        probe, position = naive.find(text, records, self._probes([patterns[i] for i in sample])).T
        member, strand = np.divmod(probe, len(self.strands))
        record = np.searchsorted(records, position, side="right") - 1
        query = np.array(sample, np.int64)[member]
        return sorted_rows(np.stack([query, record, position - records[record], 1 - 2 * strand], 1))


def _claims(query: bytes, mems: list[list[int]], min_length: int) -> list[tuple[bytes, int]] | None:
    """Substrings with the counts that they have if and only if these are the query's long MEMs.

    From each start, the shortest string of at least `min_length` that no MEM holds must be absent.
    """
    claims, reach, last = [], np.zeros(len(query) + 1, np.int64), (-1, -1)
    for start, end, count in mems:
        if not (last[0] < start <= end - min_length and last[1] < end <= len(query) and count > 0):
            return None
        claims.append((query[start:end], count))
        reach[start], last = end, (start, end)
    ends = np.maximum(np.maximum.accumulate(reach) + 1, np.arange(len(reach)) + min_length).tolist()
    # Of the strings with one end, the shortest decides.
    shortest = {end: start for start, end in enumerate(ends) if end <= len(query)}
    return claims + [(query[start:end], 0) for end, start in shortest.items()]


def _mem_check(text: _Text, queries: list[bytes], sample: list[int], min_length: int) -> Check:
    def check(answer: Span) -> bool:
        claims: list[tuple[bytes, int]] = []
        for number in sample:
            own = _claims(queries[number], answer[answer[:, 0] == number, 1:].tolist(), min_length)
            if own is None:
                return False
            # Of a long query, evenly spread claims.
            claims += own[:: len(own) // _SAMPLED_MEM_SYMBOLS + 1]
        return text.count([piece for piece, _ in claims]).tolist() == [n for _, n in claims]

    return Check(sample, check)


def _sound_and_has_exact_hits(found: Span, expected: Span) -> bool:
    """For least distances. Move-rb omits hits in which the pattern overhangs a segment's end."""
    given, true = ({(q, record): d for q, record, d in rows.tolist()} for rows in (found, expected))
    sound = all(place in true and true[place] <= distance for place, distance in given.items())
    return sound and all(given.get(place) == 0 for place, distance in true.items() if not distance)


def _inexact_check(
    text: _Text, spec: WorkloadSpec, patterns: list[bytes], sample: list[int]
) -> Check:
    @functools.cache
    def expected() -> Span:
        """Rows of query, record, the position of the pattern's last letter, strand and distance."""
        rows = []
        for query, strand in itertools.product(sample, text.strands):
            hits = inexact.find(
                text.collection, patterns[query], spec.mismatches, spec.edits, strand
            )
            rows.append(np.insert(hits, [0, 2], [query, strand], axis=1))
        return sorted_rows(np.concatenate(rows))

    def check(answer: Span) -> bool:
        hits = answer[np.isin(answer[:, 0], sample)]
        if hits.shape[1] == 3:
            return _sound_and_has_exact_hits(hits, least_distances(expected()))
        query, record, start, end, strand, distance = hits.T
        last = np.where(strand == 1, end - 1, start)
        found = sorted_rows(np.stack([query, record, last, strand, distance], axis=1))
        spans = abs(end - start - (spec.length or 0)) <= distance * bool(spec.edits)
        return bool(spans.all()) and np.array_equal(found, expected())

    if spec.query == "locate":
        return Check(sample, check)
    return counts_check(
        len(patterns),
        sample,
        lambda: np.bincount(expected()[:, 0], minlength=len(patterns))[sample],
    )


def naive_check(
    collection: Collection, spec: WorkloadSpec, patterns: list[bytes], random: np.random.Generator
) -> Check:
    text = _Text(collection, spec.both_strands)
    sample = [number for number in sample_of(len(patterns), random) if patterns[number]]
    if spec.inexact:
        return _inexact_check(text, spec, patterns, sample[:_SAMPLED_INEXACT_PATTERNS])
    if spec.query == "mems":
        before = np.cumsum([0] + [len(patterns[number]) for number in sample[:-1]])
        sample = sample[: np.count_nonzero(before < _SAMPLED_MEM_SYMBOLS)]
        return _mem_check(text, patterns, sample, spec.min_length or 1)
    if spec.query == "locate":
        hits = functools.cache(lambda: text.locate(patterns, sample))
        return Check(sample, lambda rows: np.array_equal(rows[np.isin(rows[:, 0], sample)], hits()))
    chosen = [patterns[number] for number in sample]
    return counts_check(len(patterns), sample, lambda: text.count(chosen))


def counts_check(size: int, sample: list[int], counts: Callable[[], Span]) -> Check:
    return Check(
        sample, lambda answer: len(answer) == size and np.array_equal(answer[sample], counts())
    )


def dissenters(checksums: dict[str, str]) -> list[str]:
    """Those whose answer is not that of more than half."""
    votes = Counter(checksums.values())
    return [name for name, value in checksums.items() if 2 * votes[value] <= len(checksums)]
