"""The measurements behind two choices of the index: how it holds φ, and the text's BWT."""
