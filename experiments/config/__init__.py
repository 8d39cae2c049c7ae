"""Config files, and the plain values that describe one comparison."""
