"""Structures over the runs of a BWT, from which the parse's backends are made."""
