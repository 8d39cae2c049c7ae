"""Indexes of the text, which are searched a letter at a time."""
