import csv
import dataclasses
import itertools
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from experiments.comparing import comparison as measure
from experiments.comparing import subjects
from experiments.data.simulation import simulate
from experiments.measuring import timing
from experiments.results import sole_use_of
from experiments.running import plan
from indexes.backends import literal_fast_rlcsa
from twolevel import Index, InputError, TwoLevelError
from twolevel.construction import build

GENOMES = simulate(6, 2000, 0.01, 1)
COUNTS = "workload = { length = [20, 300], symbols = 3000 }\n"
UNPARSED = "parser = { kind = 'none' }\n" + COUNTS
FROM_FILE = "data = { file = 'genomes.fa' }\n" + COUNTS


def write_fasta(name, sequences):
    Path(name).write_bytes(b"".join(b">%d\n%s\n" % pair for pair in enumerate(sequences)))


def test_every_query_on_shared_parses(run, monkeypatch):
    drafted, draft_index = [], build.draft_index
    monkeypatch.setattr(
        build,
        "draft_index",
        lambda source, options: (
            drafted.append(len(source.bounds) - 1) or draft_index(source, options)
        ),
    )
    for module in (subjects, timing):
        monkeypatch.setattr(module, "timed", lambda work: (1.0, work()))
    write_fasta("reads.fa", [GENOMES[2][:200] + b"NN" + GENOMES[3][900:1000].lower(), b"", b"ACG"])
    rows = run("""
backends = ["fast-rlcsa", "rlcsa", "text"]
parser = { window = 4, modulus = 8 }
workload = [
  { length = 300, error_rate = [0, 0.002], symbols = 6000, threads = [1, 2] },
  { file = "reads.fa" },
  { length = 200, symbols = 2000, search = ["auto", "paper"], batched = [true, false] },
  { query = "locate", length = 30, symbols = 3000, backends = "fast-rlcsa" },
  { query = "locate", length = 9, symbols = 90, samples = "dense", backends = "fast-rlcsa" },
  { query = "locate", length = 20, symbols = 100, edits = 1, backends = "fast-rlcsa" },
  { query = "step", length = 5, symbols = 500 },
  { query = "mems", file = "reads.fa", algorithm = ["bml", "bml-skip"], backends = "fast-rlcsa" },
  { query = "build", backends = "fast-rlcsa", repeats = 1 },
]""")
    assert {row["status"] for row in rows} == {"ok"}
    assert drafted.count(len(GENOMES)) == 5  # To count, for MEMs, and in three ways to locate.
    cells = {(row["workload"], row["contender"]): row for row in rows}
    assert len(cells) == 2 * 5 + 3 + 10 + 3 + 2 + 2 + 1

    count, alone = cells["count 300", "fast-rlcsa"], cells["count 300", "text"]
    assert (alone["text_steps"], alone["backend_steps"]) == (6000, 0)
    assert count["backend_steps"] > 300 and count["text_steps"] < 3000
    ours, papers = (cells["count 200", "rlcsa" + way] for way in ("", ", paper search"))
    assert ours["dictionary_probes"] > papers["dictionary_probes"] == 0
    assert ours["text_steps"] < papers["text_steps"]
    dense = cells["locate 9", "fast-rlcsa, dense samples"]
    assert dense["index_bytes"] > cells["locate 30", "fast-rlcsa"]["index_bytes"]
    assert count["ns_per_symbol"] == pytest.approx(1e9 / 6000) and count["seconds"] == [1, 1]
    assert count["matches_found"] > cells["count 300 0.2% errors", "text"]["matches_found"]
    assert sum(count["r_a_histogram"]) == count["sigma"]
    assert sum(count["backend_bytes_by_part"].values()) == count["backend_bytes"]
    assert cells["mems reads L=31", "fast-rlcsa, bml"]["backend_steps"] == 0
    assert cells["mems reads L=31", "fast-rlcsa, bml-skip"]["backend_steps"] > 0
    assert 2e7 < cells["build", "fast-rlcsa"]["peak_bytes"] < 1e9

    # Each size is that of an index built for that query alone.
    monkeypatch.setattr(build, "draft_index", draft_index)
    for cell, locate, mems in [
        (count, False, False),
        (cells["locate 30", "fast-rlcsa"], True, False),
        (cells["mems reads L=31", "fast-rlcsa, bml"], False, True),
    ]:
        index = Index.from_sequences(
            GENOMES, window=4, modulus=8, both_strands=False, locate=locate, mems=mems
        )
        assert cell["index_bytes"] == index.stats()["bytes"]

    stored = [json.loads(line) for line in Path("out/results.jsonl").read_text().splitlines()]
    assert stored == rows
    with open("out/results.csv", newline="") as file:
        table = list(csv.DictReader(file))
    assert [line["answer"] for line in table] == [row["answer"] for row in rows]
    for key in ("format", "seed", "cpu", "data_checksum", "versions.numba"):
        assert all(line[key] for line in table)


def test_runs_added_are_read_from_the_backend(run, monkeypatch):
    text = (
        "backends = ['literal-rlcsa', {name = 'literal-fast-rlcsa', d = [2, 1000]}]\n"
        "parser = {window = 4, modulus = 2}\nworkload = {query = 'step', length = 2, symbols = 20}"
    )
    plain, eager, lax = run(text)
    assert plain["runs_added"] is None and lax["runs_added"] == 0
    assert 0 < eager["runs_added"] <= eager["runs"]
    assert eager["split_r_a_mean_log2"] > lax["split_r_a_mean_log2"] == lax["r_a_mean_log2"]
    assert eager["most_split_to"] > eager["most_split_from"]
    monkeypatch.setattr(literal_fast_rlcsa, "split_runs", lambda runs, d: runs)
    monkeypatch.setattr(measure, "_subject", measure._Latest())
    assert run("seed = 2\n" + text)[1]["runs_added"] == 0


def test_digests_and_tuples(run):
    rows = run(
        "backends = ['rlcsa', {name = 'tuple-rlcsa', k = 2}]\n"
        "parser = [{kind = 'minimizers', k = 3, w = 4}, {kind = 'none'}, {}]\n"
        "workload = [{length = 40, error_rate = 0.01, symbols = 4000, backends = 'rlcsa'},"
        " {query = 'step', length = 3, symbols = 300}]"
    )
    assert {row["status"] for row in rows} == {"ok"}
    digest, unparsed, parsed = (row for row in rows if row["query"] == "count")
    assert (digest["matches"], unparsed["matches"]) == ("digest", "symbols")
    assert unparsed["answer"] == parsed["answer"]
    assert digest["matches_found"] > parsed["matches_found"] > 0


def test_contenders_take_turns(run, monkeypatch):
    turns, entry = [], measure._Run.entry

    def noting(self, contender):
        real = entry(self, contender)
        return real._replace(
            pass_over=lambda batch: lambda: turns.append(contender.label) or real.pass_over(batch)()
        )

    monkeypatch.setattr(measure._Run, "entry", noting)
    names = ["csa", "move", "rlcsa"]
    run(f"backends = {names}\nworkload = {{query='step', length=2, symbols=20, repeats=12}}")
    assert [sorted(turns[at : at + 3]) for at in range(0, len(turns), 3)] == [names] * 12
    assert set(turns[::3]) == set(names)
    assert set(itertools.pairwise(turns)) >= set(itertools.permutations(names, 2))


def test_what_has_no_meaning_is_skipped_and_bad_data_fails_alone(run):
    write_fasta("protein.fa", [b"MKVLAEEQRW" * 5])
    Path("broken.fq").write_text("@a\nACGT\n+\nII\n")
    rows = run(
        "data = [{file = 'broken.fq'}, {file = 'protein.fa'}]\n"
        "workload = [{length = [20, 51], symbols = 200}, {length = 5, both_strands = true}]"
    )
    assert [row["status"] for row in rows] == ["failed"] * 3 + ["ok", "skipped", "skipped"]
    assert rows[3]["alphabet"] == "protein"
    assert "51 known symbols" in rows[4]["message"]


def test_only_what_changed_runs_again(run, monkeypatch):
    write_fasta("genomes.fa", GENOMES)
    first = run(FROM_FILE)
    assert run(FROM_FILE) == first and not run.measured
    Path("genomes.fa").touch()
    run(FROM_FILE.replace("[20, 300]", "[20, 50, 300]"))
    assert [each.workload.length for each in run.measured] == [50]

    write_fasta("genomes.fa", GENOMES[:4])
    changed = run(FROM_FILE)
    assert len(run.measured) == 2 and changed[0]["data_records"] == 4
    assert len(Path("out/superseded.jsonl").read_text().splitlines()) == 3
    assert run("seed = 2\n" + FROM_FILE)[0]["answer"] != changed[0]["answer"]

    for module in (plan, measure):
        monkeypatch.setattr(module, "code_checksum", lambda: "another version")
    run("seed = 2\n" + FROM_FILE)
    assert len(run.measured) == 2


def test_an_edited_plugin_runs_again(run):
    run("backends = 'trials.py:Trial'\n" + UNPARSED)
    with open("trials.py", "a") as file:
        file.write("# edited\n")
    run("backends = 'trials.py:Trial'\n" + UNPARSED)
    assert len(run.measured) == 2


def test_a_comparison_that_was_half_written_runs_again(run):
    text = "backends = ['fast-rlcsa', 'text']\n" + COUNTS
    first, path = run(text), Path("out/results.jsonl")
    path.write_bytes(path.read_bytes()[:-40])
    assert run(text)[:2] == first[:2]
    assert [each.workload.length for each in run.measured] == [300]
    assert len(path.read_text().splitlines()) == 4


@pytest.mark.parametrize("content", ["my notes\n", "my notes", '{"format":2,"comparison":""}\n'])
def test_foreign_results_are_left_alone(run, content):
    Path("out").mkdir()
    Path("out/results.jsonl").write_text(content)
    with pytest.raises(InputError, match=r"not a result|reads format 1"):
        run(COUNTS)
    assert Path("out/results.jsonl").read_text() == content


def test_two_runs_do_not_share_a_folder(run):
    with sole_use_of(Path("out")), ThreadPoolExecutor(1) as thread:
        other = thread.submit(run, COUNTS)  # A lock's own thread may take it again.
        with pytest.raises(TwoLevelError, match="another run"):
            other.result()


def test_a_worker_with_other_code_refuses(run, tmp_path):
    run(COUNTS)
    (row,) = measure.measure(dataclasses.replace(run.measured[0], code="older"), tmp_path)
    assert row["status"] == "failed" and "other code" in row["message"]


def test_the_users_own_data(run):
    write_fasta("mine.fa", GENOMES[:2])
    rows = run(COUNTS, data_file="mine.fa")
    assert {(row["data"], row["data_records"], row["status"]) for row in rows} == {
        ("mine", 2, "ok")
    }


def test_real_reads_on_a_real_prefix(run, real_data):
    rows = run(
        "data = {file = 'sars2-5k.fa.zst', records = 20}\nworkload = {query = 'mems', file ="
        " 'sars2-nanopore.fq.gz', symbols = 20000, both_strands = true, algorithm = 'bml'}"
    )
    assert {row["status"] for row in rows} == {"ok"} and rows[0]["matches_found"] > 100


def test_a_part_of_a_config_runs_and_leaves_the_rest_alone(run):
    text = "workload = {length = [20, 300, 1_000], symbols = 3000}"
    first = run(text, only=["count 20", "simulated 1000"])
    assert [row["length"] for row in first] == [20, 1000]
    second = run("seed = 2\n" + text, only=["1,000"])
    assert second[0] == first[0] and second[1]["seed"] == 2
    assert [row["seed"] for row in run("seed = 2\n" + text)] == [2, 2, 2]
    assert [each.workload.length for each in run.measured] == [20, 300]
    with pytest.raises(TwoLevelError, match="'count 30' fits no comparison"):
        run(text, only=["count 30"])


def test_a_timed_region_lasts_and_goes_round_several_batches(run, monkeypatch):
    batches, count_many = [], Index.count_many

    def noting(index, patterns, **options):
        batches.append(tuple(patterns))
        return count_many(index, patterns, **options)

    monkeypatch.setattr(Index, "count_many", noting)
    monkeypatch.setattr(timing, "timed", lambda work: (0.25, work()))
    (row,) = run("least_seconds = 0.9\nworkload = {length = 20, symbols = 200}")
    assert row["passes"] == [4, 4] and row["seconds"] == [0.25, 0.25]
    assert len(set(batches[-8:])) == 8


def test_the_control_is_the_first_contender_built_again(run):
    rows = run("control = true\nbackends = ['fast-rlcsa', 'text']\n" + COUNTS)
    assert [row["contender"] for row in rows[:3]] == ["fast-rlcsa", "text", "fast-rlcsa (control)"]
    assert rows[2]["answer"] == rows[0]["answer"]
    assert rows[2]["backend_seconds"] != rows[0]["backend_seconds"]


def test_a_build_that_holds_more(run):
    (row,) = run("workload = {query = 'build', holds = ['mems', 'locate'], repeats = 1}")
    Index.from_sequences(GENOMES, both_strands=False).save("whole")
    assert row["status"] == "ok"
    assert row["index_bytes"] == pytest.approx(Path("whole").stat().st_size, rel=0.01)


def test_a_config_keeps_one_strand_and_its_gaps(run):
    Path("gapped.fa").write_text(">a\nGATTACA--GATTACAGG\n")
    workloads = "[{length = 4, symbols = 8}, {length = 4, symbols = 8, both_strands = true}]"
    one, both = run(f"data = {{file = 'gapped.fa', alphabet = 'dna'}}\nworkload = {workloads}")
    assert one["text_rows"] == len("$GATTACA$GATTACAGG$#")
    assert both["text_rows"] == 2 * one["text_rows"] - 2


def test_the_papers_search_takes_phrase_steps_in_reads(run):
    rows = run(
        "parser = {modulus = 20}\nworkload = {length = [64, 150], symbols = 3000, search = 'paper'}"
    )
    assert [(row["status"], row["backend_steps"] > 0) for row in rows] == [("ok", True)] * 2
