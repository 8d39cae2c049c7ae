"""`twolevel-experiments figures`."""

import click

from experiments.figures import write_figures
from experiments.figures.inputs import MAX_TEXT


@click.command("figures")
@click.option(
    "-o", "--output", default="figures", show_default=True, metavar="DIR", help="Where to write."
)
@click.option(
    "--text",
    help=f"Draw figures 1, 2 and 7 for this text, of up to {MAX_TEXT} symbols with its final #.",
)
@click.option("--pattern", help="Show the last backward step of the search for this pattern.")
def figures_command(output: str, text: str | None, pattern: str | None) -> None:
    """Redraw the paper's figures as PDF, SVG, PNG and LaTeX."""
    click.echo(write_figures(output, text, pattern))
