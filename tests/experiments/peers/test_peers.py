import sys
from pathlib import Path

import pytest

from experiments.cli import run_command
from experiments.data.simulation import simulate
from experiments.environment import commit
from experiments.peers import PEERS

START = "peers = ['move-r', 'ropebwt3', 'movi']\ndata = { file = 'genomes.fa' }\n"
COUNT = "{ length = 25, error_rate = 0.03, symbols = 500, repeats = 1 }"
LOCATE = "{ query = 'locate', length = 25, error_rate = 0.02, symbols = 500 }"


@pytest.fixture(autouse=True)
def mock_programs(tmp_path, monkeypatch):
    source = f"#!{sys.executable} -S\n" + Path(__file__).with_name("mock_peer.py").read_text()
    (tmp_path / "bin").mkdir()
    for peer in PEERS.values():
        for program in peer.programs:
            (tmp_path / "bin" / program).write_text(source)
            (tmp_path / "bin" / program).chmod(0o755)
    commit()  # It is kept once it is known, and asking needs git.
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("MOCK_LOG", str(tmp_path / "log"))
    genomes = simulate(4, 300, 0.02, 3)
    records = (b">%d\nNN%snnn%s\n" % (n, g[:90].lower(), g[90:]) for n, g in enumerate(genomes))
    Path("genomes.fa").write_bytes(b"".join(records))
    Path("reads.fa").write_bytes(b">r\n%sN%s\n" % (genomes[1][60:130], genomes[2][200:240]))


def test_peers_answer_as_we_do_and_give_their_own_times(run):
    mems = "{ query = 'mems', file = 'reads.fa', min_length = 13, both_strands = true }"
    rows = run(START + f"workload = [{COUNT}, {LOCATE}, {mems}, {{query = 'build', repeats = 1}}]")
    assert {row["status"] for row in rows} == {"ok"}
    assert all(row["matches_found"] and row["index_bytes"] for row in rows)
    peers = {(row["query"], row["contender"]): row for row in rows if row["peer"]}
    builds = [peers.pop(("build", name)) for name in ("move-r", "ropebwt3")]
    assert all(1e6 < row["peak_bytes"] < 1e8 for row in builds)
    assert {key: row["median_seconds"] for key, row in peers.items()} == {
        ("count", "move-r"): 0.25,
        ("count", "ropebwt3"): 0.5,
        ("count", "movi"): 0.125,
        ("locate", "move-r"): 0.25,
        ("mems", "ropebwt3"): 0.5,
        ("mems", "movi"): 0.125,
    }


def test_ropebwt3s_size_has_its_samples_if_the_index_is_to_locate(run):
    build = "query = 'build', repeats = 1, both_strands = true, peers = 'ropebwt3'"
    workloads = f"{{{build}, holds = 'mems'}}, {{{build}, holds = ['mems', 'locate']}}"
    _, plain, _, sampled = run(START + f"workload = [{workloads}]")
    assert sampled["index_bytes"] - plain["index_bytes"] == sampled["samples_bytes"] == 7


def test_a_workload_can_choose_its_peers(run):
    rows = run(START + "workload = {length = 25, symbols = 500, peers = 'movi'}")
    assert [row["contender"] for row in rows] == ["fast-rlcsa", "movi"]


def test_movi_is_left_out_of_mems_no_longer_than_its_table(run):
    mems = "{ query = 'mems', file = 'reads.fa', min_length = 12, both_strands = true }"
    rows = run(START + f"workload = {mems}")
    assert [row["status"] for row in rows] == ["ok", "ok", "skipped"]
    assert rows[2]["message"] == "its table needs a 'min_length' above 12"


def test_stpd_is_checked_without_its_hits_that_span_segments(run, monkeypatch):
    text = "peers = ['stpd']\ndata = { file = 'genomes.fa' }\n"
    # Patterns this short also occur across the joins.
    text += f"workload = [{LOCATE}, {{ query = 'locate', length = 3, symbols = 300 }}]"
    rows = run(text)
    assert [row["status"] for row in rows] == ["ok"] * 4
    assert [row["median_seconds"] for row in rows if row["peer"]] == [0.0625] * 2
    monkeypatch.setenv("MOCK_FAULT", "stpd-locate")
    assert [row["status"] for row in run("seed = 2\n" + text)[-4:]] == ["ok", "mismatch"] * 2


def test_indexes_are_kept_until_the_program_or_the_text_changes(run):
    def builds(seed):
        Path("log").write_text("")
        run(f"seed = {seed}\n{START}workload = {COUNT}")
        return [line.split()[0] for line in Path("log").read_text().splitlines() if "build" in line]

    assert builds(1) == ["move-r-build", "ropebwt3", "movi"]
    assert builds(2) == []
    Path("bin/movi").write_text(Path("bin/movi").read_text() + "# newer\n")
    assert builds(2) == ["movi"]
    Path("genomes.fa").write_text(Path("genomes.fa").read_text() + ">more\nACGT\n")
    assert len(builds(2)) == 3


@pytest.mark.parametrize(
    ("program", "contender", "status", "message"),
    [
        ("ropebwt3", "ropebwt3", "mismatch", "differs from the naive search"),
        ("move-r-locate", "move-r", "mismatch", "differs from the naive search"),
        ("movi", "movi", "failed", "movi ended with status 1: [ERROR] out of rows"),
    ],
)
def test_a_faulty_peer_is_named(run, monkeypatch, program, contender, status, message):
    monkeypatch.setenv("MOCK_FAULT", program)
    rows = run(START + f"workload = [{COUNT}, {LOCATE}]")
    bad = [(row["contender"], row["status"], row["message"]) for row in rows if row["message"]]
    assert bad == [(contender, status, message)]


def test_the_manual_leaves_out_a_wrong_peer_and_says_so(run, monkeypatch):
    monkeypatch.setenv("MOCK_FAULT", "ropebwt3")
    run(START + f"workload = {COUNT}")
    Path("docs").mkdir()
    page = Path("docs/page.md")
    table = "<!-- table\nresults = 'out'\nrows = {tool = '{tool}'}\n-->\n<!-- end -->\n"
    page.write_text(table + "<!-- sources\n-->\n<!-- end -->\n")
    assert run_command(["docs", "out"]) == 0
    assert "| twolevel |\n| move-r |\n| movi |\n" in page.read_text()
    assert "ropebwt3 gave other answers to count 25" in page.read_text()


def test_a_missing_peer_is_named_and_runs_once_it_is_there(run):
    Path("bin/move-r-count").rename("aside")
    rows = run(START + f"workload = {COUNT}")
    assert [row["status"] for row in rows] == ["ok", "skipped", "ok", "ok"]
    assert rows[1]["message"] == "not found on PATH: move-r-count"
    assert "not found on PATH, and left out: move-r" in run.said
    Path("aside").rename("bin/move-r-count")
    assert {row["status"] for row in run(START + f"workload = {COUNT}")} == {"ok"}


def test_move_rb_gets_its_fastest_scheme_and_is_checked(run, monkeypatch):
    text = (
        "peers = ['move-r', 'move-rb']\ndata = { file = 'genomes.fa' }\nworkload = ["
        "{length = 12, mismatches = 2, symbols = 36},"
        " {query = 'locate', length = 12, mismatches = 1, symbols = 36}]"
    )
    rows = run(text)
    assert [row["contender"] for row in rows] == ["fast-rlcsa", "move-rb"] * 2
    assert {row["status"] for row in rows} == {"ok"}
    chosen = {(row["peer_scheme"], row["median_seconds"]) for row in rows[1::2]}
    assert chosen == {("suffix_filter", 0.25)}
    monkeypatch.setenv("MOCK_FAULT", "move-rb-locate")
    rows = run("seed = 2\n" + text, only=["locate"])
    assert [row["status"] for row in rows[2:]] == ["ok", "mismatch"]


def test_indexes_can_be_built_ahead(run, write_config):
    text = "peers = ['move-r', 'move-r-rlzsa']\ndata = { file = 'genomes.fa' }\n"
    text += f"workload = [{COUNT}, {LOCATE}]"
    assert run_command(["run", str(write_config(text)), "-o", "out", "--prepare"]) == 0
    assert Path("log").read_text().splitlines() == ["move-r-build -p"] * 3
    assert [row["status"] for row in run(text)] == ["ok"] * 5
    assert Path("log").read_text().count("build") == 3
