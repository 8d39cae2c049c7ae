"""Answers as lines of text, and as data frames."""
