"""What long jobs share: threads, memory checks, progress, warnings and streams of rows."""
