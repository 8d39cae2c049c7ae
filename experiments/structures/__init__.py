"""Structures that only experiments use: minimizer digests, and the table of k-tuples."""
