"""The naive reference that all tests compare with."""

import re

import numpy as np

CODES = dict(
    zip(b"RYSWKMBDHVIN", b"AG CT CG AT GT AC CGT AGT ACT ACG ACGT ACGT".split(), strict=True)
)


def suffix_array(text):
    text = list(text)
    return np.array(sorted(range(len(text)), key=lambda start: text[start:]), np.int64)


def bwt(text):
    return np.asarray(text)[suffix_array(text) - 1]


def without_gaps(sequence, alphabet):
    sequence = sequence.encode() if isinstance(sequence, str) else bytes(sequence)
    return sequence if alphabet == "bytes" else re.sub(rb"[-.~ \t\r\n]", b"", sequence)


def normalise(sequence, alphabet, unknown=b"N"):
    sequence = without_gaps(sequence, alphabet)
    if alphabet == "bytes":
        return sequence
    sequence = sequence.upper()
    if alphabet == "protein":
        return sequence
    return bytes(s if s in b"ACGT" else unknown[0] for s in sequence.replace(b"U", b"T"))


def accepted(pattern, alphabet, degenerate=False):
    """The symbols that each of a pattern's matches."""
    codes = {code: bases for code, bases in CODES.items() if degenerate or code != ord("N")}
    codes = codes if alphabet == "dna" else {}
    letters = [bytes([each]) for each in without_gaps(pattern, alphabet)]
    return [codes.get(each.upper()[0]) or normalise(each, alphabet, b"?") for each in letters]


def reverse_complement(sequence):
    return sequence.translate(bytes.maketrans(b"ACGT", b"TGCA"))[::-1]


def _starts(places, record):
    if max(map(len, places)) > 1:
        classes = b"".join(b"[%b]" % each for each in places)
        yield from (found.start() for found in re.finditer(b"(?=%b)" % classes, record))
        return
    sought, start = b"".join(places), -1
    while (start := record.find(sought, start + 1)) >= 0:
        yield start


class Collection:
    def __init__(self, records, alphabet="dna", both_strands=None):
        self.records = [normalise(record, alphabet) for record in records]
        self.alphabet = alphabet
        self.both_strands = alphabet == "dna" if both_strands is None else both_strands

    def locate(self, pattern):
        """Sorted (record, start, strand), the forward strand first."""
        places = accepted(pattern, self.alphabet)
        mirrored = list(map(reverse_complement, reversed(places)))
        strands = [(1, places)] + [(-1, mirrored)] * self.both_strands
        hits = []
        for strand, sought in strands if places else []:
            for number, record in enumerate(self.records):
                hits += [(number, start, strand) for start in _starts(sought, record)]
        return sorted(hits, key=lambda hit: (hit[0], hit[1], -hit[2]))

    def count(self, pattern):
        return len(self.locate(pattern))

    def occurs(self, pattern):
        pattern = normalise(pattern, self.alphabet, unknown=b"?")
        sought = [pattern] + [reverse_complement(pattern)] * self.both_strands
        return any(each in record for each in sought for record in self.records)

    def mems(self, query, min_length):
        """(start, end, count) of each substring that occurs and cannot be extended."""
        query, found, end = without_gaps(query, self.alphabet), [], 0
        for start in range(len(query)):
            reached, end = end, max(end, start)
            while end < len(query) and self.occurs(query[start : end + 1]):
                end += 1
            if end > reached and end - start >= min_length:
                found.append((start, end, self.count(query[start:end])))
        return found
