"""`build`, `info` and `verify`."""

import json
import os
import re

import naive
import pytest

from twolevel import Index
from twolevel.construction import build

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--both-strands -t 2 --drop-gaps", {"both_strands": True, "drop_gaps": True}),
        ("--one-strand --keep-gaps", {"both_strands": False, "drop_gaps": False}),
        ("--no-locate --no-mems", {"locate": False, "mems": False}),
        ("--samples dense", {"samples": "dense"}),
        ("--genomes files --names header", {"genomes": "files", "names": "header"}),
        ("--window 4 --modulus 9", {"window": 4, "modulus": 9}),
        ("--triggers AC,GG --triggers TA", {"triggers": ["AC", "GG", "TA"]}),
        ("--backend rlcsa --phrases fingerprint", {"backend": "rlcsa", "phrases": "fingerprint"}),
        ("--alphabet bytes --format raw", {"alphabet": "bytes", "format": "raw"}),
    ],
)
def test_each_flag_is_the_option_of_its_name(command, folder, flags, options):
    assert command("build", "genomes.fa", "-qo", "new.tli", *flags.split()) == (0, "", [])
    Index.from_files("genomes.fa", **options).save("expected")
    assert (folder / "new.tli").read_bytes() == (folder / "expected").read_bytes()


def test_summary(command, sample):
    status, out, (read, parsed, wrote) = command("build", "genomes.fa", "-o", "new")
    text = naive.normalise(b"".join(sample.records.values()), "dna")
    stats = Index.load("new").stats()
    assert (status, out) == (0, "")
    assert read == (
        "twolevel: format fasta (guessed), alphabet dna (guessed):"
        f" 6 records, {len(text):,} symbols, {text.count(b'N')} unknown"
    )
    assert f"n/r {stats['n'] / stats['r']:.1f}; {stats['parse_length']} phrases" in parsed
    size = f"{os.path.getsize('new') / 1000:.1f} kB"
    assert re.fullmatch(rf"twolevel: wrote new: {size} in [\d.]+ s", wrote)
    told = command("build", "genomes.fa", "-o", "new", "--format=fasta", "--alphabet=dna")
    assert "format fasta, alphabet dna:" in told.err[0]


def test_each_warning_is_one_line(command, folder):
    (folder / "aligned.fa").write_text(">a\nAC--GT\n>a\nACTTGT\n")
    status, _, (repeated,) = command("build", "aligned.fa", "-qo", "new")
    assert status == 0
    assert repeated.startswith("twolevel: warning: the name 'a' occurs more than once")


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("genomes.fa", "also an input"),
        ("./symbolic", "also an input"),
        ("hard", "also an input"),
        ("reads.fa", "holds sequences"),
        ("missing/i.tli", "No such file"),
        ("missing/", "not a regular file"),
        ("reads.fa/i.tli", "Not a directory"),
        (".", "not a regular file"),
        ("", "not a regular file"),
        ("x" * 300, "too long"),
        ("-", "cannot go to a stream"),
    ],
)
def test_a_bad_output_is_found_before_the_build(command, folder, monkeypatch, output, cause):
    os.symlink("genomes.fa", "symbolic")
    os.link("genomes.fa", "hard")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    monkeypatch.setattr(build, "build_data", lambda *_: pytest.fail("the build started"))
    status, _, (message,) = command("build", "genomes.fa", "-o", output)
    assert status == 1 and cause in message
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_info(command, rows):
    stats = Index.load("g.tli").stats()
    assert json.loads(command("info", "g.tli", "--json").out) == stats
    shown = dict(rows("info", "g.tli"))
    assert (shown["records"], shown["both_strands"], shown["r"]) == ("6", "yes", str(stats["r"]))
    parts = [int(size) for key, size in shown.items() if key.startswith("bytes.")]
    assert sum(parts) == int(shown["bytes"])


def test_checksums_are_checked_unless_skipped(command, rows, folder):
    assert rows("verify", "g.tli", "g.tli") == [["g.tli", "OK"]] * 2
    stored = bytearray((folder / "g.tli").read_bytes())
    stored[-1] ^= 1
    (folder / "bad").write_bytes(stored)
    for arguments in ["verify bad", "info bad", "count bad -p A", "extract bad chr1"]:
        status, out, (message,) = command(*arguments.split())
        assert (status, out) == (1, "") and "bad: the index is damaged" in message
    assert rows("info", "bad", "--no-verify") == rows("info", "g.tli")
