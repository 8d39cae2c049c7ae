"""Local, gapped alignments of queries to every place in the collection that is like them."""
