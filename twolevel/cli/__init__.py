"""The `twolevel` command. Its modules import numpy only once a command runs, so help is quick."""

import gc
import importlib
import os
import sys
import threading
from collections.abc import Sequence
from typing import NoReturn

import click

from twolevel import __version__
from twolevel.cli.common import OutOfRange
from twolevel.cli.console import OutputClosed, say, warnings_as_lines
from twolevel.cli.signals import stopping_at_once
from twolevel.errors import TwoLevelError

_FAILED, _MISUSED = 1, 2


# Each command's module here, and its function there.
_COMMANDS = {
    **{name: (name, name) for name in ("align", "assay", "build", "extract", "mutations")},
    **{name: ("update", name) for name in ("add", "remove", "merge")},
    **{name: ("search", name) for name in ("count", "locate", "variants", "genomes", "mem")},
    **{name: ("info", name) for name in ("info", "verify")},
    "compile": ("compile", "compile_all"),
    "classify": ("classify", "classify"),
    "filter": ("classify", "filter_reads"),
}


class _Commands(click.Group):
    """Imports only the command that is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        # For a wrong name, click offers the nearest of those that it has.
        for name in [cmd_name] if cmd_name in _COMMANDS else _COMMANDS:
            module, function = _COMMANDS[name]
            self.add_command(getattr(importlib.import_module(f"{__name__}.{module}"), function))
        return self.commands.get(cmd_name)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="twolevel %(version)s")
def twolevel() -> None:
    """Search a collection of similar genomes for patterns, genes, PCR assays and reads.

    \b
      twolevel build genomes.fa.gz -o genomes.tli
      twolevel count genomes.tli -p GATTACA
      twolevel align genomes.tli genes.fa
      twolevel mutations genomes.tli reference.fa --summary
      twolevel assay genomes.tli primers.csv --summary
      twolevel classify genomes.tli reads.fq.gz
    """


def _is_bad_value(error: click.UsageError) -> bool:
    """Whether the command line was understood, but an option does not allow its value."""
    if type(error) is click.BadParameter and error.param is not None:
        return isinstance(error.param.type, click.Choice)
    return isinstance(error, OutOfRange)


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    if not arguments:
        click.echo(
            twolevel.make_context("twolevel", [], resilient_parsing=True).get_help(), err=True
        )
        return _MISUSED
    try:
        with warnings_as_lines(), twolevel.make_context("twolevel", list(arguments)) as context:
            twolevel.invoke(context)
    except click.exceptions.Exit as early:
        return early.exit_code
    except OutputClosed:
        return 0
    except BrokenPipeError:  # From click's help, which is still in Python's buffer.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "twolevel"
        say(f"error: {error.format_message().removesuffix('.')} (see `{command} --help`)")
        return _FAILED if _is_bad_value(error) else _MISUSED
    except (TwoLevelError, OSError) as error:
        say(f"error: {error}")
        return _FAILED
    except MemoryError:
        say("error: out of memory")
        return _FAILED
    return 0


def main() -> NoReturn:
    # Nothing here multiplies matrices, and starting BLAS's threads takes time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects that live to the end; searching them for cycles is wasted.
    gc.set_threshold(100_000)
    with stopping_at_once():
        status = run(sys.argv[1:])
    # Python's shutdown would flush an output that has failed, or meet a thread reading a pipe.
    if status or threading.active_count() > 1:
        os._exit(status)
    gc.freeze()
    sys.exit(status)
