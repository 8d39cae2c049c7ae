"""Searching with mismatches, edits and IUPAC codes, at a cost that follows the distinct strings."""

from twolevel.search.inexact.hits import MATCH, QUERY_MATCH, find_hits, stream_hits
from twolevel.search.inexact.tolerance import MAX_DIFFERENCES, Tolerance
from twolevel.search.inexact.variants import Variants, count_inexact, find_variants
from twolevel.search.inexact.watch import Progress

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
