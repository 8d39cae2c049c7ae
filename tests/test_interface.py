import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import naive
import numpy as np
import pytest
from Bio.Seq import Seq
from cases import mutate

from twolevel import Index, InputError, OptionError, RecordError
from twolevel.index import data_of, engine_of
from twolevel.model.patterns import Patterns
from twolevel.queries.locate.query import Locate
from twolevel.queries.mems import finding
from twolevel.queries.mems.pieces import MAX_PIECES
from twolevel.queries.mems.rounds import ALGORITHMS
from twolevel.search import backward
from twolevel.search.plans import plan_for
from twolevel.search.state import Route, StepCounts


@pytest.fixture(scope="module")
def genomes():
    rng = random.Random(5)
    base = bytes(rng.choices(b"ACGT", k=20_000))
    return [mutate(rng, base, b"ACGT", 30) for _ in range(8)]


@pytest.fixture(scope="module")
def index(genomes):
    return Index.from_sequences(genomes)


@pytest.fixture(scope="module")
def reads(genomes):
    rng = random.Random(6)
    places = [
        (rng.choice(genomes), rng.randrange(19_000), rng.choice([4, 150, 900])) for _ in range(600)
    ]
    return [mutate(rng, g[at : at + size], b"ACGT", rng.choice([0, 2])) for g, at, size in places]


@pytest.mark.parametrize(("route", "most_text_steps"), [(Route.PAPER, 700), (Route.DICTIONARY, 0)])
def test_long_patterns_go_phrase_by_phrase(index, genomes, route, most_text_steps):
    levels, step_counts = data_of(index).forward, StepCounts.array(1)
    pattern = genomes[3][5000:15_000]
    assert backward.count_patterns(
        levels, [pattern], route=route, step_counts=step_counts
    ).tolist() == [1]
    assert step_counts["phrase_steps"] > 80
    assert step_counts["text_steps"] <= most_text_steps


def test_each_mem_algorithm_works_at_its_own_level(index, genomes):
    rng = random.Random(7)
    query = Patterns.of([genomes[0][:5000] + bytes(rng.choices(b"ACGT", k=5000))])
    tallies = {algorithm: StepCounts.array(1) for algorithm in ALGORITHMS}
    for algorithm, step_counts in tallies.items():
        assert (
            len(finding.find_mems(data_of(index), query, 500, algorithm, step_counts=step_counts))
            == 1
        )
    plain, bml, two_level, skip = tallies.values()
    assert plain["phrase_steps"] == bml["phrase_steps"] == 0 < two_level["phrase_steps"]
    assert two_level["text_steps"] < bml["text_steps"] / 4 < plain["text_steps"] / 8
    assert two_level["symbols_skipped"] == 0
    assert skip["symbols_skipped"] > 3000


@pytest.mark.bounds
@pytest.mark.parametrize("both_strands", [False, True])
def test_mems_of_more_pieces_than_take_turns(genomes, both_strands):
    rng, records = random.Random(8), [genome[:1500] for genome in genomes[:3]]
    index = Index.from_sequences(records, both_strands=both_strands, modulus=16)
    reference = naive.Collection(records, both_strands=both_strands)
    pieces = [
        mutate(rng, rng.choice(records)[rng.randrange(1400) :][: rng.randrange(200)], b"ACGT", 2)
        for _ in range(MAX_PIECES + 500)
    ]
    spelled = [rng.choice([piece, piece.lower(), piece.replace(b"T", b"u")]) for piece in pieces]
    queries = [*spelled[:20], b"N".join(spelled[20:-20]), b"", *spelled[-20:]]
    expected = [(q, *mem) for q, query in enumerate(queries) for mem in reference.mems(query, 12)]
    for algorithm in ALGORITHMS:
        assert index.mems_many(queries, 12, algorithm=algorithm).tolist() == expected, algorithm


def test_hot_kernels_count_no_references(index):
    levels = data_of(index).forward
    code = backward._count_short.llvm_for(levels, plan_for(levels), b"")
    assert "llvm.prefetch" in code
    assert "NRT_incref" not in code
    assert "NRT_decref" not in code


@pytest.mark.parametrize("modulus", [16, 32, 48, 80])
def test_short_reads_leave_the_text_level_by_the_dictionary_alone(genomes, modulus):
    levels = data_of(Index.from_sequences(genomes, modulus=modulus)).forward
    reads = [genomes[0][at : at + 150] for at in range(0, 18_000, 150)]
    paper, ours = StepCounts.array(1), StepCounts.array(1)
    assert backward.count_patterns(levels, reads, route=Route.PAPER, step_counts=paper).all()
    assert backward.count_patterns(levels, reads, step_counts=ours).all()
    assert paper["phrase_steps"] == ours["phrase_steps"] > 0
    assert ours["text_steps"] < paper["text_steps"] / 3


@pytest.mark.parametrize("threads", [1, 3])
def test_a_bad_pattern_late_in_a_batch_is_reported(index, threads):
    with pytest.raises(InputError, match="not 7"):
        index.count_many(["ACGT"] * 30_000 + [7, "ACGT"], threads=threads)


def test_batches_threads_and_copies_agree_with_the_reference(
    index, genomes, reads, tmp_path, monkeypatch
):
    monkeypatch.setattr("twolevel.model.patterns._JOINED_LETTERS", 50_000)
    monkeypatch.setattr("twolevel.model.patterns._MIN_SLICE_LETTERS", 5000)
    reference = naive.Collection(genomes)
    hits = [(query, *hit) for query, read in enumerate(reads) for hit in reference.locate(read)]
    counts = np.bincount([hit[0] for hit in hits], minlength=len(reads)).tolist()
    found = index.mems_many(reads).tolist()
    index.save(tmp_path / "saved.tli")
    assert index.count(reads[0]) == counts[0]
    for copy in [index, Index.load(tmp_path / "saved.tli"), pickle.loads(pickle.dumps(index))]:
        assert copy.count(reads[0]) == counts[0]
        assert copy.stats() == index.stats()
        for threads in [1, 3]:
            assert copy.count_many(reads, threads=threads).tolist() == counts
            assert copy.locate_many(reads, threads=threads).tolist() == hits
            assert copy.mems_many(reads, threads=threads).tolist() == found
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(index.count, reads)) == counts
    assert index.count(genomes[2]) == 1


@pytest.mark.parametrize("sort", [True, False])
def test_hits_stream_in_bounded_blocks(index, reads, sort):
    patterns = [*reads[:40], b"A", b"", b"CG", *reads[40:60]]
    blocks = list(engine_of(index).stream(Locate(sort=sort, block=1000), Patterns.of(patterns)))
    assert max(map(len, blocks)) <= 2000
    streamed = np.concatenate(blocks)
    assert np.array_equal(streamed["query"], index.locate_many(patterns, sort=sort)["query"])
    expected = index.locate_many(patterns)
    assert np.array_equal(np.sort(streamed), np.sort(expected))
    assert not sort or np.array_equal(streamed, expected)


def test_any_text_or_bytes_is_a_pattern():
    index = Index.from_sequences(["naïve naïf"])
    forms = [
        "naï",
        "naï".encode(),
        bytearray(b"na"),
        memoryview(b"xnxa")[1::2],
        np.frombuffer(b"na", "u1"),
    ]
    assert index.count_many(forms).tolist() == [index.count(form) for form in forms] == [2] * 5
    assert index.count(Seq("na")) == 2
    assert index.count_many(iter(["ï", "e"])).tolist() == [2, 1]
    assert index.count_many(np.array(["na", "f"])).tolist() == [2, 1]
    assert index.count_many(np.array([b"na", b"f"])).tolist() == [2, 1]
    for bad, message in [("na", "in a list"), ([3], "bytes-like"), ([np.arange(3)], "one byte")]:
        with pytest.raises(InputError, match=message):
            index.count_many(bad)


def test_result_types_hold_for_empty_results(index):
    assert index.count_many([]).dtype == np.int64
    assert index.locate("N").dtype.names == ("record", "start", "strand")
    assert index.locate_many([]).dtype.names == ("query", "record", "start", "strand")
    assert index.mems("").dtype.names == ("start", "end", "count")
    assert index.mems_many([]).dtype.names == ("query", "start", "end", "count")
    assert len(index.locate("A", limit=0)) == len(index.mems("ACGT", 10**30)) == 0


def test_strands_of_palindromes_and_tiny_neighbours():
    index = Index.from_sequences({"a": "AAA", "c": "CC", "p": "NGAATTC"}, both_strands=True)
    assert index.locate("GAATTC").tolist() == [(2, 1, 1), (2, 1, -1)]
    assert index.locate("TT").tolist() == [(0, 0, -1), (0, 1, -1), (2, 2, -1), (2, 4, 1)]
    assert index.locate("GG").tolist() == [(1, 0, -1)]
    assert index.count("AC") == index.count("GT") == 0
    assert "reverse" not in index.stats()["bytes_by_part"]


@pytest.mark.filterwarnings("ignore:the name")
def test_records_are_named_or_refused():
    index = Index.from_sequences([("x:1-2|y/z", "ACNGT"), ("twin", "A"), ("twin", "C")])
    assert (index.extract("x:1-2|y/z", 1, 4), index.extract(2)) == (b"CNG", b"C")
    refusals = [
        (("twim",), "nearest is 'twin'"),
        (("twin",), "ambiguous: records 1, 2"),
        ((3,), "from 0 to 2"),
        ((0, 2, 6), "has 5 symbols"),
        ((0, -1, 2), "not within"),
        ((0, 3, 2), "not within"),
    ]
    for arguments, message in refusals:
        with pytest.raises(RecordError, match=message):
            index.extract(*arguments)


def test_a_query_names_the_option_that_it_needs():
    index = Index.from_sequences(["ACGT"], locate=False, mems=False)
    assert (index.count("CG"), index.extract(0)) == (2, b"ACGT")
    with pytest.raises(OptionError, match="locate=False"):
        index.locate("A")
    with pytest.raises(OptionError, match="mems=False"):
        index.mems("A")


def test_bad_query_options(index):
    with pytest.raises(OptionError, match="min_length must be at least 1"):
        index.mems("A", 0)
    with pytest.raises(OptionError, match="algorithm must be one of"):
        index.mems("A", algorithm="fast")
    with pytest.raises(OptionError, match="limit must be at least 0"):
        index.locate("A", limit=-1)
