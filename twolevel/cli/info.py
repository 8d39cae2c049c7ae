"""`twolevel info` and `twolevel verify`."""

import json
from typing import TYPE_CHECKING, Any

import click

from twolevel.cli.common import index_argument, no_verify_option, open_engine
from twolevel.cli.console import write
from twolevel.runtime.messages import printable

if TYPE_CHECKING:
    from twolevel.model.catalog import Catalog


def _text_of(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else str(value)


def _list_genomes(catalog: "Catalog") -> None:
    import numpy as np

    from twolevel.output.columns import texts
    from twolevel.output.table import Table

    with Table(["genome", "records", "length"], True, write) as table:
        table.write(
            texts(catalog.genomes), np.bincount(catalog.genome_of), catalog.genome_lengths()
        )


@click.command(short_help="Describe an index.")
@index_argument
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--genomes", is_flag=True, help="Instead, each genome's name, records and length.")
@no_verify_option
def info(index_path: str, as_json: bool, genomes: bool, no_verify: bool) -> None:
    """Print the sizes and build options of INDEX, and the bytes of each part."""
    if as_json and genomes:
        raise click.UsageError("give --json or --genomes, not both")
    engine = open_engine(index_path, no_verify)
    if genomes:
        return _list_genomes(engine.catalog)
    stats = engine.stats()
    if as_json:
        write(f"{json.dumps(stats, indent=2)}\n".encode())
        return
    parts = {f"bytes.{part}": size for part, size in stats.pop("bytes_by_part").items()}
    write("".join(f"{key}\t{_text_of(each)}\n" for key, each in (stats | parts).items()).encode())


@click.command(short_help="Check every checksum of an index.")
@click.argument("index_paths", metavar="INDEX...", nargs=-1, required=True)
def verify(index_paths: tuple[str, ...]) -> None:
    """Check the size and every checksum of each INDEX. Stops at the first that is damaged."""
    for path in index_paths:
        open_engine(path, no_verify=False)
        write(f"{printable(path)}\tOK\n".encode())
