"""Searching with mismatches, edits and IUPAC codes, at a cost that follows the distinct strings."""
