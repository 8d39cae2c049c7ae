"""A real scheduler and two worker processes on loopback."""

import gc
import logging
import os
import shutil
import signal
import threading

import distributed
import pytest
from cases import plain
from updates import answers, build_folder, random_sample

from experiments.data.example import write_example
from twolevel import Index, IndexFileError, OptionError, TwoLevelError
from twolevel.cli import run
from twolevel.index import engine_of
from twolevel.model.patterns import Patterns
from twolevel.queries.locate.query import Locate, LocateApproximately
from twolevel.queries.tolerance import Tolerance
from twolevel.runtime import progress
from twolevel.shards import cluster

pytestmark = pytest.mark.filterwarnings("ignore:.*(quer|gap):UserWarning")

SAMPLE = random_sample(3, alphabet="dna", genomes="records", phrases="exact", both_strands=True)
SHARD_SIZE = sum(len(sequence) for _, sequence in SAMPLE.records) // 6
LOOPBACK = "127.0.0.1"


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def folder(tmp_path):
    build_folder(tmp_path / "here", SAMPLE.records, SHARD_SIZE, **SAMPLE.options)
    return tmp_path / "here"


def test_the_jobs_answer_as_one_index(client, tmp_path):
    write_example(tmp_path)
    genomes, genes, reads = (tmp_path / name for name in ("genomes.fa", "genes.fa", "reads_1.fq"))
    assert (
        run(["build", str(genomes), "-o", str(tmp_path / "s"), "--shard-size", "700k", "-q"]) == 0
    )

    def answers(index):
        with genes.open() as queries, genes.open() as references, reads.open() as file:
            found = (
                index.align(queries),
                index.mutations(references, summary=True),
                index.classify(file),
                index.check_assays(tmp_path / "assays.csv"),
            )
        return [each.tolist() for each in found]

    expected = answers(Index.from_files(genomes))
    assert all(expected) and answers(Index.load(tmp_path / "s", client=client)) == expected


def arm(client, title, mark):
    """The first worker to start its second task of this title is killed, and leaves `mark`."""

    class Killer(distributed.WorkerPlugin):
        started = 0

        def transition(self, key, start, finish, **more):
            self.started += finish == "executing" and key.startswith(title)
            if self.started >= 2:
                try:
                    os.mkdir(mark)
                except FileExistsError:
                    return
                os.kill(os.getpid(), signal.SIGKILL)

    client.wait_for_workers(2, timeout=60)
    client.register_plugin(Killer(), name="killer")


def test_a_worker_is_killed_in_a_build_and_another_in_a_query(client, folder, tmp_path):
    expected = answers(SAMPLE.index(), SAMPLE.patterns)
    there = tmp_path / "there"
    arm(client, "build", str(tmp_path / "killed building"))
    assert build_folder(there, SAMPLE.records, SHARD_SIZE, client, **SAMPLE.options).shards > 2
    assert (tmp_path / "killed building").exists()
    files = [{path.name: path.read_bytes() for path in each.iterdir()} for each in (there, folder)]
    assert files[0] == files[1]

    index = Index.load(there, client=client)
    arm(client, "search", str(tmp_path / "killed searching"))
    assert index.count_many(SAMPLE.patterns).tolist() == expected["count_many"][1]
    assert (tmp_path / "killed searching").exists()
    client.unregister_worker_plugin("killer")
    assert answers(index, SAMPLE.patterns) == expected


def test_progress_comes_from_the_workers(client, folder):
    engine, heard = engine_of(Index.load(folder, client=client)), threading.Event()
    for _ in range(3):
        heard.clear()
        question = LocateApproximately(Tolerance(1), threads=2), Patterns.of(["GATTACA", "ACGT"])
        with progress.reported_to(progress.Stage(lambda more, total: heard.set())):
            hits = engine.stream(*question)
            next(hits)
            assert heard.wait(60)
        hits.close()
    gc.collect()
    assert not cluster._watched


def test_batches_go_in_parts_and_hits_come_in_pages(client, folder, monkeypatch):
    monkeypatch.setattr(cluster, "_PART_BYTES", sum(map(len, SAMPLE.patterns)) // 2)
    monkeypatch.setattr(cluster, "_PAGE_ROWS", 1)
    index, fresh, patterns = Index.load(folder, client=client), SAMPLE.index(), SAMPLE.patterns
    for method in ("count_many", "locate_many", "mems_many", "count_by_genome"):
        assert (
            getattr(index, method)(patterns).tolist() == getattr(fresh, method)(patterns).tolist()
        )
    patterns = plain(patterns)
    pieces = engine_of(index).stream(Locate(), Patterns.of(patterns))
    assert [hit for piece in pieces for hit in piece.tolist()] == fresh.locate_many(
        patterns
    ).tolist()


def test_workers_keep_shards_loaded_until_a_file_is_replaced(client, folder):
    def loaded():
        from twolevel.shards.cluster import _loaded

        shards = [each for each in _loaded.values() if each.path.parent == folder]
        return {(os.getpid(), shard.path, id(shard.data)) for shard in shards}

    index = Index.load(folder, client=client)
    before, count = set().union(*client.run(loaded).values()), index.count("A")
    assert {path for _, path, _ in before} == set(folder.glob("*.tli"))
    assert Index.load(folder, client=client).count("A") == count
    assert before <= set().union(*client.run(loaded).values())

    first, second = sorted(folder.glob("*.tli"))[:2]
    os.replace(shutil.copy(first, folder / "copy"), first)
    assert index.count("A") == count
    os.replace(shutil.copy(second, folder / "copy"), first)
    for attempt in (lambda: index.count("A"), lambda: Index.load(folder, client=client)):
        with pytest.raises(IndexFileError, match=f"{first.name}: .*not the index that"):
            attempt()


def test_commands(client, tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.fa").write_text(">a\nGATTACA\n>b\nTTACC\n")
    (tmp_path / "c.fa").write_text(">c\nATTAC\n")
    on_dask = ["--scheduler", client.scheduler.address]
    assert run(["build", "a.fa", "-o", "out", "--shard-size", "7", *on_dask]) == 0
    assert run(["add", "out", "c.fa", *on_dask]) == 0
    assert run(["remove", "out", "b", *on_dask]) == 0
    assert run(["locate", "out", "-p", "TTAC", *on_dask]) == 0
    assert capfd.readouterr().out == "a\t2\t6\tTTAC\t0\t+\nc\t1\t5\tTTAC\t0\t+\n"


def test_mistakes(client, folder):
    with pytest.raises(OptionError, match="needs a folder"):
        Index.load(next(folder.glob("*.tli")), client=client)
    with pytest.raises(OptionError, match=r"must be a dask\.distributed\.Client"):
        Index.load(folder, client=client.scheduler.address)
    with cluster.connect(client.scheduler.address) as other:
        index = Index.load(folder, client=other)
    with pytest.raises(TwoLevelError, match="client is closed"):
        index.count("A")


def test_shards_stay_with_their_workers_and_the_load_stays_even(client, folder):
    def held():
        return sorted(path for path, *_ in cluster._loaded if path.parent == folder)

    dealt = []
    for _ in range(4):
        with distributed.Client(client.scheduler.address, set_as_default=False) as other:
            Index.load(folder, client=other)
            dealt.append(other.run(held))
    few, many = sorted(map(len, dealt[0].values()))
    assert dealt == dealt[:1] * 4 and many - few <= 1
    assert few + many == len(list(folder.glob("*.tli")))


def test_a_new_worker_takes_its_share():
    homes = cluster._dealt(range(7), {"old": list(range(7)), "other": [6], "new": []})
    assert [home for (home,) in homes] == ["old"] * 3 + ["new", "other", "new", "other"]


def test_a_paused_worker_is_named(client, folder, monkeypatch):
    def pause(status, dask_worker):
        dask_worker.status = distributed.Status[status]

    def warn(message):
        said.append(message)
        client.run(pause, "running")

    index, said = Index.load(folder, client=client), []
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 0.1)
    monkeypatch.setattr(cluster, "warn", warn)
    client.run(pause, "paused")
    assert index.count("A") == SAMPLE.index().count("A")
    assert "paused tcp://127.0.0.1" in said[0]


def test_a_restart_is_named(client, folder):
    index = Index.load(folder, client=client)
    client.restart(wait_for_workers=False)  # Now and then a nanny fails to bring one back.
    with pytest.raises(TwoLevelError, match=r"restarted.*load the index again"):
        index.count("A")
