"""Succinct structures: bitvectors, codes, the RLFM-index and the parse backends."""
