"""Every output of every command follows one rule."""

import gzip
import os
import shlex
import subprocess
import threading
from pathlib import Path

import pytest

from twolevel import Index
from twolevel.runtime import pipes

READS = "".join(f"@r{at}\n{'ACGGT' * 10}\n+\n{'I' * 50}\n" for at in range(30_000))
FEW = READS[: READS.index("@r10\n")]
REPORTS = [
    "classify g.tli r_2.fq --report",
    "filter g.tli r_2.fq --drop -o out.fq --report",
    "assay g.tli assay.fa --report",
]


@pytest.fixture(autouse=True)
def inputs(folder):
    Path("r_1.fq.gz").write_bytes(gzip.compress(FEW.encode()))
    Path("r_2.fq").write_text(FEW)
    text = Index.load("g.tli").extract(0).replace(b"N", b"A").decode()
    Path("assay.fa").write_text(f">a_F\n{text[:20]}\n>a_R\n{text[100:120]}\n")


@pytest.fixture
def shell(program):
    def call(line):
        script = f'twolevel() {{ {shlex.join(program)} "$@"; }}; {line}'
        return subprocess.run(["bash", "-c", script], capture_output=True, text=True, timeout=300)

    return call


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("line", [*REPORTS, "filter g.tli r_2.fq --drop -o"])
def test_what_costs_more_is_never_replaced(command, line):
    command("merge", "g.tli", "-o", "shards", "--shard-size", "3k")
    Path("taxonomy").mkdir()
    for name in ("nodes.dmp", "seqid2taxid.map"):
        Path("taxonomy", name).write_text("1\t|\t1\t|\n")
    Index.from_sequences(["ACGT"]).save("other")
    os.symlink("other", "link")
    precious = ["g.tli", "other", "link", *map(str, Path().glob("[st][ha]*/*"))]
    precious += ["r_1.fq.gz", "genomes.fa"] if "--report" in line else ["r_2.fq"]
    before = files()
    for path in precious:
        result = command(*line.split(), path)
        assert (result.status, result.out) == (1, "") and path in result.err[-1]
    assert len(precious) > 8 and files() == before


@pytest.mark.parametrize("line", REPORTS)
def test_a_report_goes_to_any_stream_and_replaces_its_own_kind(command, line):
    for _ in range(2):
        assert command(*line.split(), "report").status == 0
    assert Path("report").read_text() in command(*line.split(), "-").out
    assert command(*line.split(), os.devnull).status == 0
    os.mkfifo("pipe")
    heard = []
    reader = threading.Thread(target=lambda: heard.append(Path("pipe").read_text()))
    reader.start()
    assert command(*line.split(), "pipe").status == 0
    reader.join()
    assert heard == [Path("report").read_text()]
    assert not Path("-").exists() and Path("pipe").is_fifo()


@pytest.mark.parametrize(
    ("line", "added"),
    [
        ("filter g.tli r_2.fq --drop -o /dev/stdout >> old", FEW),
        ("filter g.tli r_2.fq --drop -o /dev/fd/5 5>> old", FEW),
        ("classify g.tli r_2.fq --report /dev/stdout >> old", "U\tr9\t"),
        ("classify g.tli r_2.fq --report /dev/stderr 2>> old", "unclassified\n"),
    ],
)
def test_a_file_behind_a_stream_keeps_its_contents(shell, line, added):
    Path("old").write_text("earlier\n")
    assert shell(f"twolevel {line}").returncode == 0
    assert Path("old").read_text().startswith("earlier\n") and added in Path("old").read_text()


def test_a_stream_may_not_lead_to_an_input_or_to_another_output(shell):
    for line in ("-o - >> r_2.fq", "-o out.fq --rest - > out.fq", "-o - --rest /dev/stdout"):
        assert shell(f"twolevel filter g.tli r_2.fq --drop {line}").returncode == 1
    assert Path("r_2.fq").read_text() == FEW


def test_a_closed_output_gives_no_silent_loss_of_the_report(shell):
    Path("many.fq").write_text(READS)
    done = shell("twolevel filter g.tli many.fq --drop -o - --report r.txt | head -1")
    assert "error" in done.stderr and not Path("r.txt").exists()


def test_bgz_is_compressed_and_a_failure_leaves_a_stream_unfinished(command):
    assert command("filter", "g.tli", "r_2.fq", "--drop", "-o", "x.fq.bgz").status == 0
    assert gzip.decompress(Path("x.fq.bgz").read_bytes()).decode() == FEW

    Path("cut.fq").write_text(READS * 4 + "@last\nACGT\n+\nI")
    with open("taken", "wb") as file:
        os.symlink(f"/dev/fd/{file.fileno()}", "stream.gz")
        assert command("filter", "g.tli", "cut.fq", "--drop", "-o", "stream.gz").status == 1
    with pytest.raises(EOFError):
        gzip.decompress(Path("taken").read_bytes())


def _in_turn(paths, mode, texts):
    for path in paths:
        with open(path, mode) as pipe:
            texts[path] = pipe.read() if mode == "r" else pipe.write(READS)


def _in_step(paths, mode, texts):
    with open(paths[0], mode) as one, open(paths[1], mode) as other:
        if mode == "r":
            pairs = list(zip(one, other, strict=True))
            texts.update(zip(paths, map("".join, zip(*pairs, strict=True)), strict=True))
        for line in READS.splitlines(keepends=True) if mode == "w" else ():
            one.write(line)
            other.write(line)


@pytest.mark.parametrize("other_end", [_in_turn, _in_step])
@pytest.mark.parametrize("order", [1, -1])
def test_mates_flow_through_pipes_in_any_order(command, monkeypatch, other_end, order):
    monkeypatch.setattr(pipes, "_HELD_BYTES", 100_000)
    sources, sinks, texts = ["in1", "in2"], ["out1", "out2"], {}
    for path in sources + sinks:
        os.mkfifo(path)
    threads = [
        threading.Thread(target=other_end, args=(sources[::order], "w", {}), daemon=True),
        threading.Thread(target=other_end, args=(sinks[::order], "r", texts), daemon=True),
    ]
    for thread in threads:
        thread.start()
    assert command("filter", "g.tli", *sources, "--drop", "-o", *sinks).status == 0
    threads[1].join()
    assert texts == dict.fromkeys(sinks, READS)
