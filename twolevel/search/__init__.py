"""The queries: count, locate, extract and maximal exact matches."""
