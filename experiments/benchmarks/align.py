"""`twolevel align` beside blastn and minimap2: whole commands on one thread, and recall.

Both peers must be on the PATH. Each runs once, and is left out where it would take minutes.
"""

import random
from collections import defaultdict
from pathlib import Path

import click

from experiments.benchmarks import _commands as commands
from experiments.measuring.processes import run_program

# On MN908947.3, counted from 1.
_GENES = {
    **{"S": (21563, 25384), "N": (28274, 29533), "E": (26245, 26472), "M": (26523, 27191)},
    **{"ORF3a": (25393, 26220), "ORF8": (27894, 28259)},
    **{"nsp5": (10055, 10972), "nsp12": (13442, 16236)},
}
# The collection, the queries and the peers. Pieces are so many, so long, and from there.
_CASES: list[tuple[str, str | tuple[int, int, str], str]] = [
    ("sars2-5k", "genes", "blastn minimap2"),
    ("sars2-90k", "genes", ""),
    ("saureus", (2000, 1000, "saureus"), "blastn minimap2"),
    ("saureus", "resfinder", "blastn"),
    ("mhc-95", (200, 2000, "mhc-chm13"), "minimap2"),
    ("chlamydia", (300, 1000, "chlamydia"), "blastn"),
    ("rsv", (10, 1000, "rsv"), "blastn"),
    ("hiv", (6, 1000, "hiv"), "blastn"),
]
_BLAST_COLUMNS = "6 qseqid sseqid sstart send pident qcovhsp"


def _queries(folder: Path, kind: str | tuple[int, int, str]) -> tuple[str, Path]:
    if kind == "genes":
        ((_, genome),) = commands.records_of(commands.data_file("sars2-reference.fa"))
        title, records = "8 genes", [(name, genome[a - 1 : b]) for name, (a, b) in _GENES.items()]
    elif isinstance(kind, str):
        genes = commands.records_of(commands.data_file(f"{kind}.fa.zst"))
        title, records = kind, [(f"q{at}", letters) for at, (_, letters) in enumerate(genes)]
    else:
        (count, length, source), rng, records = kind, random.Random(0), []
        whole = b"N".join(
            each for _, each in commands.records_of(commands.data_file(f"{source}.fa.zst"))
        )
        while len(records) < count:
            start = rng.randrange(len(whole) - length)
            if b"N" not in (piece := whole[start : start + length]):
                records.append((f"q{len(records)}", piece))
        title = f"{count:,} pieces of {length:,}"
    return title, commands.write_fasta(folder / "queries.fa", records)


def _peer(peer: str, folder: Path, name: str, queries: Path) -> commands.Command:
    """Its records are named by their numbers."""
    done, plain = folder / f"{name}.{peer}", folder / "plain.fa"
    if not done.exists():
        records = commands.records_of(commands.data_file(f"{name}.fa.zst"))
        commands.write_fasta(plain, ((f"r{at}", each) for at, (_, each) in enumerate(records)))
        if peer == "blastn":
            run_program(["makeblastdb", "-dbtype", "nucl", "-in", plain, "-out", done], folder)
        else:
            run_program(["minimap2", "-x", "asm20", "-d", done, plain], folder)
        done.touch()
        plain.unlink()
    if peer == "minimap2":
        return [
            "minimap2",
            *["-t", "1", "-c", "-x", "asm20", "-N", "10000", "-p", "0.5"],
            done,
            queries,
        ]
    options = ["-max_target_seqs", "1000000", "-outfmt", _BLAST_COLUMNS]
    return ["blastn", "-db", done, "-query", queries, *options]


def _recall(ours: bytes, theirs: bytes, name: str, identities: tuple[float, float]) -> str:
    """Of blastn's hits of 90% coverage and such an identity, the share that ours overlap."""
    records = commands.records_of(commands.data_file(f"{name}.fa.zst"))
    numbers = {record: f"r{at}" for at, (record, _) in enumerate(records)}
    places = defaultdict(list)
    for line in ours.decode().splitlines():
        query, record, start, end = line.split("\t", 4)[:4]
        places[query, numbers[record]].append((int(start), int(end)))
    found = []
    for query, record, *values in map(str.split, theirs.decode().splitlines()):
        *ends, identity, coverage = map(float, values)
        if identities[0] <= identity < identities[1] and coverage >= 90:
            found.append(any(a < sum(ends) / 2 < b for a, b in places[query, record]))
    return f"{sum(found) / len(found):.2%} of {len(found):,}"


@click.command(help=__doc__)
@click.option("--data", multiple=True, help="Only these collections.")
@commands.keep_option
@commands.repeats_option
def main(data: tuple[str, ...], keep: str | None, repeats: int) -> None:
    click.echo(
        "| collection | queries | alignments | seconds | MB beyond the index | blastn | minimap2"
        " | times as fast | recall |\n|---|---|--:|--:|--:|--:|--:|--:|--:|"
    )
    with commands.work_folder(keep) as folder:
        for name, kind, peers in (case for case in _CASES if case[0] in data or not data):
            (title, queries), index = _queries(folder, kind), commands.index_in(folder, name)
            # HIV is for recall from 80 to 90%, for which blastn needs its more sensitive task.
            ours: commands.Command = [*commands.TWOLEVEL, "align", index, queries, "--no-header"]
            ours += ["--min-identity", "80"] * (name == "hiv")
            lines = {peer: _peer(peer, folder, name, queries) for peer in peers.split()}
            if name == "hiv":
                lines["blastn"] += ["-task", "blastn", "-evalue", "1e-10"]
            (own,) = commands.run_in_turn({"twolevel": ours}, folder, repeats).values()
            runs = {peer: run_program(line, folder) for peer, line in lines.items()}
            cells = [name, title, f"{own.output.count(10):,}", f"{own.seconds:.2f}"]
            cells.append(f"{(own.peak_bytes - index.stat().st_size) / 1e6:.0f}")
            seconds = {peer: run.seconds for peer, run in runs.items()}
            cells += [
                f"{seconds[peer]:.2f}" if peer in runs else "" for peer in ("blastn", "minimap2")
            ]
            cells.append(f"{min(seconds.values()) / own.seconds:.1f}" if runs else "")
            identities = (80, 90) if name == "hiv" else (92, 101)
            if "blastn" in runs:
                cells.append(_recall(own.output, runs["blastn"].output, name, identities))
            click.echo(f"| {' | '.join(cells)} |")
