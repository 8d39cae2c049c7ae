"""Every route and each side of every threshold, around every kind of trigger."""

import random
from dataclasses import replace

import naive
import numpy as np
import pytest
from cases import mutate, plain, random_case, random_patterns

from parsing.patterns import LONGEST_SCAN
from twolevel import Index
from twolevel.backends import _BUILT_IN
from twolevel.construction import ingest
from twolevel.construction.inversion import stored_parse
from twolevel.construction.sources import Sequences
from twolevel.index import data_of
from twolevel.model.patterns import Patterns
from twolevel.options import BuildOptions
from twolevel.queries.locate import occurrences
from twolevel.queries.mems import finding
from twolevel.queries.mems.rounds import ALGORITHMS
from twolevel.search.backward import count_patterns, find_matches
from twolevel.search.plans import NEVER
from twolevel.search.state import Plan, Route, StepCounts

pytestmark = [pytest.mark.bounds, pytest.mark.filterwarnings("ignore:.*(alignment|gap)")]

_BY_LETTERS = Plan(NEVER, False, runs_per_letter=0, min_phrase_span=0)
_BY_DICTIONARY = replace(_BY_LETTERS, min_length=1, ends_in_dictionary=True)
PLANS = [
    _BY_LETTERS,
    replace(_BY_LETTERS, min_length=1),
    _BY_DICTIONARY,
    replace(_BY_DICTIONARY, runs_per_letter=1),
    replace(_BY_DICTIONARY, min_length=9, runs_per_letter=1 << 30, min_phrase_span=9),
]


def similar(seed, length, copies, edits, odd=b"ACGT"):
    rng = random.Random(seed)
    base = bytes(rng.choices(b"ACGT", k=length))
    return rng, [mutate(rng, base, odd, edits) for _ in range(copies)]


def check_every_plan(index, reference, patterns, monkeypatch):
    expected = [reference.locate(pattern) for pattern in patterns]
    hits = [(query, *hit) for query, some in enumerate(expected) for hit in some]
    for plan in PLANS:
        matches, _ = find_matches(data_of(index).forward, plan, Patterns.of(patterns))
        assert matches["count"].tolist() == list(map(len, expected)), plan
        monkeypatch.setattr(occurrences, "plan_for", lambda *_, plan=plan, **__: plan)
        assert index.locate_many(patterns).tolist() == hits, plan


@pytest.mark.parametrize("backend", _BUILT_IN)
def test_every_substring_on_every_plan(backend, monkeypatch):
    """So with no, one and two triggers, one at either end, and beside N and a record's ends."""
    for seed, samples in enumerate(["sparse", "dense"]):
        _, records = similar(seed, 70, 30, 2, b"ACGTN")
        options = {"both_strands": bool(seed), "window": 3, "modulus": 7, "samples": samples}
        index = Index.from_sequences(records, backend=backend, **options)
        pieces = {r[i:j] for r in records[:2] for j in range(len(r) + 1) for i in range(j)}
        reference = naive.Collection(records, both_strands=bool(seed))
        check_every_plan(index, reference, sorted(pieces)[::2], monkeypatch)


def test_random_collections_on_every_plan(monkeypatch):
    for seed in range(1000, 1100):
        case = random_case(seed, phrases="exact")
        patterns = plain(random_patterns(case, 30))
        check_every_plan(case.index, case.reference, patterns, monkeypatch)
        queries = plain(random_patterns(case, 4)[-4:])
        expected = [(q, *m) for q, text in enumerate(queries) for m in case.reference.mems(text, 3)]
        for plan in PLANS:
            monkeypatch.setattr(finding, "plan_for", lambda *_, plan=plan: plan)
            assert case.index.mems_many(queries, 3).tolist() == expected, plan


@pytest.mark.parametrize("modulus", [1, 20, 3000])
def test_patterns_that_end_beside_the_ends_of_segments(modulus):
    rng, records = similar(2, 4 * LONGEST_SCAN, 4, 3)
    index = Index.from_sequences(records, window=6, modulus=modulus, mems=False)
    lengths = [edge + step for edge in (320, 1600, 1600 + LONGEST_SCAN) for step in range(-7, 8)]
    patterns = [rng.choice(records)[rng.randrange(3000) :][:length] for length in lengths]
    patterns += [mutate(rng, pattern, b"ACGTN", 1) for pattern in patterns]
    assert index.count_many(patterns).tolist() == list(
        map(naive.Collection(records).count, patterns)
    )


@pytest.mark.parametrize("noisy", [4, 5])
def test_a_batch_is_screened_only_if_most_of_its_sample_fails(noisy):
    rng, records = similar(3, 3000, 3, 3)
    levels = data_of(Index.from_sequences(records, modulus=8)).forward
    step_counts = StepCounts.array(1)
    patterns = [bytes(rng.choices(b"ACGT", k=200)) for _ in range(noisy)]
    patterns += [records[0][at : at + 200] for at in range(100)] + patterns
    counts = count_patterns(levels, patterns, step_counts=step_counts)
    assert counts.tolist() == list(map(naive.Collection(records).count, patterns))
    assert (step_counts["text_steps"] > 1000) == (noisy == 5)


@pytest.mark.parametrize(("window", "modulus", "length"), [(12, 2, 150_000), (6, 8, 500_000)])
def test_more_phrases_than_fit_16_bits(window, modulus, length):
    """The first has a trigger for nearly every run, and so whole ranks for its labels."""
    rng, records = similar(4, length, 2, 50)
    index = Index.from_sequences(records, window=window, modulus=modulus)
    runs = data_of(index).forward.runs
    assert (len(runs.wide_labels) > 0, runs.bases.count > 0) == (window == 12, window == 6)
    patterns = [records[1][at : at + rng.randint(5, 40)] for at in range(0, 150_000, 1500)]
    reference = naive.Collection(records)
    hits = [(query, *hit) for query, text in enumerate(patterns) for hit in reference.locate(text)]
    assert index.locate_many(patterns).tolist() == hits
    assert index.extract(1) == records[1]


def test_locating_inside_phrases_that_have_shortcuts():
    _, records = similar(5, 9000, 3, 3)
    records += [b"C" + b"A" * 5000, b"A" * 4000 + b"G"]
    index = Index.from_sequences(records, triggers=["ACGTACGTAC"], both_strands=True)
    assert data_of(index).samples.shortcuts.sizes.count
    reference = naive.Collection(records, both_strands=True)
    for pattern in [b"A", b"AAAA", b"ACG", records[0][8000:8100], records[1]]:
        assert index.locate(pattern).tolist() == reference.locate(pattern)


@pytest.mark.parametrize("samples", ["sparse", "dense"])
def test_each_form_of_match_streams_in_blocks(samples, monkeypatch):
    _, records = similar(6, 300, 700, 1)
    index = Index.from_sequences(records, window=4, modulus=20, samples=samples, mems=False)
    patterns = Patterns.of([records[0][at : at + size] for at in (0, 90) for size in (4, 9, 100)])
    for limit in [None, 450]:
        found = occurrences.Occurrences.find(data_of(index), patterns, limit, 1)
        streamed = np.concatenate(list(found.stream(True, block=200)))
        assert np.array_equal(np.bincount(streamed["query"]), np.diff(found.bounds))
        listed, everything = streamed.tolist(), index.locate_many(patterns).tolist()
        assert listed == (sorted(set(listed) & set(everything)) if limit else everything)
    for name in ["_GROUP_HITS", "_MAX_GROUP_HITS", "STREAMED_HITS"]:
        monkeypatch.setattr(f"twolevel.queries.locate.hits.{name}", 200)
    assert index.locate_many(patterns).tolist() == everything


@pytest.mark.parametrize("both_strands", [False, True])
def test_a_long_query_is_cut_without_changing_its_mems(both_strands, monkeypatch):
    rng, records = similar(7, 1200, 4, 6)
    index = Index.from_sequences(records, both_strands=both_strands, window=4, modulus=12)
    reference = naive.Collection(records, both_strands=both_strands)
    for query in [
        records[0],
        mutate(rng, records[1], b"ACGT", 5),
        mutate(rng, records[2], b"ACGTN", 90),
    ]:
        for min_length in [1, 20]:
            expected = reference.mems(query, min_length)
            for length in [7, 50, 300]:
                monkeypatch.setattr(finding, "piece_length", lambda *_, length=length: length)
                for algorithm in ALGORITHMS:
                    assert index.mems(query, min_length, algorithm=algorithm).tolist() == expected


def test_mems_and_triggers_that_outgrow_their_first_room(monkeypatch):
    rng, records = similar(8, 3000, 1, 0)
    index = Index.from_sequences([records[0], b"A" * 9], triggers=["AAAAAA"])
    query = bytes(rng.choices(b"ACGT", k=2000)) + b"A" * 6000
    monkeypatch.setattr(finding, "_SPARE_MEMS", 1)
    found = finding.find_mems(data_of(index), [query], 8, "auto", route=Route.DICTIONARY)
    expected = naive.Collection([records[0], b"A" * 9]).mems(query, 8)
    assert [mem[1:] for mem in found.tolist()] == expected


def test_the_stored_parse_is_the_parsers():
    big = similar(9, 9000, 5, 20, b"ACGTN")[1]
    cases = [(big, "dna")] + [
        (c.records, c.reference.alphabet) for c in map(random_case, range(30))
    ]
    for number, (records, alphabet) in enumerate(cases):
        both = alphabet == "dna" and number % 2 == 0
        options = {"alphabet": alphabet, "window": 2, "modulus": 3, "both_strands": both}
        contents = data_of(Index.from_sequences(records, **options))
        parses = ingest.ingest(Sequences(records), BuildOptions(**options)).parses
        for levels, parse in zip([contents.forward, contents.reverse], parses, strict=False):
            stored = stored_parse(levels)
            assert np.array_equal(stored.sequence, parse.sequence)
            for name, part in parse.phrases.leaves():
                assert np.array_equal(getattr(stored.phrases, name), part), name
