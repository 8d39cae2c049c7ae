import random
import re
import sys
from typing import NamedTuple

import naive
import pytest
from cases import mutate

from twolevel import Index
from twolevel.cli import run


class Result(NamedTuple):
    status: int
    out: str
    err: list


class Sample(NamedTuple):
    records: dict
    reads: dict
    reference: naive.Collection


@pytest.fixture
def command(capfd):
    """Runs `twolevel` in this process."""

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return Result(status, out, [line for line in err.splitlines() if "compiling" not in line])

    return call


@pytest.fixture
def rows(command):
    """The cells of a command that must succeed, and may only say why queries matched nothing."""

    def call(*arguments):
        result = command(*arguments)
        said = [line for line in result.err if not re.match(r"twolevel: warning: \d+ quer", line)]
        assert (result.status, said) == (0, [])
        assert result.out.endswith("\n") or not result.out
        return [line.split("\t") for line in result.out.splitlines()]

    return call


@pytest.fixture(scope="session")
def program():
    """The command line of `twolevel` as a process of its own."""
    return [sys.executable, "-m", "twolevel"]


@pytest.fixture(scope="session")
def sample():
    rng = random.Random(1)
    genome = bytes(rng.choices(b"ACGT", k=1200))
    names = ["chr1", "gi|7|x/y", "hla:01", "größe", "a" * 40]
    records = {name: mutate(rng, genome, b"ACGTNa", 8) for name in names} | {"empty": b""}
    reads = {"blank": b"", "base": b"A", "unknown": b"NNNN", "palindrome": b"ACGT"}
    for number in range(40):
        start = rng.randrange(len(genome))
        read = mutate(rng, genome[start : start + rng.choice([6, 40, 200])], b"ACGTN", number % 5)
        reads[f"r{number}" + "_" * (number % 11)] = (
            naive.reverse_complement(read) if number % 3 else read
        )
    return Sample(records, reads, naive.Collection(records.values(), both_strands=True))


@pytest.fixture
def folder(sample, tmp_path, monkeypatch):
    """The working folder, with genomes.fa, reads.fa and the index of both strands, g.tli."""
    monkeypatch.chdir(tmp_path)
    for file, records in [("genomes.fa", sample.records), ("reads.fa", sample.reads)]:
        lines = (b">%s about\n%s\n" % (name.encode(), each) for name, each in records.items())
        (tmp_path / file).write_bytes(b"".join(lines))
    Index.from_sequences(sample.records, both_strands=True).save("g.tli")
    return tmp_path
