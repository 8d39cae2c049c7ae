"""The paper's one-level index on sequences of integers, with no parsing."""
