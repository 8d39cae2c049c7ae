"""`twolevel-experiments benchmark TOPIC`: every other module of this package is a topic."""

import ast
import importlib
import inspect
from pathlib import Path

import click

_FOLDER = Path(__file__).parent


def _topics() -> dict[str, Path]:
    paths = (path for path in sorted(_FOLDER.glob("[!_]*.py")) if path.name != "command.py")
    return {path.stem.replace("_", "-"): path for path in paths}


class _Topics(click.Group):
    """Imports a topic only to run it, so that the help needs no heavy library."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_topics())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        path = _topics().get(cmd_name.replace("_", "-"))
        if path is None:
            return None
        main = importlib.import_module(f"{__package__}.{path.stem}").main
        if isinstance(main, click.Command):
            return main
        takes_arguments = bool(inspect.signature(main).parameters)
        return click.Command(
            cmd_name,
            callback=lambda arguments=(): main(list(arguments)) if takes_arguments else main(),
            params=[click.Argument(["arguments"], nargs=-1)] * takes_arguments,
            context_settings={"ignore_unknown_options": takes_arguments},
            help=inspect.getdoc(inspect.getmodule(main)),
        )

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        summaries = [
            (topic, (ast.get_docstring(ast.parse(path.read_bytes())) or "").partition("\n")[0])
            for topic, path in _topics().items()
        ]
        if summaries:
            with formatter.section("Topics"):
                formatter.write_dl(summaries)


benchmark_command = _Topics(
    "benchmark",
    help="Measure one topic, on the real collections in the folder $TWOLEVEL_DATA.",
    subcommand_metavar="TOPIC [ARGS]...",
)
