"""`twolevel-experiments layouts`."""

import click


@click.command("layouts")
@click.argument("file")
def layouts_command(file: str) -> None:
    """Compare layouts of the text's index and of phi on the collection FILE."""
    from experiments.layouts.compare import compare_layouts

    rows = list(compare_layouts(file))
    click.echo(f"{'part':<6}{'layout':<26}{'at once':>8}{'bits a run':>12}{'ns a step':>11}")
    for row in rows:
        click.echo("{:<6}{:<26}{:>8}{:>12.1f}{:>11.1f}".format(*row))
