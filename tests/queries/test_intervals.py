"""`interval`, `extend`, `bwt` and `parse` against a plain suffix array, and their how-to."""

import bisect
import itertools
import random
import re
from pathlib import Path

import numpy as np
import pytest
from updates import build_folder

from twolevel import Index, OptionError, blocks

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/how-to/own-search.md").read_text("utf-8")
SEPARATOR, END = -1, -2

CASES = [
    (b"ACGT", {}),
    (b"ACGTACGTN", {}),
    (b"AAAAAAAC", {"both_strands": False}),
    (b"ACGTN", {"samples": "dense"}),
    (b"ACGTN", {"phrases": "fingerprint"}),
    (b"ACDEFWY*", {"alphabet": "protein"}),
    (b"\0$#a-\xff", {"alphabet": "bytes"}),
]


def reverse_complement(letters):
    return letters.translate(bytes.maketrans(b"ACGT", b"TGCA"))[::-1]


def similar(rng, letters, count, length, changes=3):
    root, records = rng.choices(letters, k=length), []
    for _ in range(count):
        record = list(root)
        for _ in range(changes):
            record[rng.randrange(length)] = rng.choice(letters)
        records.append(bytes(record))
    return records


@pytest.fixture(params=CASES, ids=lambda case: f"{case[0]} {case[1]}")
def case(request):
    letters, options = request.param
    records = [letters[:1], *similar(random.Random(0), letters, 5, 120), b"", letters[::-1]]
    options = {"alphabet": "dna", "window": 2, "modulus": 3} | options
    index = Index.from_sequences(records, **options)
    segments = b"N".join(records).split(b"N")
    if index.stats()["both_strands"]:
        segments += map(reverse_complement, segments[::-1])
    text = [symbol for segment in segments if segment for symbol in (SEPARATOR, *segment)]
    return index, records, options, [*text, SEPARATOR, END]


@pytest.mark.bounds
def test_intervals_and_the_bwt_are_those_of_the_suffix_array(case):
    index, _, _, text = case
    order = sorted(range(len(text)), key=lambda at: text[at:])
    suffixes = [text[at:] for at in order]
    runs = index.bwt()
    assert (np.repeat(runs.symbols, runs.lengths) - 2).tolist() == [text[at - 1] for at in order]
    assert np.diff(runs.symbols).all() and runs.checked().count == index.stats()["r"]

    rng, letters = random.Random(1), sorted(set(text) - {SEPARATOR, END})
    assert index.interval("") == (0, len(text))
    for _ in range(200):
        at = rng.randrange(len(text) - 1)
        pattern = [rng.choice(letters), *text[at : at + rng.randrange(8)]]
        rows = bisect.bisect_left(suffixes, pattern), bisect.bisect(suffixes, [*pattern, 999])
        interval = index.interval("")
        for symbol in reversed(pattern):
            interval = index.extend(interval, symbol)
        assert interval == rows
        if min(pattern) >= 0:
            assert index.interval(bytes(pattern)) == rows
            assert index.extend(index.interval(bytes(pattern[1:])), bytes(pattern[:1])) == rows
            assert rows[1] - rows[0] == index.count(bytes(pattern))


def test_the_parse_is_a_fresh_ones_and_each_phrase_lies_at_its_place(case):
    index, records, options, _ = case
    parse = index.parse()
    options = {key: value for key, value in options.items() if key not in ("samples", "phrases")}
    fresh = blocks.PlainParse.from_sequences(records, **options)
    for field in ("phrases", "letters", "starts", "places"):
        assert np.array_equal(getattr(parse, field), getattr(fresh, field)), field

    *places, _, _ = parse.places.tolist()
    assert parse.places[-2:].tolist() == [(-1, -1, -1, -1)] * 2
    covered = set()
    for phrase, (record, start, end, strand) in zip(parse.phrases[:-2], places, strict=True):
        spelled = parse.letters[parse.starts[phrase] : parse.starts[phrase + 1]]
        there = records[record][start:end]
        there = there if strand == 1 else reverse_complement(there)
        assert bytes(spelled[spelled >= 0].tolist()) == there
        covered |= {(record, at, strand) for at in range(start, end)}
    known = sum(len(record) - record.count(b"N") for record in records)
    assert len(covered) == known * (1 + index.stats()["both_strands"])


@pytest.mark.parametrize("path", ["v1/dna.tli", "v2/both-strands.tli", "v3/protein.tli"])
def test_indexes_of_released_formats_open_their_insides(path):
    index = Index.load(ROOT / "tests/formats" / path)
    stats, pattern = index.stats(), index.extract(0)[:9].replace(b"N", b"A")
    low, high = index.interval(pattern)
    assert high - low == index.count(pattern)
    assert (index.bwt().rows, index.bwt().count) == (stats["n"], stats["r"])
    assert index.parse().places["end"].max() <= index.lengths.max()


def test_shards_have_no_one_text(tmp_path):
    build_folder(tmp_path, ["GATTACA", "CATTAGA"], 7)
    shards = Index.load(tmp_path)
    for call in (shards.bwt, shards.parse, lambda: shards.interval("A")):
        with pytest.raises(OptionError, match=r"Index\.merge"):
            call()
    assert Index.merge([shards]).interval("") == (0, 34)


def test_queries_are_folded_and_bad_arguments_are_errors():
    index = Index.from_sequences(["GATTACAGATTNNACA"])
    everything = _, rows = index.interval("")
    assert index.interval("ga-uu") == index.interval("GATT")
    for unknown in ("N", "?", 0, 255):
        assert len(set(index.extend(everything, unknown))) == 1
    for interval in [(-1, 2), (3, 2), (0, rows + 1), (0, 2**70), (0.0, 1), (None, 1)]:
        with pytest.raises(OptionError, match="interval"):
            index.extend(interval, "A")
    for symbol in (256, -3, 2**70, "", "AC", "é", "R"):
        with pytest.raises(OptionError, match=r"symbol|IUPAC"):
            index.extend(everything, symbol)
    with pytest.raises(OptionError, match="IUPAC"):
        index.interval("GAYT")


def brute_multi_mums(genomes, min_length):
    """`genomes` are lists of records."""
    records = [(number, record) for number, genome in enumerate(genomes) for record in genome]

    def hits_of(piece):
        return sorted(
            (number, found.start(), strand)
            for number, (_, record) in enumerate(records)
            for strand, sought in [(1, piece), (-1, reverse_complement(piece))]
            for found in re.finditer(b"(?=%b)" % sought, record)
            if b"N" not in piece
        )

    for record in genomes[0]:
        for start, end in itertools.combinations(range(len(record) + 1), 2):
            hits = hits_of(piece := record[start:end]) if end - start >= min_length else []
            if [records[hit[0]][0] for hit in hits] == list(range(len(genomes))):
                longer = [record[start - 1 : end] if start else b"N", record[start : end + 1]]
                if all(each == piece or len(hits_of(each)) < len(hits) for each in longer):
                    yield end - start, hits


def test_the_how_to_finds_the_multi_mums_that_brute_force_does():
    page = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], page)
    rng, found = random.Random(0), 0
    for _ in range(25):
        genomes = []
        for record in similar(rng, b"ACGT" * 9 + b"N", rng.randint(1, 4), 45, changes=2):
            cut = rng.randrange(1, len(record))
            genomes.append([record[:cut], rng.choice([bytes, reverse_complement])(record[cut:])])
        named = [(f"{g}#{n}", each) for g, own in enumerate(genomes) for n, each in enumerate(own)]
        index = Index.from_sequences(named, alphabet="dna", genomes="pansn")
        min_length = rng.randint(1, 7)
        expected = list(brute_multi_mums(genomes, min_length))
        assert list(page["multi_mums"](index, min_length)) == expected
        found += len(expected)
    assert found > 50

    shown = Index.from_sequences(re.findall(r'"[abc]": "([ACGT]+)"', PAGE))
    assert "".join(f"{each}\n" for each in page["multi_mums"](shown, 8)) in PAGE
