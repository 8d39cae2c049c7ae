import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import naive
import numpy as np
import pytest
from Bio.Seq import Seq
from cases import mutate

from twolevel import Index, InputError, OptionError, RecordError
from twolevel.backends import _BUILT_IN
from twolevel.index import contents_of, engine_of
from twolevel.levels import PHRASE_STEPS, SYMBOLS_SKIPPED, TEXT_STEPS, new_tally
from twolevel.patterns import Patterns
from twolevel.search import count, mems
from twolevel.search.mem_rounds import ALGORITHMS, MAX_PIECES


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


@pytest.mark.parametrize("backend", _BUILT_IN)
def test_long_patterns_go_phrase_by_phrase_also_when_locating(genomes, backend):
    levels = contents_of(Index.from_sequences(genomes, backend=backend, modulus=64)).forward
    for toeholds in [np.zeros(0, np.int64), np.zeros(2, np.int64)]:
        tally, pattern = new_tally(), Patterns.of([genomes[3][5000:15_000]])
        assert count.count_patterns(levels, pattern, toeholds=toeholds, tally=tally).tolist() == [1]
        assert tally[PHRASE_STEPS] > 100
        assert tally[TEXT_STEPS] < 700


def test_each_mem_algorithm_works_at_its_own_level(index, genomes):
    rng = random.Random(7)
    query = Patterns.of([genomes[0][:5000] + bytes(rng.choices(b"ACGT", k=5000))])
    tallies = {algorithm: new_tally() for algorithm in ALGORITHMS}
    for algorithm, tally in tallies.items():
        assert len(mems.find_mems(contents_of(index), query, 500, algorithm, tally=tally)) == 1
    plain, bml, two_level, skip = tallies.values()
    assert plain[PHRASE_STEPS] == bml[PHRASE_STEPS] == 0 < two_level[PHRASE_STEPS]
    assert two_level[TEXT_STEPS] < bml[TEXT_STEPS] / 4 < plain[TEXT_STEPS] / 8
    assert two_level[SYMBOLS_SKIPPED] == 0
    assert skip[SYMBOLS_SKIPPED] > 3000


@pytest.mark.bounds
@pytest.mark.parametrize("both_strands", [False, True])
def test_mems_of_more_pieces_than_take_turns(genomes, both_strands):
    rng, records = random.Random(8), [genome[:1500] for genome in genomes[:3]]
    index = Index.from_sequences(records, both_strands=both_strands, modulus=16)
    reference = naive.Collection(records, both_strands=both_strands)
    pieces = [
        mutate(rng, rng.choice(records)[rng.randrange(1400) :][: rng.randrange(200)], b"ACGT", 2)
        for _ in range(3 * MAX_PIECES)
    ]
    spelled = [rng.choice([piece, piece.lower(), piece.replace(b"T", b"u")]) for piece in pieces]
    queries = [*spelled[:20], b"N".join(spelled[20:-20]), b"", *spelled[-20:]]
    expected = [(q, *mem) for q, query in enumerate(queries) for mem in reference.mems(query, 12)]
    for algorithm in ALGORITHMS:
        assert index.mems_many(queries, 12, algorithm=algorithm).tolist() == expected, algorithm


def test_hot_kernels_count_no_references(index):
    words, letters = np.zeros(2, np.int64), np.zeros(2, np.uint8)
    arguments = (contents_of(index).forward, letters, words, letters, True, words, words, words)
    code = count.search_batch.llvm_for(*arguments)
    assert "llvm.prefetch" in code
    assert "NRT_incref" not in code
    assert "NRT_decref" not in code


@pytest.mark.parametrize("modulus", [16, 32, 48, 80])
def test_batches_of_short_reads_stay_at_the_text_level(genomes, modulus):
    levels, tally = contents_of(Index.from_sequences(genomes, modulus=modulus)).forward, new_tally()
    reads = [genomes[0][at : at + 150] for at in range(0, 6000, 150)]
    assert count.count_patterns(levels, reads, tally=tally).all()
    assert tally[PHRASE_STEPS] == 0


@pytest.mark.parametrize("threads", [1, 3])
def test_a_bad_pattern_late_in_a_batch_is_reported(index, threads):
    with pytest.raises(InputError, match="not 7"):
        index.count_many(["ACGT"] * 30_000 + [7, "ACGT"], threads=threads)


def test_batches_threads_and_copies_agree_with_the_reference(
    index, genomes, reads, tmp_path, monkeypatch
):
    monkeypatch.setattr("twolevel.patterns._JOINED_LETTERS", 50_000)
    monkeypatch.setattr("twolevel.patterns._MIN_SLICE_LETTERS", 5000)
    reference = naive.Collection(genomes)
    hits = [(query, *hit) for query, read in enumerate(reads) for hit in reference.locate(read)]
    counts = np.bincount([hit[0] for hit in hits], minlength=len(reads)).tolist()
    found = index.mems_many(reads).tolist()
    index.save(tmp_path / "saved.tli")
    for copy in [index, Index.load(tmp_path / "saved.tli"), pickle.loads(pickle.dumps(index))]:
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
    blocks = list(
        engine_of(index).occurrences(Patterns.of(patterns), None, 1).stream(sort, block=1000)
    )
    assert max(map(len, blocks)) <= 2000
    assert np.array_equal(np.concatenate(blocks), index.locate_many(patterns, sort=sort))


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
    assert (index.count("CG"), index.extract(0)) == (1, b"ACGT")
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
