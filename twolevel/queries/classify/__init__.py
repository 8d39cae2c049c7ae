"""Classifying reads in a tree of labels, by the rule of docs/reference/classification.md."""
