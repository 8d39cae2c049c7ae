"""`add`, `remove`, `merge`, and every command on a folder of shards."""

import os
import subprocess
from pathlib import Path

import pytest

from twolevel import Index
from twolevel.storage.atomic_file import locked

FILES = {
    "a.fa": ">s#1 first\nGATTACAGGNNTTAC-A\n>t#1 second\nCCGATTACA\n",
    "b.txt": "ACGTACGTAC\nGATTAGA\n",
    "c.fa": ">u#1\nTTGACCA\n>s#2 third\nTACAGGTT\n",
}
QUERIES = [
    ["count", "reads.fa"],
    ["locate", "reads.fa"],
    ["mem", "reads.fa", "-l", "12", "--positions", "99"],
    ["count", "-m", "1", "-d", "-p", "GATNACA"],
    ["locate", "-e", "1", "-p", "GATTACA", "ACCGGTT"],
    ["variants", "-m", "2", "-p", "GATTACA", "ACCGGTT"],
    ["genomes", "reads.fa"],
    ["genomes", "reads.fa", "--absent"],
    ["extract", "--all"],
    ["extract", "größe:5-90"],
]


@pytest.fixture(autouse=True)
def inputs(folder):
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.fixture
def do(command):
    def call(*arguments):
        result = command(*arguments)
        assert result.status == 0, result.err
        return result

    return call


def same_bytes(*paths):
    return len({Path(path).read_bytes() for path in paths}) == 1


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--genomes", "files", "--both-strands", "--modulus", "3", "--window", "2"],
        ["--genomes", "pansn", "--names", "header", "--drop-gaps", "--triggers", "AC,TT"],
    ],
)
@pytest.mark.parametrize("shards", [[], ["--shard-size", "20"]])
def test_growing_gives_a_fresh_build(command, do, options, shards):
    do("build", *FILES, "-o", "fresh.tli", *options)
    do("build", "a.fa", "-o", "first", *options, *shards)
    if "pansn" in options:  # Records with no PanSN name are taken only beside some that have one.
        assert "no record has a PanSN name" in command("add", "first", "b.txt").err[0]
        do("add", "first", "b.txt", "c.fa", "-o", "grown", "--existing", "keep")
    else:
        do("add", "first", "b.txt", "-o", "grown")
        do("add", "grown", "c.fa")
    assert Index.load("first").stats()["records"] == 2
    assert Index.load("grown").genomes == Index.load("fresh.tli").genomes
    if shards:
        held = [name for path in Path("grown").glob("*.tli") for name in Index.load(path).genomes]
        assert len(held) == len(set(held))
        do("merge", "grown", "-o", "joined.tli")
    assert same_bytes("joined.tli" if shards else "grown", "fresh.tli")


def test_remove_and_merge_give_fresh_builds(do):
    for name, files in {"a": ["a.fa"], "c": ["c.fa"], "ac": ["a.fa", "c.fa"]}.items():
        do("build", *files, "-o", name, "--genomes", "files")
    do("remove", "ac", "a", "-o", "shrunk")
    assert same_bytes("shrunk", "c")
    do("merge", "a", "c", "-o", "c")
    assert same_bytes("c", "ac")
    assert "skipped 1 genome" in do("add", "c", "a.fa").err[-1]
    assert same_bytes("c", "ac")
    do("add", "c", "a.fa", "--existing", "keep")
    do("remove", "c", "--by-number", "2")
    assert same_bytes("c", "ac")


def test_every_command_takes_a_folder(do):
    summary = do("build", "genomes.fa", "-o", "shards", "--shard-size", "2.5k", "--both-strands")
    assert "wrote shards: 3 shards" in summary.err[-1]
    for name, *arguments in QUERIES:
        assert do(name, "shards", *arguments).out == do(name, "g.tli", *arguments).out != ""
    assert "shards\t3\n" in do("info", "shards").out
    assert do("verify", "shards").out == "shards\tOK\n"


def test_updates_of_a_folder_leave_other_shards_alone(do):
    def files():
        return {(path.name, path.stat().st_ino) for path in Path("shards").glob("*.tli")}

    do("merge", "g.tli", "-o", "shards", "--shard-size", "2500")
    first = files()
    assert "4 shards (1 built, 3 kept)" in do("add", "shards", "a.fa").err[-1]
    grown = files()
    assert "3 shards (1 built, 2 kept)" in do("remove", "shards", "chr1", "s#1", "t#1").err[-1]
    assert first < grown and len(files()) == 3 and len(files() & first) == 2
    assert len(os.listdir("shards")) == 4
    do("remove", "g.tli", "chr1")
    assert do("locate", "shards", "reads.fa").out == do("locate", "g.tli", "reads.fa").out


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["add", "g.tli"], 2, "give FILE"),
        (["add", "g.tli", "missing.fa"], 1, "missing.fa: No such file"),
        (["add", "missing.tli", "a.fa"], 1, "missing.tli: No such file"),
        (["add", "a.fa", "g.tli"], 1, "give the index first"),
        (["add", "g.tli", "a.fa", "-o", "c.fa"], 1, "holds sequences"),
        (["add", "g.tli", "a.fa", "--scheduler", "nowhere"], 2, "for a folder"),
        (["add", ".", "a.fa"], 1, "manifest.json"),
        (["add", "g.tli", "one.tli"], 1, "one.tli is an index: join indexes with `twolevel merge`"),
        (["remove", "g.tli", "chr2"], 1, "no genome is named 'chr2'"),
        (["remove", "g.tli", "--by-number", "x"], 2, "not a valid integer"),
        (["remove", "g.tli", "--by-number", *"012345"], 1, "remove everything"),
        (["merge", "g.tli", "one.tli", "-o", "g.tli"], 1, "g.tli has True, and one.tli has False"),
        (["build", "a.fa", "-o", "g.tli"], 1, "6 genomes that the input lacks"),
        (["merge", "one.tli", "-o", "g.tli"], 1, "6 genomes that the input lacks"),
        (["add", "one.tli", "a.fa", "-o", "g.tli"], 1, "--force"),
        (["remove", "g.tli", "chr1", "-o", "one.tli"], 1, "1 genome that the input lacks"),
        (["build", "a.fa", "-o", "g.tli", "--shard-size", "1k"], 1, "need a folder"),
        (["build", "a.fa", "-o", "new", "--shard-size", "0"], 1, "such as 500M"),
        (["build", "a.fa", "-o", "new", "--shard-size", "2 GB"], 2, "such as 500M"),
        (["build", "a.fa", "-o", "new", "--scheduler", "nowhere"], 2, "give --shard-size"),
    ],
)
def test_a_mistake_changes_nothing(command, arguments, status, message):
    Index.from_sequences(["ACGT"], both_strands=False).save("one.tli")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = command(*arguments)
    assert (result.status, len(result.err)) == (status, 1)
    assert message in result.err[0]
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("shards", [[], ["--shard-size", "99"]])
@pytest.mark.parametrize("stray", ["a\t46\t3\t46\t47\n", "404 Not Found\n", "a.fa\n"])
def test_a_stray_file_is_not_added_unless_asked_for(command, do, stray, shards):
    Path("stray").write_text(stray)
    do("build", "a.fa", "-o", "index", *shards)
    names = Index.load("index").names
    for files in (["stray"], ["c.fa", "stray"]):
        result = command("add", "index", *files)
        assert (result.status, len(result.err)) == (1, 1)
        cause = "a list of files" if stray == "a.fa\n" else "not FASTA"
        assert f"stray: this is {cause}" in result.err[0]
    assert Index.load("index").names == names
    do("add", "index", "stray", "--format", "raw")
    assert Index.load("index").names == (*names, "stray")


@pytest.mark.parametrize("shards", [[], ["--shard-size", "99"]])
def test_an_add_waits_for_another_and_loses_nothing(do, program, shards):
    do("build", "a.fa", "-o", "index", *shards)
    do("add", "index", "b.txt", "-o", "meanwhile")
    with locked("index", pytest.fail):
        waiter = subprocess.Popen([*program, "add", "index", "c.fa"], stderr=subprocess.PIPE)
        assert b"waiting for another command" in waiter.stderr.readline()
        for path in sorted(Path("meanwhile").iterdir()) if shards else [Path("meanwhile")]:
            path.replace(Path("index", path.name) if shards else "index")
    waiter.communicate()
    assert Index.load("index").names == ("s#1", "t#1", "seq3", "seq4", "u#1", "s#2")


def test_a_folder_of_shards_as_the_output_asks_for_a_size(command, do):
    do("build", "a.fa", "-o", "shards", "--shard-size", "99")
    result = command("merge", "shards", "-o", "shards")
    assert (result.status, "--shard-size" in result.err[0]) == (1, True)


@pytest.mark.parametrize("shards", [[], ["--shard-size", "99"]])
def test_adding_dna_to_proteins_is_refused(command, do, shards):
    Path("p.fa").write_text(">p\nMKVLEEFPQW\n")
    Path("q.fa").write_text(">q\nMKILEQFPLW\n")
    do("build", "p.fa", "-o", "index", *shards)
    assert not do("add", "index", "q.fa", "-q").err
    status, _, (message,) = command("add", "index", "c.fa", "-q")
    assert status == 1 and "the index holds proteins, but c.fa holds nucleotides" in message
    do("add", "index", "c.fa", "--format", "fasta")
    assert Index.load("index").names == ("p", "q", "u#1", "s#2")
