"""The naive reference that all tests compare with."""

import numpy as np


def suffix_array(text):
    text = list(text)
    return np.array(sorted(range(len(text)), key=lambda start: text[start:]), np.int64)


def bwt(text):
    return np.asarray(text)[suffix_array(text) - 1]


def normalise(sequence, alphabet, unknown=b"N"):
    sequence = sequence.encode() if isinstance(sequence, str) else bytes(sequence)
    if alphabet == "bytes":
        return sequence
    sequence = sequence.upper()
    if alphabet == "protein":
        return sequence
    return bytes(s if s in b"ACGT" else unknown[0] for s in sequence.replace(b"U", b"T"))


def reverse_complement(sequence):
    return sequence.translate(bytes.maketrans(b"ACGT", b"TGCA"))[::-1]


class Collection:
    def __init__(self, records, alphabet="dna", both_strands=False):
        self.records = [normalise(record, alphabet) for record in records]
        self.alphabet = alphabet
        self.both_strands = both_strands

    def locate(self, pattern):
        """Sorted (record, start, strand), the forward strand first."""
        pattern = normalise(pattern, self.alphabet, unknown=b"?")
        strands = [(1, pattern)] + [(-1, reverse_complement(pattern))] * self.both_strands
        hits = []
        for strand, sought in strands if pattern else []:
            for number, record in enumerate(self.records):
                start = record.find(sought)
                while start >= 0:
                    hits.append((number, start, strand))
                    start = record.find(sought, start + 1)
        return sorted(hits, key=lambda hit: (hit[0], hit[1], -hit[2]))

    def count(self, pattern):
        return len(self.locate(pattern))

    def occurs(self, pattern):
        pattern = normalise(pattern, self.alphabet, unknown=b"?")
        sought = [pattern] + [reverse_complement(pattern)] * self.both_strands
        return any(each in record for each in sought for record in self.records)

    def mems(self, query, min_length):
        """(start, end, count) of each substring that occurs and cannot be extended."""
        found, end = [], 0
        for start in range(len(query)):
            reached, end = end, max(end, start)
            while end < len(query) and self.occurs(query[start : end + 1]):
                end += 1
            if end > reached and end - start >= min_length:
                found.append((start, end, self.count(query[start:end])))
        return found
