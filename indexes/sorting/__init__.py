"""Sorting integers, strings and suffixes."""
