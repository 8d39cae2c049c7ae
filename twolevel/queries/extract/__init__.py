"""Reading records back out of an index."""
