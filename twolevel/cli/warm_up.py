"""Every command and query on tiny collections, which makes each kernel compile.

A kernel is compiled for the classes and item types of its arguments, never for their sizes. So
what varies here is what changes those: the backend and the build's options.
"""

import functools
import random
from collections.abc import Callable
from pathlib import Path

from twolevel.index import Index
from twolevel.queries.mems.rounds import ALGORITHMS

Run = Callable[[str], None]  # Runs a command line of `twolevel`.

_KINDS = {
    "one strand": "",
    "both strands": "--both-strands --genomes pansn",
    "dense samples": "--samples dense",
    "counting only": "--no-locate --no-mems",
    "no locating": "--no-locate",
    "fingerprints": "--phrases fingerprint",
    "the paper's route, as in format 1": "--phrases fingerprint --samples dense",
    "other alphabets": "--alphabet protein",
}


def _write_inputs() -> None:
    rng = random.Random(0)
    genomes = ["".join(rng.choices("ACGT", k=4000))]
    for symbol in "ACGTN" * 4:
        parent, at = rng.choice(genomes), rng.randrange(4000)
        genomes.append(parent[:at] + symbol + parent[at + 1 :])
    first = genomes[0]
    primers = [first[:12], first[100:124], first[200:210] + "R" + first[211:224]]
    reads = [*primers, first[300:450], first[500:2000], first[2000:2700] + first[2701:3500]]
    for name, sequences in [("genomes", genomes), ("primers", primers), ("reads", reads)]:
        records = (f">{name}{number}#1\n{each}\n" for number, each in enumerate(sequences))
        Path(f"{name}.fa").write_text("".join(records))
    Path("lines.txt").write_text("".join(f"{read}\n" for read in reads))
    Path("reads.fq").write_text("".join(f"@r\n{read}\n+\n{'I' * len(read)}\n" for read in reads))
    Path("patterns").write_text(f"# number=2 length=12 file=genomes forbidden=\n{first[:24]}")


def _read_formats(run: Run, backend: str) -> None:
    _write_inputs()
    # A trigger that never occurs makes phrases so long that they need samples inside.
    for options in ("", "--alphabet bytes", "--drop-gaps -t 2", "--triggers ACGTACGTACGT"):
        run(f"build genomes.fa lines.txt -o i.tli -q --backend {backend} {options}")
    run("count i.tli reads.fq lines.txt patterns")


def _ask_python(index: Index) -> None:
    """The commands ask in batches, and single queries have kernels of their own."""
    stats, text = index.stats(), index.extract(0)
    for pattern in (text[:12], text[100:1500], text[:700] + text[701:1500]):
        index.count(pattern)
        index.count_many([pattern] * 2)
        if stats["locate"]:
            index.locate(pattern)
            index.locate_many([pattern] * 2, limit=2)
            index.search(pattern, edits=1)
            index.search_many([pattern] * 2, mismatches=1, limit=2)
            index.count_by_genome([pattern])
        if stats["mems"]:
            index.mems(pattern)
            index.matching_statistics(pattern)


def _build_and_ask(run: Run, options: str) -> None:
    run(f"build genomes.fa -o i.tli -q {options}")
    index = Index.load("i.tli")
    stats = index.stats()
    mismatches = ["", "-m 2", *["-m 1 -d"] * (stats["alphabet"] == "dna")]
    asked = [f"{command} {each}" for command in ("count", "variants") for each in mismatches]
    if stats["locate"]:
        commands = ("locate", "locate --limit 2", "genomes", "genomes --summary")
        asked += [f"{command} {each}" for command in commands for each in [*mismatches, "-e 2"]]
    if stats["mems"]:
        asked += [f"mem --algorithm {name}" for name in ALGORITHMS]
        asked += ["mem --cov", "mem --gap 5", *["mem --positions 2"] * stats["locate"]]
    for line in asked:
        run(f"{line} i.tli reads.fa")
    run("extract i.tli --all")
    _ask_python(index)
    run("add i.tli reads.fa -q")
    run("remove i.tli --by-number 1 -q")


def _shard(run: Run, backend: str) -> None:
    run(f"build genomes.fa -o shards --shard-size 40k --backend {backend} -q")
    for line in ("count", "locate", "locate -e 1", "variants -m 1", "genomes", "mem --positions 2"):
        run(f"{line} shards reads.fa")
    _ask_python(Index.load("shards"))
    run("add shards reads.fa -q")
    run("merge shards -o i.tli -q")


def scenes(backends: list[str], run: Run) -> list[tuple[str, Callable[[], None]]]:
    """What to call, in order and in an empty folder, each with a title."""
    planned: list[tuple[str, Callable[[], None]]] = []
    planned.append(("reading and building", functools.partial(_read_formats, run, backends[0])))
    for backend in backends:
        for kind, options in _KINDS.items():
            play = functools.partial(_build_and_ask, run, f"--backend {backend} {options}")
            planned.append((f"{backend}: {kind}", play))
    planned.append(("shards", functools.partial(_shard, run, backends[0])))
    return planned
