"""A mistake gets one line that names its cause, a non-zero status, and no result."""

import shlex

import pytest

from twolevel import Index, __version__
from twolevel.cli import twolevel


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("cuont g.tli", 2, "No such command"),
        ("count", 2, "INDEX"),
        ("count g.tli", 2, "query files"),
        ("count g.tli reads.fa --frobnicate", 2, "--frobnicate"),
        ("count g.tli reads.fa -t 0", 1, "--threads"),
        ("count g.tli reads.fa -t many", 2, "many"),
        ("count g.tli reads.fa -p ACGT", 2, "not both"),
        ("count g.tli -p ACGT raeds.fa", 2, "not both"),
        ("count g.tli -p A C -p G", 2, "before every pattern"),
        ("count g.tli ACGT", 1, "put -p before it"),
        ("count g.tli reads.fa absent.fa", 1, "absent.fa: no such file"),
        ("count g.tli 'two\nlines'", 1, "two\\nlines"),
        ("count g.tli .", 1, "is a directory"),
        ("count g.tli cut.fq", 1, "cut.fq, line"),
        ("count g.tli cut.fq -t 2", 1, "cut.fq, line"),
        ("count g.tli reads.fa --format bam", 1, "format must be"),
        ("count absent.tli reads.fa", 1, "absent.tli: No such file"),
        ("count reads.fa g.tli", 1, "give the index first"),
        ("count - g.tli", 1, "give the index first"),
        ("count - reads.fa", 1, "standard input"),
        ("count genomes.fa reads.fa", 1, "genomes.fa: this is not a twolevel index"),
        ("count g.tli g.tli", 1, "this is not FASTA"),
        ("extract chr1 g.tli", 1, "give the index first"),
        ("locate g.tli reads.fa --limit -1", 1, "--limit"),
        ("locate bare.tli -p A", 1, "--no-locate"),
        ("mem bare.tli -p A", 1, "--no-mems"),
        ("mem unlocated.tli -p 2 reads.fa", 1, "--no-locate"),
        ("mem g.tli reads.fa -l 0", 1, "--min-length"),
        ("mem g.tli reads.fa --gap wide", 2, "not a length"),
        ("mem g.tli reads.fa --algorithm guess", 1, "bml-skip"),
        ("mem g.tli -p 5", 2, "query files"),
        ("build genomes.fa", 2, "--output"),
        ("build absent.fa -o new", 1, "absent.fa: No such file"),
        ("build empty -o new", 1, "empty: "),
        ("build g.tli -o new", 1, "this is not FASTA"),
        ("build genomes.fa -o new --window 0", 1, "window must be"),
        ("build genomes.fa -o new --backend fm", 1, "fast-rlcsa"),
        ("build genomes.fa -o new --triggers A,CC", 1, "one length"),
        ("build genomes.fa -o new --alphabet protein --both-strands", 1, "needs dna"),
        ("info empty", 1, "empty"),
    ],
)
def test_mistake(command, folder, line, status, cause):
    (folder / "cut.fq").write_text("@r\nACGT\n+\nII\n")
    (folder / "empty").write_text("")
    Index.from_sequences(["ACGT"], locate=False, mems=False).save("bare.tli")
    Index.from_sequences(["ACGT"], locate=False).save("unlocated.tli")
    result = command(*shlex.split(line))
    (message,) = result.err
    assert (result.status, result.out) == (status, "")
    assert message.startswith("twolevel: error: ") and cause in message
    assert not (folder / "new").exists()


def test_help_and_version(command):
    assert command("--version") == (0, f"twolevel {__version__}\n", [])
    assert command() == (2, "", command("--help").out.splitlines())
    for name in twolevel.list_commands(None):
        status, out, _ = command(name, "-h")
        assert status == 0 and out.startswith(f"Usage: twolevel {name} ")
