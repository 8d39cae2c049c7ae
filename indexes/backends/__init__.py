"""Indexes for the parse, behind the one interface of `protocol.Backend`."""
