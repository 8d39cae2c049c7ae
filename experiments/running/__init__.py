"""Running the comparisons that a results folder lacks, here or on a cluster."""
