"""How soon a command starts, beside importing numpy."""

import sys
from pathlib import Path

import click

from experiments.benchmarks import _commands as commands

_PATTERN = "TTACAAACATTGGCCGCAAA"
_REPEATS = 15


@click.command(help=__doc__)
@commands.keep_option
def main(keep: str | None) -> None:
    with commands.work_folder(keep) as folder:
        index = commands.index_in(folder, "sars2-5k")
        program = Path(sys.executable).with_name("twolevel")
        lines: dict[str, commands.Command] = {
            'python -c "import numpy"': [sys.executable, "-c", "import numpy"],
            **{
                f"twolevel {name}, one pattern": [program, name, index, "-p", _PATTERN]
                for name in ("count", "locate")
            },
        }
        runs = commands.run_in_turn(lines, folder, _REPEATS)
    first, *_ = runs.values()
    click.echo("| command | seconds | ratio |\n|---|--:|--:|")
    for name, run in runs.items():
        click.echo(f"| {name} | {run.seconds:.3f} | {run.seconds / first.seconds:.2f} |")
