"""Classifying reads by their MEMs, in a tree of labels that is given with the question."""
