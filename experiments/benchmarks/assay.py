"""Checking a tiling scheme and a qPCR panel against 90,000 real genomes, as whole commands."""

import click

from experiments.benchmarks import _commands as commands

_ASSAYS = {"ARTIC V3": "artic-v3.tsv", "qPCR panel": "sars2-qpcr.csv"}


@click.command(help=__doc__)
@click.option(
    "--other",
    metavar="PYTHON",
    type=click.Path(exists=True, dir_okay=False),
    help="Also time another version of twolevel, whose interpreter this is.",
)
@commands.keep_option
@commands.repeats_option
def main(other: str | None, keep: str | None, repeats: int) -> None:
    programs = {"twolevel": commands.TWOLEVEL}
    if other:
        programs["the other version"] = [other, "-P", "-m", "twolevel"]
    click.echo(
        "| `assay --summary` on sars2-90k | assays | seconds | peak, MB |\n|---|--:|--:|--:|"
    )
    with commands.work_folder(keep) as folder:
        for title, file in _ASSAYS.items():
            assays = commands.data_file(f"primers/{file}")
            lines: dict[str, commands.Command] = {}
            for name, program in programs.items():
                index = commands.index_in(folder, "sars2-90k", program=program)
                lines[name] = [*program, "assay", index, assays, "--summary"]
            for name, run in commands.run_in_turn(lines, folder, repeats).items():
                label = f"{title}, {name}" if other else title
                count = len(run.output.splitlines()) - 1
                click.echo(
                    f"| {label} | {count} | {run.seconds:.2f} | {run.peak_bytes / 1e6:,.0f} |"
                )
