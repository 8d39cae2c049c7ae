"""Where a pattern occurs."""
