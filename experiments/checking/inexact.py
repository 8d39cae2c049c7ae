"""Hits with mismatches or edits, from their definitions.

A hit with at most k differences holds one of the pattern's k + 1 pieces exactly. So a scan finds
the pieces, and the text round them is compared with the pattern.
"""

import numpy as np

from experiments.checking import naive
from experiments.data.collection import COMPLEMENT, Collection
from indexes.bwt.runs import prefix_sums
from indexes.jit import Span, kernel

_COMPLEMENT = np.frombuffer(COMPLEMENT, np.uint8)


@kernel
def _edit_distances(letters: Span, bounds: Span, pattern: Span, column: Span, least: Span) -> None:
    """Sellers: for each letter, the least distance to a substring of its region that ends there."""
    for region in range(len(bounds) - 1):
        for row in range(len(column)):
            column[row] = row
        for at in range(bounds[region], bounds[region + 1]):
            diagonal = 0
            for row in range(1, len(column)):
                substituted = diagonal + (pattern[row - 1] != letters[at])
                diagonal = column[row]
                column[row] = min(substituted, min(diagonal, column[row - 1]) + 1)
            least[at] = column[len(pattern)]


def _candidates(collection: Collection, pattern: Span, most: int) -> tuple[Span, Span, Span]:
    """Where the pattern would start, for each piece that occurs, and the segment that holds it."""
    cuts = np.linspace(0, len(pattern), most + 2).astype(np.int64)
    pieces = np.split(pattern, cuts[1:-1])
    piece, position = naive.find(collection.letters, collection.bounds, pieces).T
    starts, ends = collection.segments
    segment = np.searchsorted(starts, position, side="right") - 1
    return position - cuts[piece], starts[segment], ends[segment]


def _with_mismatches(collection: Collection, pattern: Span, most: int) -> tuple[Span, Span]:
    start, low, high = _candidates(collection, pattern, most)
    start = np.unique(start[(low <= start) & (start + len(pattern) <= high)])
    distance = np.zeros(len(start), np.int64)
    for offset, letter in enumerate(pattern):
        distance += collection.letters[start + offset] != letter
    return start[distance <= most], distance[distance <= most]


def _regions(collection: Collection, pattern: Span, most: int) -> tuple[Span, Span]:
    """The positions of the text that could be in a hit, and the bounds of their regions."""
    start, low, high = _candidates(collection, pattern, most)
    first, end = np.maximum(start - most, low), np.minimum(start + len(pattern) + most, high)
    order = np.argsort(first)
    first, low, reach = first[order], low[order], np.maximum.accumulate(end[order])
    opens = np.ones(len(first), bool)
    opens[1:] = (first[1:] > reach[:-1]) | (low[1:] != low[:-1])
    first, end = first[opens], reach[np.roll(opens, -1)]
    bounds = prefix_sums(end - first)
    return np.repeat(first - bounds[:-1], end - first) + np.arange(bounds[-1]), bounds


def _with_edits(collection: Collection, pattern: Span, most: int, strand: int) -> tuple[Span, Span]:
    """The last letter of each local minimum, in the direction of its strand."""
    positions, bounds = _regions(collection, _on_strand(pattern, strand), most)
    letters = _on_strand(collection.letters[positions], strand)
    if strand == -1:
        positions, bounds = positions[::-1], bounds[-1] - bounds[::-1]
    least = np.empty(len(letters), np.int64)
    _edit_distances(letters, bounds, pattern, np.empty(len(pattern) + 1, np.int64), least)
    # A wall before each region and after the last, and then one value for each plateau.
    values, positions = np.insert(least, bounds, len(pattern)), np.insert(positions, bounds, -1)
    last = np.flatnonzero(np.diff(values, append=-1))
    before, own, after = values[last[:-2]], values[last[1:-1]], values[last[2:]]
    hits = last[1:-1][(own <= most) & (own < before) & (own < after)]
    return positions[hits], values[hits]


def _on_strand(letters: Span, strand: int) -> Span:
    return letters if strand == 1 else _COMPLEMENT[letters[::-1]]


def find(collection: Collection, pattern: bytes, mismatches: int, edits: int, strand: int) -> Span:
    """Rows of record, position and distance. The position is that of the pattern's last letter."""
    letters = np.frombuffer(pattern, np.uint8)
    if edits:
        position, distance = _with_edits(collection, letters, edits, strand)
    else:
        position, distance = _with_mismatches(collection, _on_strand(letters, strand), mismatches)
        position += (len(pattern) - 1) * (strand == 1)
    record = np.searchsorted(collection.bounds, position, side="right") - 1
    return np.stack([record, position - collection.bounds[record], distance], axis=1)
