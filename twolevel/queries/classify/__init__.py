"""Classifying reads in a tree of labels that is given with the question.

docs/reference/classification.md defines the rule. `matches` finds what is evidence, `pieces` cuts
it up, `holders` finds the genomes of each piece, and `weighing` calls.
"""
