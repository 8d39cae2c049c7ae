import itertools
import random
from pathlib import Path

import naive
import naive_inexact
import pytest
from cases import mutate, random_case, random_patterns

from twolevel import Index
from twolevel.index import data_of
from twolevel.model.patterns import Patterns
from twolevel.queries.approximate import backtracking, contexts, minima
from twolevel.queries.approximate.contexts import Monitor
from twolevel.queries.approximate.variants import count_inexact, find_variants
from twolevel.queries.locate.query import LocateApproximately
from twolevel.queries.tolerance import Tolerance

pytestmark = [pytest.mark.bounds, pytest.mark.filterwarnings("ignore::UserWarning")]

KINDS = {
    "reversed": {"both_strands": False},
    "both-strands": {},
    "one-way": {"both_strands": False, "mems": False},
}


def has_codes(patterns):
    return bool(set(b"".join(patterns).upper()) & set(b"RYSWKMBDHVI"))


def check(index, reference, patterns, threads=1, **options):
    patterns = [naive.without_gaps(each, reference.alphabet) for each in patterns]
    patterns = [each for each in patterns if len(each) > Tolerance(**options).most]
    tolerance = Tolerance(**options, codes=reference.alphabet == "dna" and has_codes(patterns))
    question = (data_of(index), Patterns.of(patterns), tolerance)
    expected = [naive_inexact.search(reference, pattern, **options) for pattern in patterns]
    assert count_inexact(*question, threads=threads).tolist() == list(map(len, expected))
    rows = [(query, *hit) for query, hits in enumerate(expected) for hit in hits]
    query = LocateApproximately(tolerance, block=len(rows) // 4 + 1, threads=threads)
    assert query.run(*question[:2]).tolist() == rows
    pieces = query.stream(*question[:2])
    assert [row for piece in pieces for row in piece.tolist()] == rows
    if not options.get("edits"):
        queries, (letters, bounds), distances, counts = find_variants(*question, threads=threads)
        sequences = [letters[start:end].tobytes() for start, end in itertools.pairwise(bounds)]
        assert list(zip(queries, sequences, distances, counts, strict=True)) == [
            (query, *variant)
            for query, hits in enumerate(expected)
            for variant in naive_inexact.variants_of(reference, hits)
        ]
    return rows


def indexed(records, **options):
    index = Index.from_sequences(records, alphabet="dna", **options)
    return index, naive.Collection(records, "dna", options.get("both_strands"))


def with_codes(rng, pattern):
    pattern = bytearray(pattern)
    for at in rng.choices(range(len(pattern)), k=rng.choice([0, 1, 4])):
        pattern[at] = rng.choice(b"RYSWKMBDHVNIryn")
    return bytes(pattern)


def similar_genomes(rng, length, count, changes):
    base = bytes(rng.choices(b"ACGT", k=length))
    return [mutate(rng, base, b"ACGTACGTN", rng.randint(0, changes)) for _ in range(count)]


def drawn(rng, records, length, changes):
    record = rng.choice(records)
    start = rng.randint(0, len(record) - length)
    return mutate(rng, record[start : start + length], b"ACGT", rng.randint(0, changes))


@pytest.mark.parametrize("seed", range(40))
def test_random_collections(seed):
    case = random_case(seed, mems=seed % 3 > 0)
    rng = case.rng
    for kind in ("mismatches", "edits"):
        most = rng.choice([kind == "edits", 1, 2, 2, 3, 5, 8])
        degenerate = case.reference.alphabet == "dna" and rng.random() < 0.5
        patterns = [each[:300] for each in random_patterns(case, 12) if len(each) > most]
        patterns = [with_codes(rng, each) if degenerate else each for each in patterns]
        check(case.index, case.reference, patterns, degenerate=degenerate, **{kind: most})


@pytest.mark.parametrize("seed", range(20))
def test_a_lone_count_with_one_mismatch(seed):
    case = random_case(seed)
    for pattern in (each[:300] for each in random_patterns(case, 20) if len(each.strip(b"-")) > 1):
        expected = naive_inexact.search(case.reference, pattern, mismatches=1)
        assert case.index.count(pattern, mismatches=1) == len(expected)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("length", [20, 70, 330])
def test_similar_genomes(kind, length):
    rng = random.Random(f"{kind} {length}")
    records = similar_genomes(rng, length + 40, 12 if length < 100 else 6, 5)
    index, reference = indexed(records, modulus=16, **KINDS[kind])
    for option, most in itertools.product(("mismatches", "edits"), (1, 2, 4)):
        patterns = [drawn(rng, records, length, most) for _ in range(3)]
        patterns.append(with_codes(rng, patterns[0]))
        check(index, reference, patterns, degenerate=True, **{option: most})


@pytest.mark.parametrize("kind", KINDS)
def test_every_short_pattern_in_repeats_and_at_ends(kind):
    records = ["CAAAAAAAAAAG", "GAAAAAAAAAAG", "AAAAAANACACACACACN", "ACCAACCAACC", "AATT", "C"]
    index, reference = indexed(records, **KINDS[kind])
    patterns = [bytes(each) for each in itertools.product(b"ACT", repeat=4)]
    for options in ({"edits": 1}, {"edits": 3}, {"mismatches": 2}):
        check(index, reference, patterns, **options)


def test_a_plateau_is_a_hit_only_if_the_distance_fell_to_it():
    index, reference = indexed(["C" + "A" * 500 + "G", "G" + "A" * 500 + "G"])
    assert check(index, reference, [b"CAAA"], edits=1) == [
        (0, 0, 0, 4, 1, 0),
        (0, 1, 498, 501, 1, 1),
    ]


def test_a_hit_may_end_at_an_unknown_symbol_but_not_cover_it():
    index, reference = indexed(["TTGATTACNTT", "GATNACA", "GAT", "TACA"])
    assert check(index, reference, [b"GATTACA"], edits=1) == [(0, 0, 2, 8, 1, 1)]
    assert check(index, reference, [b"GATTACN"], mismatches=1, degenerate=True) == []


def test_a_palindrome_hits_on_each_strand():
    index, reference = indexed(["TTGAATTCTT"], both_strands=True)
    hits = check(index, reference, [b"GAWWTC"], degenerate=True)
    assert hits == [(0, 0, 2, 8, 1, 0), (0, 0, 2, 8, -1, 0)]


@pytest.mark.parametrize("kind", KINDS)
def test_pauses_small_slices_and_threads_change_nothing(kind, monkeypatch):
    monkeypatch.setattr(backtracking, "_STEPS_IN_CALL", 40)
    monkeypatch.setattr(backtracking, "_BRANCHES_IN_CALL", 3)
    monkeypatch.setattr(backtracking, "_SYMBOLS_IN_CALL", 30)
    monkeypatch.setattr(minima, "_FIRST_ROOM", 16)
    monkeypatch.setattr(contexts, "MAX_HELD_BYTES", 20_000)
    rng = random.Random(kind)
    records = similar_genomes(rng, 80, 20, 5)
    patterns = [drawn(rng, records, 16, 2) for _ in range(40)]
    check(*indexed(records, **KINDS[kind]), patterns, mismatches=3, threads=2)
    check(*indexed(records, **KINDS[kind]), patterns, edits=2)


@pytest.mark.parametrize("option", ["mismatches", "edits"])
def test_a_limit_keeps_the_nearest_hits(option):
    rng = random.Random(option)
    records = similar_genomes(rng, 40, 30, 6)
    index, reference = indexed(records, both_strands=True)
    patterns = [drawn(rng, records, 20, 1) for _ in range(10)]
    everything = check(index, reference, patterns, **{option: 3})
    for limit in (0, 1, 9, 10**30):
        query = LocateApproximately(Tolerance(**{option: 3}), limit, sort=False)
        kept = query.run(data_of(index), Patterns.of(patterns)).tolist()
        assert len(set(kept)) == len(kept) and set(kept) <= set(everything)
        for query in range(len(patterns)):
            distances = [
                sorted(hit[-1] for hit in hits if hit[0] == query) for hits in (kept, everything)
            ]
            assert distances[0] == distances[1][:limit]


@pytest.mark.parametrize(
    ("name", "option"), [("dna", "edits"), ("both-strands", "edits"), ("protein", "mismatches")]
)
def test_indexes_of_format_1_and_their_backends(name, option):
    index = Index.load(Path(__file__).parents[2] / "formats" / "v1" / f"{name}.tli")
    records, stats = [index.extract(each) for each in range(len(index.names))], index.stats()
    reference = naive.Collection(records, stats["alphabet"], stats["both_strands"])
    longest = max(records, key=len)
    assert check(index, reference, [longest[:12], longest[-40:], longest[:400]], **{option: 2})


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("option", ["mismatches", "edits"])
def test_a_long_pattern_goes_mostly_by_phrases(kind, option, monkeypatch):
    genome = bytes(random.Random(0).choices(b"ACGT", k=20_000))
    index, _ = indexed([genome], modulus=16, **KINDS[kind])
    pattern, heard = genome[:7000] + b"N" + genome[7001:], []
    monkeypatch.setattr(Monitor, "add", lambda self, steps, patterns=0: heard.append(steps))
    hits = index.search_many([pattern], **{option: 1})
    assert hits.tolist() == [(0, 0, 0, len(genome), 1, 1)]
    assert 0 < sum(heard) < len(genome) // 20
