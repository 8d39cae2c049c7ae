"""Searching with mismatches, edits and IUPAC codes, at a cost that follows the distinct strings."""

from twolevel.queries.approximate.hits import MATCH, QUERY_MATCH, find_hits, stream_hits
from twolevel.queries.approximate.variants import Variants, count_inexact, find_variants
from twolevel.queries.tolerance import MAX_DIFFERENCES, Tolerance

__all__ = [
    "MATCH",
    "MAX_DIFFERENCES",
    "QUERY_MATCH",
    "Tolerance",
    "Variants",
    "count_inexact",
    "find_hits",
    "find_variants",
    "stream_hits",
]
