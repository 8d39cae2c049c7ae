"""Shards answer as one index of the same input."""

import random
from collections import Counter

import naive
import numpy as np
import pytest
from cases import plain
from updates import answers, build_folder, random_sample, saved

from twolevel import Index
from twolevel.index import engine_of
from twolevel.model.patterns import Patterns
from twolevel.queries.count.query import Count
from twolevel.queries.locate.query import Locate
from twolevel.queries.tolerance import Tolerance
from twolevel.runtime import progress
from twolevel.runtime.rows import by_query_and, merged_streams, whole_queries

# The samples are odd on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def sharded(sample, path):
    symbols = sum(len(sequence) for _, sequence in sample.records)
    build_folder(
        path, sample.records, symbols // sample.rng.choice([2, 4, 50]) + 1, **sample.options
    )
    return Index.load(path)


@pytest.mark.parametrize("seed", range(25))
def test_every_query(seed, tmp_path):
    sample = random_sample(seed)
    index, fresh = sharded(sample, tmp_path / "shards"), sample.index()
    assert answers(index, sample.patterns) == answers(fresh, sample.patterns)
    assert saved(Index.merge([index]), tmp_path) == saved(fresh, tmp_path)
    shards = [Index.load(path) for path in (tmp_path / "shards").glob("*.tli")]
    assert Counter(name for shard in shards for name in shard.genomes) == Counter(fresh.genomes)


@pytest.mark.parametrize("seed", range(25, 35))
def test_every_query_after_removing(seed, tmp_path):
    sample = random_sample(seed)
    index, fresh = sharded(sample, tmp_path / "shards"), sample.index()
    spared = fresh.genome_of[fresh.lengths.argmax()]
    gone = [n for n in range(len(fresh.genomes)) if n != spared and sample.rng.random() < 0.5]
    index.without(gone).save(tmp_path / "shards")
    expected = answers(fresh.without(gone), sample.patterns)
    assert answers(Index.load(tmp_path / "shards"), sample.patterns) == expected


@pytest.mark.parametrize("seed", range(35, 41))
@pytest.mark.parametrize("limit", [0, 1, 4, 10**30, None])
def test_limits_and_streams(seed, limit, tmp_path):
    sample = random_sample(seed)
    sample = sample._replace(patterns=plain(sample.patterns))
    index, fresh = sharded(sample, tmp_path), sample.index()
    everything, expected = (
        fresh.locate_many(sample.patterns, limit=each) for each in (None, limit)
    )
    for sort in (True, False):
        pieces = engine_of(index).stream(
            Locate(limit=limit, sort=sort), Patterns.of(sample.patterns)
        )
        streamed = [hit for piece in pieces for hit in piece.tolist()]
        assert [hit[0] for hit in streamed] == expected["query"].tolist()
        for found in (
            streamed,
            index.locate_many(sample.patterns, limit=limit, sort=sort).tolist(),
        ):
            assert [hit[0] for hit in found] == expected["query"].tolist()
            in_order = list(filter(set(found).__contains__, everything.tolist()))
            assert found == in_order if sort else sorted(found) == sorted(in_order)

    long = [pattern[:9] for pattern in sample.patterns if len(pattern) > 3]
    found, expected = (each.search_many(long, mismatches=2, limit=limit) for each in (index, fresh))
    assert set(found.tolist()) <= set(fresh.search_many(long, mismatches=2).tolist())
    nearest = [sorted(each[["query", "distance"]].tolist()) for each in (found, expected)]
    assert nearest[0] == nearest[1]


@pytest.mark.parametrize("seed", range(20))
def test_streams_merge_wherever_they_are_cut(seed):
    rng, dtype = random.Random(seed), [("query", "<i8"), ("record", "<i8"), ("start", "<i8")]
    rows = sorted((rng.randrange(6), rng.randrange(7), start) for start in range(rng.randrange(80)))

    def stream(shard):
        own = np.array([row for row in rows if row[1] % 3 == shard], dtype)
        return iter(np.split(own, sorted(rng.choices(range(len(own) + 1), k=rng.randrange(9)))))

    pieces = list(whole_queries(merged_streams(map(stream, range(3)), by_query_and("record", 7))))
    assert [row for piece in pieces for row in piece.tolist()] == rows
    assert sum(len(set(piece["query"])) for piece in pieces) == len({row[0] for row in rows})


@pytest.mark.parametrize("seed", range(41, 51))
def test_mems_of_queries_that_some_shards_hold_whole(seed, tmp_path):
    sample = random_sample(seed)
    index, rng = sharded(sample, tmp_path), sample.rng
    reference = naive.Collection(
        [sequence for _, sequence in sample.records],
        sample.options["alphabet"],
        sample.options["both_strands"],
    )
    texts = [text[rng.randint(0, len(text)) :] for _, text in rng.choices(sample.records, k=12)]
    queries = [text[: rng.randrange(25)] for text in texts] + [texts[0][:9] + texts[1][:9]]
    for least in (1, 6):
        assert index.mems_many(queries, least).tolist() == [
            (number, *mem)
            for number, query in enumerate(queries)
            for mem in reference.mems(query, least)
        ]


def test_progress_is_of_all_shards_together(tmp_path):
    index, heard = sharded(random_sample(3, alphabet="dna"), tmp_path), []
    patterns = Patterns.of(["GATTACA", "ACCGGTT", "TTTTT"])
    shards = index.stats()["shards"]
    with progress.reported_to(progress.Stage(lambda more, _: heard.append(more), shards)):
        engine_of(index).ask(Count(Tolerance(1)), patterns)
    assert shards > 1 and sum(heard) == pytest.approx(patterns.size) and max(heard) < patterns.size
