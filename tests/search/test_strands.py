"""One dictionary for both strands, where a string and its mirror are hardest to tell apart."""

import itertools
import random
from collections import Counter

import naive
import naive_inexact
import numpy as np
import pytest
from cases import mutate
from naive import reverse_complement as mirror

from indexes.bwt.colex_runs import ColexRuns
from parsing.long_phrases import MOST_PLACES, SPAN
from twolevel import Index
from twolevel.index import data_of
from twolevel.model import patterns as patterns_module
from twolevel.model.patterns import Patterns
from twolevel.queries.locate import scanning
from twolevel.queries.locate.occurrences import Occurrences
from twolevel.queries.mems.finding import find_mems
from twolevel.queries.mems.rounds import ALGORITHMS
from twolevel.search import backward
from twolevel.search.backward import count_patterns
from twolevel.search.matches import PARSE_ROWS, PLACED
from twolevel.search.state import StepCounts

pytestmark = [pytest.mark.bounds, pytest.mark.filterwarnings("ignore")]

# The sets have triggers that are their own mirrors, and the last makes phrases that are long.
PARSINGS = [
    {},
    {"window": 4, "modulus": 12},
    {"window": 7, "modulus": 200},
    {"triggers": ["GATC", "AACC", "GGTT"]},
    {"triggers": ["GAATTC"]},
]


def bases(rng, length):
    return bytes(rng.choices(b"ACGT", k=length))


def awkward_records(rng):
    genome, half, arm = bases(rng, 900), bases(rng, 130), bases(rng, 200)
    records = [
        genome,
        mirror(genome),
        mutate(rng, genome, b"ACGT", 4),
        mirror(mutate(rng, genome, b"ACGT", 4)),
        genome[:300] + b"N" * 40 + genome[340:700] + b"N" + genome[701:],
        arm + mirror(arm),
        b"CAGAATTCGATC" + half + mirror(half) + b"GATCGAATTCTT",
        b"GATCGATC" + half[:40] + b"GAATTC" + mirror(half[:40]) + b"GAATTC",
        b"GAATTC",
        b"AT" * 90,
        b"A" * 170 + half + bases(rng, 13) * 20,
        b"NNNN",
    ]
    rng.shuffle(records)
    return {f"r{number}": record for number, record in enumerate(records)}


def patterns_of(rng, records, count):
    patterns = []
    for _ in range(count):
        record, length = rng.choice(records), rng.choice([6, 14, 50, SPAN, 150, 280, 700])
        start = rng.randint(0, max(len(record) - length, 0))
        pattern = mutate(rng, record[start : start + length], b"ACGT", rng.choice([0, 0, 0, 1, 2]))
        patterns.append(mirror(pattern) if rng.random() < 0.5 else pattern)
    return patterns + records


def check_every_job(index, reference, patterns):
    """Of those that occur and are no repeats, so that a scan says all that the jobs should."""
    unique = [
        each
        for each in patterns
        if len(set(zip(*(each[at:] for at in range(8)), strict=False))) > 0.98 * len(each) - 8
    ]
    places = {each: hits for each in unique if (hits := reference.locate(each))}
    assert places
    for pattern, hits in places.items():
        holders = {record for record, _, _ in hits}
        rows = index.align([pattern], min_identity=100, min_coverage=100)
        rows = rows[rows["unknown"] == 0]
        assert {(row["record"], row["start"]) for row in rows} == {hit[:2] for hit in hits}

        by_genome = index.mutations([pattern], by_genome=True)
        changes = sum(by_genome[kind] for kind in ("substitutions", "insertions", "deletions"))
        is_intact = (by_genome["compared"] == len(pattern)) & (changes == 0)
        assert set(by_genome["genome"][is_intact].tolist()) == holders

        assay = {"ends": (pattern[:25], mirror(pattern[-25:]))}
        products = index.check_assays(assay, mismatches=0, products=True)
        assert {(row["record"], row["start"]) for row in products} >= {hit[:2] for hit in hits}

        groups = {name: str(number in holders) for number, name in enumerate(index.names)}
        labels = index.classify([pattern, mirror(pattern)], groups=groups)["label"].tolist()
        assert labels[0] == labels[1] and labels[0] in ("True", "root")


def check_every_query(index, records, rng, monkeypatch):
    reference, patterns = naive.Collection(records), patterns_of(rng, records, 60)
    assert data_of(index).forward.parser.dictionary.mirrors.count
    assert [index.extract(name) for name in index.names] == records
    for number, record in enumerate(records):
        start, end = sorted(rng.choices(range(len(record) + 1), k=2))
        assert index.extract(number, start, end) == record[start:end]

    hits = [(query, *hit) for query, each in enumerate(patterns) for hit in reference.locate(each)]
    counts = np.bincount([hit[0] for hit in hits], minlength=len(patterns)).tolist()
    assert index.count_many(patterns).tolist() == list(map(index.count, patterns)) == counts
    assert index.locate_many(patterns).tolist() == hits
    with monkeypatch.context() as patch:
        patch.setattr(scanning, "_cost", lambda *_: -(10**9))
        short = Patterns.of([each for each in patterns if len(each) < SPAN])
        assert len(Occurrences.find(data_of(index), short, None, 1).places)
        assert index.locate_many(patterns).tolist() == hits
    by_genome = index.count_by_genome(patterns)[["query", "genome", "count"]].tolist()
    assert by_genome == [(*key, count) for key, count in Counter(hit[:2] for hit in hits).items()]

    check_every_job(index, reference, [each for each in patterns if len(each) >= SPAN][:12])

    queries = patterns[:20] + [a + b for a, b in itertools.pairwise(patterns[20:26])]
    mems = [(query, *mem) for query, each in enumerate(queries) for mem in reference.mems(each, 12)]
    for algorithm in ("auto", *ALGORITHMS):
        assert index.mems_many(queries, 12, algorithm=algorithm).tolist() == mems
    for pattern in [each for each in patterns if len(each) > 12][:4]:
        for tolerance in ({"mismatches": 2}, {"edits": 1}):
            expected = naive_inexact.search(reference, pattern, **tolerance)
            assert index.search(pattern, **tolerance).tolist() == expected


@pytest.mark.parametrize("seed", range(2 * len(PARSINGS)))
def test_every_query_before_and_after_updates(seed, monkeypatch, tmp_path):
    rng, parsing = random.Random(seed), PARSINGS[seed % len(PARSINGS)]
    records = awkward_records(rng)
    names = list(records)
    index = Index.from_sequences(records, **parsing)
    if seed >= len(PARSINGS):
        parts = [{name: records[name] for name in some} for some in (names[:5], names[5:])]
        parts.insert(1, {"gone": mirror(records[names[0]]) + bases(rng, 300)})
        merged = Index.merge([Index.from_sequences(part, **parsing) for part in parts])
        merged.without(["gone"]).save(tmp_path / "updated.tli")
        index.save(tmp_path / "fresh.tli")
        assert (tmp_path / "updated.tli").read_bytes() == (tmp_path / "fresh.tli").read_bytes()
        index = Index.load(tmp_path / "updated.tli")
    check_every_query(index, list(records.values()), rng, monkeypatch)


def test_a_phrase_and_its_mirror_are_stored_once(tmp_path):
    rng = random.Random(0)
    half = bases(rng, 50)
    records = [bases(rng, 20_000), b"GAATTC" + half + mirror(half) + b"GAATTC"]
    index = Index.from_sequences(records, triggers=["GAATTC", "AACCGG", "CCGGTT"])
    index.save(tmp_path / "i.tli")
    levels = data_of(Index.load(tmp_path / "i.tli")).forward
    dictionary = levels.parser.dictionary
    mirrors = dictionary.mirrors.to_array()
    own = np.count_nonzero(mirrors == np.arange(len(mirrors)))
    assert own == 1 and 2 * dictionary.stored.ones == len(mirrors) + own
    assert len(dictionary.packed) < 1.1 * 20_000 / 4
    assert levels.orders.by_suffix.data is dictionary.mirrors.data
    assert levels.orders.suffixes.lengths is levels.orders.prefixes.lengths


@pytest.mark.parametrize("variants", [3, 4 * MOST_PLACES])
def test_reads_with_no_trigger_seldom_take_text_steps(variants):
    rng = random.Random(variants)
    genome = bases(rng, 3000)
    records = [mutate(rng, genome, b"ACGT", 12) for _ in range(variants)]
    index, reference = Index.from_sequences(records), naive.Collection(records)
    parser = data_of(index).forward.parser
    reads = [rng.choice(records)[at : at + 120] for at in range(0, 2800, 3)]
    reads = [read for read in reads if not parser.parse_whole(np.frombuffer(read, np.uint8))[0]]
    reads = [mirror(read) if number % 2 else read for number, read in enumerate(reads)]
    assert len(reads) > 50
    steps = StepCounts.array(1)
    counts = count_patterns(data_of(index).forward, reads, step_counts=steps)
    assert counts.tolist() == list(map(reference.count, reads))
    mems = find_mems(data_of(index), reads, 20, "auto", step_counts=steps)
    assert mems.tolist() == [(query, 0, 120, count) for query, count in enumerate(counts)]
    if variants <= MOST_PLACES:
        assert steps["text_steps"] < 10 * len(reads)


@pytest.mark.parametrize("samples", ["sparse", "dense"])
@pytest.mark.parametrize("room", [0, 8])
def test_reads_with_no_trigger_are_located_from_their_phrases(samples, room, monkeypatch):
    rng = random.Random(4)
    genome = bases(rng, 3000)
    variants = [mutate(rng, genome, b"ACGT", 12) for _ in range(12)]
    records = [mirror(each) if rng.random() < 0.5 else each for each in rng.choices(variants, k=40)]
    index, reference = Index.from_sequences(records, samples=samples), naive.Collection(records)
    reads = [rng.choice(records)[at : at + 120] for at in range(0, 2800, 3)]
    hits = [(query, *hit) for query, each in enumerate(reads) for hit in reference.locate(each)]
    monkeypatch.setattr(backward, "_PLACES_PER_PATTERN", room)
    monkeypatch.setattr(scanning, "_cost", lambda *_: 10**15)
    monkeypatch.setattr(patterns_module, "_MIN_SLICE_LETTERS", 50_000)

    found = Occurrences.find(data_of(index), Patterns.of(reads), None, 2)
    forms = Counter(found.matches["form"].tolist())
    placed = forms[PLACED] / (len(reads) - forms[PARSE_ROWS])
    assert placed > 0.9 if room else 0.1 < placed < 0.7
    assert np.concatenate(list(found.stream(True, block=7))).tolist() == hits
    assert index.locate_many(reads, threads=2).tolist() == hits
    limited = index.locate_many(reads, limit=5).tolist()
    assert set(limited) <= set(hits) and len(set(limited)) == len(limited)
    counts = Counter(hit[0] for hit in hits)
    assert Counter(hit[0] for hit in limited) == {key: min(n, 5) for key, n in counts.items()}
    holders = Counter(query for query, _ in {hit[:2] for hit in hits})
    summary = index.count_by_genome(reads, summary=True)
    assert dict(enumerate(summary["genomes"].tolist())) == holders


def test_a_scan_joins_neighbouring_phrases_of_either_strand(monkeypatch):
    rng = random.Random(5)
    genome = bases(rng, 2000)
    records = [mutate(rng, genome, b"ACGT", 20) for _ in range(60)]
    index, reference = Index.from_sequences(records), naive.Collection(records)
    patterns = [genome[at : at + 24] for at in range(0, 1900, 25)]
    monkeypatch.setattr(scanning, "_cost", lambda *_: -(10**9))

    found = Occurrences.find(data_of(index), Patterns.of(patterns), None, 1)
    placed = found.matches[found.matches["form"] == PLACED]
    assert len(placed) > len(patterns) // 2
    for match in placed:
        places = found.places[match["first_place"] : match["end_place"]].tolist()
        ends = {(high, shift) for _, high, shift in places}
        assert not ends & {(low, shift) for low, _, shift in places}
    hits = [(query, *hit) for query, each in enumerate(patterns) for hit in reference.locate(each)]
    assert index.locate_many(patterns).tolist() == hits


def test_genomes_of_a_phrase_and_its_mirror_share_a_set():
    rng = random.Random(1)
    genome = bases(rng, 1500)
    records = [mutate(rng, genome, b"ACGT", 3) + genome[:400] * (n < 3) for n in range(70)]
    index = Index.from_sequences([mirror(r) if n % 3 else r for n, r in enumerate(records)])
    sets = data_of(index).genome_sets
    assert sets.repeats.count and 2 * len(sets.bitmaps) <= sets.words * sets.highs.count
    patterns = patterns_of(rng, records, 100)
    expected = [sum(p in r or mirror(p) in r for r in records) for p in patterns]
    assert index.count_by_genome(patterns, summary=True)["genomes"].tolist() == expected


def test_labels_are_narrow_after_the_last_group_that_needs_more():
    rng = np.random.default_rng(0)
    spans = [(0, 50), (50, 90_000), (300_000, 300_100), (90_000, 155_535)]
    ranks = np.concatenate([[low, high - 1, *rng.integers(low, high, 98)] for low, high in spans])
    starts = np.arange(0, 1203, 3)
    runs = ColexRuns.build(starts, ranks, starts[:-1:100])
    assert runs.bases.to_array().tolist() == [300_000, 90_000]
    assert [runs.colex(run) for run in range(400)] == ranks.tolist()
    for group in rng.integers(4, size=300).tolist():
        first, last = sorted(rng.integers(100 * group, 100 * group + 100, 2).tolist())
        low, high = sorted(rng.choice([0, 400_000, *ranks[first : first + 3]], 2).tolist())
        inside = [run for run in range(first, last + 1) if low <= ranks[run] < high]
        rows = (3 * first, 3 * last + 3)
        assert runs.rows_in_range(rows, first, last, low, high) == 3 * len(inside)
        found = runs.next_in_range(first, last + 1, low, high, 0, 0)
        assert min(found, last + 1) == min(inside, default=last + 1)


@pytest.mark.parametrize(("longest", "width"), [(1, 8), (128, 8), (129, 16), (2**15, 16)])
def test_labelled_runs_rank_and_count_rows_in_either_width(longest, width):
    rng = np.random.default_rng(longest)
    # Stretches of the shortest runs crowd a bucket, and those of the longest end on its borders.
    lengths = np.repeat(rng.choice([longest, 1, 1, min(longest, 3)], 30), rng.integers(1, 70, 30))
    lengths = np.concatenate([[longest] * 4, lengths, rng.integers(1, longest + 1, 50)])
    starts, ranks = np.append(0, lengths.cumsum()), rng.integers(9, size=len(lengths))
    runs, of_rows = ColexRuns.build(starts, ranks), np.repeat(np.arange(len(lengths)), lengths)
    assert runs.starts.lows.width == width
    rows = np.clip(np.add.outer(starts, [-1, 0, 1]).ravel(), 0, starts[-1] - 1)
    assert [runs.starts.run_at(row) for row in rows] == of_rows[rows].tolist()
    for _ in range(100):
        low, high = sorted(rng.choice(rows, 2).tolist())
        wanted = np.count_nonzero(np.isin(ranks, (2, 3, 4))[of_rows[low : high + 1]])
        assert runs.rows_in_range((low, high + 1), of_rows[low], of_rows[high], 2, 5) == wanted


@pytest.mark.parametrize("options", [{}, {"phrases": "fingerprint"}, {"both_strands": False}])
def test_the_default_backend_and_the_labels_hold_one_copy_of_the_run_starts(options, tmp_path):
    Index.from_sequences(awkward_records(random.Random(3)), **options).save(tmp_path / "i.tli")
    levels = data_of(Index.load(tmp_path / "i.tli")).forward
    assert levels.runs.starts.lows.data is levels.parse.run_starts.lows.data
    assert levels.runs.starts.directory.data is levels.parse.run_starts.directory.data


def test_a_batch_of_many_groups_leaves_some_reads_to_the_text_level():
    rng = random.Random(2)
    records = list(awkward_records(rng).values())
    reference, patterns = naive.Collection(records), patterns_of(rng, records, 200)
    counts = dict(zip(patterns, map(reference.count, patterns), strict=True))
    batch = rng.choices(patterns, k=5000)
    found = count_patterns(data_of(Index.from_sequences(records)).forward, Patterns.of(batch))
    assert found.tolist() == [counts[pattern] for pattern in batch]
