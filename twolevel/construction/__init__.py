"""Building an index from the dictionary and the parse alone (Boucher et al.)."""
