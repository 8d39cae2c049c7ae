"""Whether the answers are right, by means that share no code with the index."""
