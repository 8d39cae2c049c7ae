"""The naive reference for inexact searches, from the definitions in docs/reference/python.md."""

import re
from collections import Counter

import naive
import numpy as np


def _costs(collection, pattern, degenerate):
    """For each letter of the pattern and each byte, 0 if they match and else 1."""
    places = naive.accepted(pattern, collection.alphabet, degenerate)
    costs = np.ones((len(places), 256), np.int64)
    for row, symbols in zip(costs, places, strict=True):
        row[list(symbols)] = 0
    return costs


def _with_mismatches(costs, text, most):
    windows = len(text) - len(costs) + 1
    if windows > 0:
        distances = sum(row[text[at : at + windows]] for at, row in enumerate(costs))
        for start in np.flatnonzero(distances <= most).tolist():
            yield start, start + len(costs), int(distances[start])


def _last_row(costs, text, first_row):
    row, places = first_row, np.arange(len(text) + 1)
    for cost in costs:
        row = np.append(row[0] + 1, np.minimum(row[:-1] + cost[text], row[1:] + 1))
        row = np.minimum.accumulate(row - places) + places
    return row.tolist()


def _with_edits(costs, text, most):
    least = [*_last_row(costs, text, np.zeros(len(text) + 1, np.int64)), len(costs) + 1]
    falling = False
    for end in range(1, len(text) + 1):
        falling = falling if least[end] == least[end - 1] else least[end] < least[end - 1]
        if falling and least[end + 1] > least[end] <= most:
            before = text[:end][::-1][: len(costs) + most]
            by_length = _last_row(costs[::-1], before, np.arange(len(before) + 1))
            yield end - by_length.index(least[end]), end, least[end]


def search(collection, pattern, mismatches=0, edits=0, degenerate=False):
    """(record, start, end, strand, distance), by record, start, strand (forward first) and end."""
    costs, hits = _costs(collection, pattern, degenerate), []
    scan = _with_edits if edits else _with_mismatches
    known = re.compile(b"[ACGT]+" if collection.alphabet == "dna" else b"(?s).+")
    for number, record in enumerate(collection.records if len(costs) else []):
        for strand in [1, -1][: 1 + collection.both_strands]:
            for segment in known.finditer(
                record if strand > 0 else naive.reverse_complement(record)
            ):
                text = np.frombuffer(segment[0], np.uint8)
                for start, end, distance in scan(costs, text, mismatches + edits):
                    start, end = segment.start() + start, segment.start() + end
                    if strand < 0:
                        start, end = len(record) - end, len(record) - start
                    hits.append((number, start, end, strand, distance))
    return sorted(hits, key=lambda hit: (hit[0], hit[1], -hit[3], hit[2]))


def variants_of(collection, hits):
    """(sequence, distance, count), the most frequent first, then by distance and sequence."""
    counts = Counter()
    for record, start, end, strand, distance in hits:
        found = collection.records[record][start:end]
        counts[found if strand > 0 else naive.reverse_complement(found), distance] += 1
    rows = [(*variant, count) for variant, count in counts.items()]
    return sorted(rows, key=lambda row: (-row[2], row[1], row[0]))


def variants(collection, pattern, mismatches=0, degenerate=False):
    return variants_of(collection, search(collection, pattern, mismatches, 0, degenerate))
