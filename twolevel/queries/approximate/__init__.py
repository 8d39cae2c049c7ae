"""Searching with mismatches, edits and IUPAC codes, at a cost that follows the distinct strings."""

from twolevel.queries.approximate.hits import MATCH, QUERY_MATCH, find_hits, stream_hits
from twolevel.queries.approximate.progress import Progress
from twolevel.queries.approximate.tolerance import MAX_DIFFERENCES, Tolerance
from twolevel.queries.approximate.variants import Variants, count_inexact, find_variants

__all__ = [
    "MATCH",
    "MAX_DIFFERENCES",
    "QUERY_MATCH",
    "Progress",
    "Tolerance",
    "Variants",
    "count_inexact",
    "find_hits",
    "find_variants",
    "stream_hits",
]
