"""What an index holds: its levels, the bridge between them, samples, records and genomes."""
