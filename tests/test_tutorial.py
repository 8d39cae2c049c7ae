"""The tutorial's own commands, table and code, on simulated genomes that hold its primers."""

import gzip
import random
import re
import shlex
from collections import Counter
from pathlib import Path

import naive
import naive_inexact
from cases import mutate

from twolevel.cli import run

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


def simulated_genomes(primers):
    rng, ancestor = random.Random(3), b""
    for name, primer in primers.items():
        site = primer.translate(str.maketrans("RS", "AG")).encode()
        ancestor += bytes(rng.choices(b"ACGT", k=20))
        ancestor += naive.reverse_complement(site) if name.endswith("_R") else site
    return {f"g{n}": mutate(rng, ancestor, b"ACGTACGTN", n // 2) for n in range(16)}


def test_tutorial(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (table,) = blocks("csv")
    primers = dict(line.split(",") for line in table.splitlines()[1:])
    genomes = simulated_genomes(primers)
    Path("primers.csv").write_text(table, "utf-8")
    fasta = b"".join(b">%s\n%s\n" % (name.encode(), each) for name, each in genomes.items())
    Path("genomes.fa.gz").write_bytes(gzip.compress(fasta))

    printed = []
    for command in blocks("sh"):
        assert run(shlex.split(command.partition(">")[0])[1:]) == 0
        printed.append([line.split("\t") for line in capfd.readouterr().out.splitlines()])

    reference = naive.Collection(genomes.values(), both_strands=True)
    summary, absent, variants = [], [], []
    for name, primer in primers.items():
        hits = naive_inexact.search(reference, primer.encode(), mismatches=2, degenerate=True)
        least = {hit[0]: hit[-1] for hit in sorted(hits, key=lambda hit: -hit[-1])}
        totals = Counter(least.get(number, 3) for number in range(16))
        cells = [name, len(least), 16, f"{len(least) / 16:.4f}", *(totals[k] for k in range(4))]
        summary.append([str(cell) for cell in cells])
        absent += [[name, genome] for number, genome in enumerate(genomes) if number not in least]
        found = naive_inexact.variants(reference, primer.encode(), mismatches=3, degenerate=True)
        variants += [[name, text.decode(), str(k), str(count)] for text, k, count in found]
    assert absent and len(variants) > len(primers)
    assert printed == [[], summary, absent, variants]
    assert Path("primers.png").read_bytes().startswith(b"\x89PNG")
    for shown, got in zip(blocks("text"), printed[1:], strict=True):
        assert {line.count("\t") + 1 for line in shown.splitlines()} == {len(got[0])}

    names = {}
    exec(*blocks("python"), names)
    first = next(iter(primers))
    assert names["missed"] == {genome for name, genome in absent if name == first}
    assert len(names["variants"]) == sum(row[0] == first for row in variants)
