"""Every command and query on tiny collections, which makes each kernel compile.

A kernel is compiled for the classes and item types of its arguments, never for their sizes. So
what varies here is what changes those: the backend and the build's options.
"""

import functools
import os
import random
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from parsing.alphabet import COMPLEMENTS
from twolevel.index import Index, engine_of
from twolevel.model.patterns import Patterns
from twolevel.queries.assays.lookup import Lookup
from twolevel.queries.mems.rounds import ALGORITHMS
from twolevel.tokens.index import TokenIndex

Run = Callable[[str], None]  # Runs a command line of `twolevel`.

_KINDS = {
    "one strand": "--one-strand",
    "both strands": "--genomes pansn",
    "dense samples": "--samples dense",
    "counting only": "--no-locate --no-mems",
    "no locating": "--no-locate",
    "fingerprints": "--phrases fingerprint",
    "fingerprints and dense samples": "--phrases fingerprint --samples dense",
    "other alphabets": "--alphabet protein",
}


def _write_inputs() -> None:
    rng = random.Random(0)
    genomes = ["".join(rng.choices("ACGT", k=4000))]
    for symbol in "ACGTN-" * 7:
        parent, at = rng.choice(genomes), rng.randrange(4000)
        genomes.append(parent[:at] + symbol + parent[at + 1 :])
    first = genomes[0]
    primers = [first[:12], first[100:124], first[200:210] + "R" + first[211:224]]
    reads = [*primers, first[300:450], first[500:2000], first[2000:2700] + first[2701:3500]]
    for name, sequences in [("genomes", genomes), ("primers", primers), ("reads", reads)]:
        records = (f">{name}{number}#1\n{each}\n" for number, each in enumerate(sequences))
        Path(f"{name}.fa").write_text("".join(records))
    Path("foreign.fa").write_text(f">foreign\n{first[::-1] * 3}\n")
    Path("lines.txt").write_text("".join(f"{read}\n" for read in reads))
    Path("reads.fq").write_text("".join(f"@r\n{read}\n+\n{'I' * len(read)}\n" for read in reads))
    Path("patterns").write_text(f"# number=2 length=12 file=genomes forbidden=\n{first[:24]}")
    # Over the whole genome, so that some sites are missed when no mismatch is allowed.
    with open("assays.fa", "w") as assays:
        for at in range(0, len(first) - 200, 200):
            reverse = first[at + 100 : at + 200].translate(COMPLEMENTS)[::-1]
            assays.write(f">{at}_F\n{first[at : at + 100]}\n>{at}_R\n{reverse}\n")


def _read_formats(run: Run, backend: str) -> None:
    _write_inputs()
    # A trigger that never occurs makes phrases so long that they need samples inside.
    for options in ("", "--alphabet bytes", "-t 2", "--triggers ACGTACGTACGT"):
        run(f"build genomes.fa lines.txt -o i.tli -q --force --backend {backend} {options}")
    run("count i.tli reads.fq lines.txt patterns")
    os.remove("i.tli")


def _commands(stats: dict[str, Any]) -> Iterator[str]:
    """Those that an index with these options can answer, each without its index."""
    is_dna = stats["alphabet"] == "dna"
    yield "extract --all"
    for options in ["", "-m 2", *["-m 1 -d"] * is_dna]:
        yield f"count reads.fa {options}"
        yield f"variants reads.fa {options}"
    if stats["mems"]:
        yield from (f"mem reads.fa --algorithm {name}" for name in ALGORITHMS)
        yield from ("mem reads.fa --cov", "mem reads.fa --gap 5")
    if not stats["locate"]:
        return
    for options in ["", "-m 2", "-e 2", *["-m 1 -d"] * is_dna]:
        for command in ("locate", "locate --limit 2", "genomes", "genomes --summary"):
            yield f"{command} reads.fa {options}"
    yield "genomes reads.fa --absent"
    if stats["mems"]:
        yield "mem reads.fa --positions 2"
    if is_dna:
        for options in ("--best", "--to paf", "--to sam", "--to fasta", "--matrix", "--summary"):
            yield f"align reads.fa {options}"
        yield "mutations reads.fa"
        yield from ("assay assays.fa -m 0", "assay assays.fa --products")
    if is_dna and stats["mems"]:
        yield from ("classify reads.fa reads.fa -q", "filter reads.fa --keep -o kept.fa -q")
        # The first mate is foreign enough for a sieve to be made, and the second goes through it.
        yield "filter foreign.fa foreign.fa --drop -o kept.fa mates.fa -q"


def _call_methods(index: Index) -> None:
    """The commands ask in batches, and lone patterns have kernels of their own."""
    stats, text = index.stats(), index.extract(0)
    patterns = [text[:12], text[100:1500], text[:700] + text[701:1500]]
    index.count_many(patterns)
    for pattern in patterns:
        index.count(pattern)
        index.count(pattern, mismatches=1)
        if stats["mems"]:
            index.mems(pattern)
            index.matching_statistics(pattern)
        if stats["locate"]:
            index.locate(pattern)
            index.search(pattern, edits=1)
    if stats["locate"]:
        index.locate_many([text[at : at + 14] for at in range(3000)])  # So many need a scan.
        index.locate_many(patterns, limit=2)
        index.search_many(patterns, mismatches=1, limit=2)
        index.count_by_genome(patterns)
        # A k-mer with so many hits is sought by reading the few genomes that are asked about.
        lookup = Lookup(engine_of(index), threads=1, both_strands=False)
        lookup.locate_among(np.array([0]), Patterns.of([text[:20]]), hits=len(text))
    if "shards" not in stats:
        index.extend(index.interval(text[:12]), "A")
        index.bwt()
        index.parse()


def _ask_everything(run: Run, path: str) -> None:
    index = Index.load(path)
    for line in _commands(index.stats()):
        command, _, arguments = line.partition(" ")
        run(f"{command} {path} {arguments}")
    _call_methods(index)


def _index_integers(backend: str) -> None:
    # Suffixes are sorted in one way if the collection repeats itself, and in another if not.
    repeated = np.tile(np.random.default_rng(0).integers(99, size=300), (20, 1))
    for sequences in (repeated, [range(3000)]):
        index = TokenIndex.from_sequences(sequences, backend=backend)
        index.locate_many([sequences[0][:3], [2**63]])


def _build_and_ask(run: Run, options: str) -> None:
    run(f"build genomes.fa -o i.tli -q {options}")
    _ask_everything(run, "i.tli")
    run("add i.tli reads.fa --format fasta -q")
    run("add i.tli reads.fa --format fasta -q")
    run("remove i.tli --by-number 1 -q")
    os.remove("i.tli")


def _shard(run: Run, backend: str) -> None:
    run(f"build genomes.fa -o shards --shard-size 40k --backend {backend} -q")
    _ask_everything(run, "shards")
    run("add shards reads.fa -q")
    run("merge shards -o i.tli -q")


def scenes(backends: list[str], run: Run) -> Sequence[tuple[str, Callable[[], None]]]:
    """What to call, in order and in an empty folder, each with a title."""
    planned = [("reading and building", functools.partial(_read_formats, run, backends[0]))]
    for backend in backends:
        for kind, options in _KINDS.items():
            play = functools.partial(_build_and_ask, run, f"--backend {backend} {options}")
            planned.append((f"{backend}: {kind}", play))
        planned.append((f"{backend}: integers", functools.partial(_index_integers, backend)))
    planned.append(("shards", functools.partial(_shard, run, backends[0])))
    return planned
