"""The code behind `twolevel-experiments`: comparisons from a config, and the paper's figures."""
