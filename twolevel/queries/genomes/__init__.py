"""Which genomes hold a pattern."""
