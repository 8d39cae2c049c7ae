"""`twolevel extract`, with the regions and the output of `samtools faidx`."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from twolevel.cli.common import Between, index_argument, no_verify_option, open_engine
from twolevel.cli.console import write
from twolevel.errors import OptionError
from twolevel.runtime.messages import printable

if TYPE_CHECKING:
    from twolevel.cli.regions import Region
    from twolevel.index import Index

_PIECE_SYMBOLS = 1 << 22


def _pieces(index: "Index", region: "Region", multiple: int = 1) -> Iterator[bytes]:
    from parsing.alphabet import COMPLEMENTS

    size = _PIECE_SYMBOLS // multiple * multiple
    for done in range(0, region.end - region.start, size):
        if region.reversed:
            start, end = max(region.end - done - size, region.start), region.end - done
            yield index.extract(region.record, start, end).translate(COMPLEMENTS)[::-1]
        else:
            start = region.start + done
            yield index.extract(region.record, start, min(start + size, region.end))


def _wrapped(piece: bytes, width: int) -> bytes:
    """A line feed after every `width` symbols, and after the rest."""
    import numpy as np

    rows, rest = divmod(len(piece), width)
    lines = np.full((rows, width + 1), ord("\n"), np.uint8)
    lines[:, :width] = np.frombuffer(piece, np.uint8, rows * width).reshape(rows, width)
    return lines.tobytes() + (piece[-rest:] + b"\n" if rest else b"")


def _fasta(index: "Index", region: "Region", width: int) -> Iterator[bytes]:
    yield f">{printable(region.title)}\n".encode()
    if width:
        for piece in _pieces(index, region, width):
            yield _wrapped(piece, width)
    elif region.start < region.end:
        yield from _pieces(index, region)
        yield b"\n"


@click.command(short_help="Print records, or parts of them, as FASTA.")
@index_argument
@click.argument("texts", metavar="NAME[:FROM-TO]...", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Every record, in order.")
@click.option(
    "--regions",
    "file",
    metavar="FILE",
    help="Those of a BED file, on their strands, or one a line.",
)
@click.option("-i", "--reverse-complement", is_flag=True, help="Print the other strand.")
@click.option("--by-number", is_flag=True, help="Each NAME is a record's number, counted from 0.")
@click.option(
    "-n",
    "--width",
    type=Between(0, _PIECE_SYMBOLS),
    default=60,
    metavar="N",
    help="Symbols on a line; 60 by default, and 0 for no wrapping.",
)
@click.option("--raw", is_flag=True, help="The symbols alone, with no header and no line feed.")
@no_verify_option
def extract(
    index_path: str,
    texts: tuple[str, ...],
    everything: bool,
    file: str | None,
    reverse_complement: bool,
    by_number: bool,
    width: int,
    raw: bool,
    no_verify: bool,
) -> None:
    """Print regions as FASTA. FROM and TO count from 1 and are included, as in samtools faidx.

    Write {NAME}:FROM-TO where a name with a colon would be ambiguous.
    """
    if everything == bool(texts or file):
        raise click.UsageError("give either regions or --all")
    engine = open_engine(index_path, no_verify, texts)
    from twolevel.cli.regions import parse_region, regions_in, whole_records
    from twolevel.index import index_of
    from twolevel.output.sam import write_pieces

    index = index_of(engine)
    regions = [parse_region(index, text, by_number) for text in texts]
    regions += regions_in(index, file, by_number) if file else []
    regions += whole_records(index) if everything else []
    regions = [region.turned() for region in regions] if reverse_complement else regions
    if (alphabet := engine.description["alphabet"]) != "dna" and any(e.reversed for e in regions):
        raise OptionError(f"only dna has another strand, and this index is of {alphabet}")
    texts_of = (_pieces(index, each) if raw else _fasta(index, each, width) for each in regions)
    write_pieces(itertools.chain.from_iterable(texts_of), write)
