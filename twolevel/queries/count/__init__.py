"""Counting, which is the two-level backward search itself."""
