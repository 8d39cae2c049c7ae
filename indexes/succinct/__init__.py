"""Bit vectors, packed integers and sorted sets, with no knowledge of a BWT."""
