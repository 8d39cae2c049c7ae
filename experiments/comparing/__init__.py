"""Building, timing and sizing the contenders of one comparison."""
