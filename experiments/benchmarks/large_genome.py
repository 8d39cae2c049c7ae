"""One long simulated genome: its build's time and peak memory, and then filtering reads by it.

Its repeats are roughly a human genome's in kind, share and divergence. They are not real ones.
"""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from experiments.benchmarks._commands import TWOLEVEL, keep_option, work_folder
from experiments.measuring.processes import run_program
from twolevel.errors import TwoLevelError

_LETTERS = np.frombuffer(b"ACGT", np.uint8)
_HUMAN_BASES = np.repeat(np.arange(4, dtype=np.uint8), [76, 52, 52, 76])  # 41% are G or C.
_BLOCK = 1_000_000
_BLOCKS_IN_CHROMOSOME = 130
_LINE = 80
_READS, _READ_LENGTH, _READ_ERRORS = 100_000, 150, 0.005


class _Interspersed(NamedTuple):
    share: float
    families: int
    length: int
    copied: int  # The mean length of a copy, which is the end of its family's sequence.
    divergence: tuple[float, float]


class _Tandem(NamedTuple):
    share: float
    unit: tuple[int, int]
    array: int
    divergence: float


_INTERSPERSED = (
    _Interspersed(0.20, 500, 3000, 300, (0.15, 0.30)),  # Old elements.
    _Interspersed(0.17, 20, 6000, 1000, (0.01, 0.20)),  # As L1.
    _Interspersed(0.11, 3, 300, 300, (0.02, 0.15)),  # As Alu.
)
_TANDEM = (
    _Tandem(0.01, (1, 6), 40, 0.02),  # Microsatellites.
    _Tandem(0.03, (1026, 2736), 500_000, 0.005),  # As alpha satellite's higher-order repeats.
    _Tandem(0.02, (5, 48), 200_000, 0.05),  # As satellites 1 to 3.
)
_DUPLICATED_SHARE, _DUPLICATION, _DUPLICATE_DIVERGENCE = 0.05, 50_000, 0.02
_GAPS_IN_BLOCK, _GAP = 0.3, 1000


def _mutated(rng: np.random.Generator, codes: np.ndarray, rates: np.ndarray | float) -> np.ndarray:
    changed = rng.random(codes.shape, np.float32) < rates
    return codes ^ changed * rng.integers(1, 4, codes.shape, np.uint8)


def _random(rng: np.random.Generator, size: int) -> np.ndarray:
    return _HUMAN_BASES[rng.integers(0, 256, size, np.uint8)]


def _places(rng: np.random.Generator, share: float, length: int) -> np.ndarray:
    return rng.integers(0, _BLOCK - length, rng.poisson(share * _BLOCK / length))


def _intersperse(
    rng: np.random.Generator, block: np.ndarray, kind: _Interspersed, families: np.ndarray
) -> None:
    count = int(kind.share * _BLOCK / kind.copied)
    lengths = np.full(count, kind.length)
    if kind.copied < kind.length:
        lengths = np.minimum(rng.geometric(1 / kind.copied, count), kind.length)
    copy = np.repeat(np.arange(count), lengths)
    from_end = np.cumsum(lengths)[copy] - np.arange(len(copy))
    ends = kind.length * (1 + rng.integers(0, kind.families, count))
    rates = rng.uniform(*kind.divergence, count)
    codes = _mutated(rng, families[ends[copy] - from_end], rates[copy])
    is_reversed = (rng.random(count) < 0.5)[copy]
    places = rng.integers(kind.length, _BLOCK - kind.length, count)[copy]
    block[places + np.where(is_reversed, from_end, -from_end)] = codes ^ 3 * is_reversed


def _blocks(rng: np.random.Generator, repeats: bool) -> Iterator[np.ndarray]:
    """Endless letters."""
    while not repeats:
        yield _LETTERS[rng.integers(0, 4, _BLOCK, np.uint8)]
    families = [_random(rng, kind.families * kind.length) for kind in _INTERSPERSED]
    before = _random(rng, _BLOCK)
    while True:
        block = _random(rng, _BLOCK)
        for kind, sequences in zip(_INTERSPERSED, families, strict=True):
            _intersperse(rng, block, kind, sequences)
        for tandem in _TANDEM:
            for at in _places(rng, tandem.share, tandem.array):
                array = np.resize(_random(rng, int(rng.integers(*tandem.unit))), tandem.array)
                block[at : at + tandem.array] = _mutated(rng, array, tandem.divergence)
        for at in _places(rng, _DUPLICATED_SHARE, _DUPLICATION):
            source = before[at : at + _DUPLICATION]
            block[at : at + _DUPLICATION] = _mutated(rng, source, _DUPLICATE_DIVERGENCE)
        letters, before = _LETTERS[block], block
        for at in _places(rng, _GAPS_IN_BLOCK * _GAP / _BLOCK, _GAP):
            letters[at : at + _GAP] = ord("N")
        yield letters


def _fastq(name: bytes, reads: np.ndarray) -> bytes:
    qualities = b"I" * _READ_LENGTH
    return b"".join(b"@%b\n%b\n+\n%b\n" % (name, read.tobytes(), qualities) for read in reads)


def simulate(genome: Path, reads: Path, blocks: int, repeats: bool) -> None:
    """Half of the reads are the genome's, with errors and on either strand. The rest are random."""
    rng, count = np.random.default_rng(1), max(_READS // blocks, 1)
    with genome.open("wb") as fasta, reads.open("wb") as fastq:
        for number, letters in enumerate(itertools.islice(_blocks(rng, repeats), blocks)):
            if number % _BLOCKS_IN_CHROMOSOME == 0:
                fasta.write(b">chr%d\n" % (1 + number // _BLOCKS_IN_CHROMOSOME))
            fasta.write(np.insert(letters.reshape(-1, _LINE), _LINE, ord("\n"), axis=1).tobytes())
            starts = rng.integers(0, _BLOCK - _READ_LENGTH, (count, 1))
            own = letters[starts + np.arange(_READ_LENGTH)]
            codes = np.searchsorted(_LETTERS, own[(own != ord("N")).all(axis=1)])
            codes[::2] = codes[::2, ::-1] ^ 3
            fastq.write(_fastq(b"host", _LETTERS[_mutated(rng, codes, _READ_ERRORS)]))
            fastq.write(_fastq(b"other", _LETTERS[rng.integers(0, 4, codes.shape)]))


@click.command(help=__doc__)
@click.argument("millions", type=click.IntRange(1), default=300)
@click.option("--random", "is_random", is_flag=True, help="Uniform bases, with no repeats.")
@click.option("--threads", default=2, type=click.IntRange(1), show_default=True)
@keep_option
def main(millions: int, is_random: bool, threads: int, keep: str | None) -> None:
    name = f"{'random' if is_random else 'repeats'}-{millions}"
    with work_folder(keep) as folder:
        genome, reads, index = (folder / f"{name}.{ending}" for ending in ("fa", "fq", "tli"))
        if not genome.exists():
            simulate(genome, reads, millions, not is_random)
        build = run_program([*TWOLEVEL, "build", genome, "-o", index, f"-t{threads}"], folder)
        kept = folder / f"{name}-kept.fq"
        kept.unlink(missing_ok=True)
        filtering = run_program(
            [*TWOLEVEL, "filter", index, reads, "--drop", "-o", kept, f"-t{threads}"], folder
        )
        given, left = reads.read_bytes(), kept.read_bytes()
        if not left:
            raise TwoLevelError("the filter left no read")
        cells = {
            "genome": name,
            "build, seconds": f"{build.seconds:.0f}",
            "peak MB": f"{build.peak_bytes / 1e6:,.0f}",
            "index, MB": f"{index.stat().st_size / 1e6:,.0f}",
            "filter, seconds": f"{filtering.seconds:.1f}",
            "its own reads left": f"{left.count(b'@host'):,} of {given.count(b'@host'):,}",
            "other reads left": f"{left.count(b'@other'):,} of {given.count(b'@other'):,}",
        }
    click.echo(f"| {' | '.join(cells)} |\n|---|{'--:|' * (len(cells) - 1)}")
    click.echo(f"| {' | '.join(cells.values())} |")
