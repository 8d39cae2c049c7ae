"""Every command and query on tiny collections, which makes each kernel compile.

A kernel is compiled for the classes and item types of its arguments, never for their sizes. So
what varies here is what changes those: the backend and the build's options.
"""

import functools
import importlib
import os
import pkgutil
import random
from collections.abc import Callable
from pathlib import Path

from twolevel import queries
from twolevel.index import Index
from twolevel.queries.warm_up import Trial
from twolevel.tokens import warm_up as tokens

Run = Callable[[str], None]  # Runs a command line of `twolevel`.

_KINDS = {
    "one strand": "--one-strand",
    "both strands": "--genomes pansn",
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
    for symbol in "ACGTN-" * 7:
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
    for options in ("", "--alphabet bytes", "-t 2", "--triggers ACGTACGTACGT"):
        run(f"build genomes.fa lines.txt -o i.tli -q --force --backend {backend} {options}")
    run("count i.tli reads.fq lines.txt patterns")
    os.remove("i.tli")


def _ask_everything(run: Run, path: str) -> None:
    """Each query's folder says how it warms up."""
    index = Index.load(path)
    for folder in pkgutil.iter_modules(queries.__path__, f"{queries.__name__}."):
        if folder.ispkg:
            importlib.import_module(f"{folder.name}.warm_up").warm_up(Trial(index, path, run))


def _build_and_ask(run: Run, options: str) -> None:
    run(f"build genomes.fa -o i.tli -q {options}")
    _ask_everything(run, "i.tli")
    run("add i.tli reads.fa -q")
    run("add i.tli reads.fa -q")
    run("remove i.tli --by-number 1 -q")
    os.remove("i.tli")


def _shard(run: Run, backend: str) -> None:
    run(f"build genomes.fa -o shards --shard-size 40k --backend {backend} -q")
    _ask_everything(run, "shards")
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
        planned.append((f"{backend}: integers", functools.partial(tokens.warm_up, backend)))
    planned.append(("shards", functools.partial(_shard, run, backends[0])))
    return planned
