"""Checking a sample of answers against the text itself, and all of them against each other.

An answer is an int64 array: counts; rows of query, record, start and strand for locate, sorted;
or rows of query, start, end and count for MEMs.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np
import xxhash

from experiments.checking import naive
from experiments.config.specs import WorkloadSpec
from experiments.data.collection import COMPLEMENT, Collection
from indexes.jit import Span

SAMPLED_PATTERNS = 32
# A query takes up to one probe for each symbol, so fewer are checked.
_SAMPLED_MEM_SYMBOLS = 3000

Check = Callable[[Span], bool]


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
        reach[start:], last = end, (start, end)
    ends = np.maximum(reach + 1, np.arange(len(reach)) + min_length).tolist()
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
            claims += own
        return text.count([piece for piece, _ in claims]).tolist() == [n for _, n in claims]

    return check


def naive_check(
    collection: Collection, spec: WorkloadSpec, patterns: list[bytes], random: np.random.Generator
) -> tuple[int, Check]:
    """How many patterns are checked, and the check."""
    text = _Text(collection, spec.both_strands)
    sample = [number for number in sample_of(len(patterns), random) if patterns[number]]
    if spec.query == "mems":
        before = np.cumsum([0] + [len(patterns[number]) for number in sample[:-1]])
        sample = sample[: np.count_nonzero(before < _SAMPLED_MEM_SYMBOLS)]
        return len(sample), _mem_check(text, patterns, sample, spec.min_length or 1)
    if spec.query == "locate":
        return len(sample), lambda rows: np.array_equal(
            rows[np.isin(rows[:, 0], sample)], text.locate(patterns, sample)
        )
    chosen = [patterns[number] for number in sample]
    return counts_check(len(patterns), sample, lambda: text.count(chosen))


def counts_check(size: int, sample: list[int], counts: Callable[[], Span]) -> tuple[int, Check]:
    def check(answer: Span) -> bool:
        return len(answer) == size and np.array_equal(answer[sample], counts())

    return len(sample), check


def dissenters(checksums: dict[str, str]) -> list[str]:
    """Those whose answer is not that of more than half."""
    votes = Counter(checksums.values())
    return [name for name, value in checksums.items() if 2 * votes[value] <= len(checksums)]
