"""The `twolevel-experiments` command. Heavy libraries load only once a command runs."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from experiments.benchmarks.command import benchmark_command
from experiments.figures.command import figures_command
from experiments.layouts.command import layouts_command
from twolevel import __version__
from twolevel.cli.signals import stopping_at_once
from twolevel.errors import TwoLevelError
from twolevel.runtime.messages import printable

if TYPE_CHECKING:
    from experiments.report.manual import Manual

_NAME = "twolevel-experiments"
_FOLDER = click.Path(file_okay=False, path_type=Path)
_MANUAL_OPTION = click.option(
    "--folder", type=_FOLDER, default="docs", help="The manual.  [default: docs]"
)


def _say(message: str) -> None:
    click.echo(printable(message), err=True)


@click.group(
    commands=[benchmark_command, figures_command, layouts_command],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message=f"{_NAME} %(version)s")
def experiments() -> None:
    """Compare backends, parser settings and other indexes, and report on them."""


def _report(rows: list[dict[str, Any]], folder: Path) -> None:
    from experiments.report import write_report
    from experiments.results import is_bad

    summary = write_report(rows, folder)
    click.echo(summary.encode(sys.stdout.encoding or "utf-8", "replace"))
    _say(f"the report is {folder / 'report.html'}")
    if bad := list(filter(is_bad, rows)):
        raise TwoLevelError(f"{len(bad)} of {len(rows)} cells failed or gave other answers")
    if not any(row["status"] == "ok" for row in rows):
        raise TwoLevelError("every cell was skipped or could not be checked")


@experiments.command()
@click.argument("config")
@click.option("-o", "--output", type=_FOLDER, metavar="DIR", help="[default: results/CONFIG]")
@click.option("--data", metavar="FILE", help="Run on this collection, not on the config's.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
@click.option("--simulated", is_flag=True, help="Run on simulations of the real collections.")
@click.option(
    "--only",
    metavar="WORDS",
    multiple=True,
    help="Run the comparisons with these words; may be repeated.",
)
@click.option("--prepare", is_flag=True, help="Only build the peers' indexes, for a later run.")
def run(
    config: str,
    output: Path | None,
    data: str | None,
    scheduler: str | None,
    simulated: bool,
    only: tuple[str, ...],
    prepare: bool,
) -> None:
    """Run an experiment, or the part of it that DIR lacks.

    CONFIG is a TOML file, or one of quick, bounds, paper, backends, levers, parameters, scaling,
    digests, tokens, tuples, mems, samples, peers, copies, inexact and builds. All but the first two
    read the real collections from the folder $TWOLEVEL_DATA, unless they are --simulated.
    """
    from experiments.config.reading import find_config
    from experiments.running.child import in_child_process
    from experiments.running.executors import on_dask
    from experiments.running.runner import Experiment

    if simulated and data is not None:
        raise click.UsageError("give --simulated or --data, but not both")
    path = find_config(config)
    folder = output or Path("results", path.stem + "-simulated" * simulated)
    executor = on_dask(scheduler, _say) if scheduler else in_child_process
    experiment = Experiment.read(path, data, simulated, only)
    if prepare:
        experiment.prepare_peers(folder, _say)
    else:
        _report(experiment.run(folder, _say, executor), folder)


@experiments.command()
@click.argument("folder", metavar="DIR", type=_FOLDER)
def report(folder: Path) -> None:
    """Write the report again from the results in DIR."""
    from experiments.results import RESULTS_FILE, read_rows

    rows = read_rows(folder / RESULTS_FILE)
    if not rows:
        raise TwoLevelError(f"{folder / RESULTS_FILE} holds no result")
    _report(rows, folder)


def _manual_in(folder: Path) -> "Manual":
    from experiments.report.manual import Manual

    if not any(folder.glob("*.md")):
        raise TwoLevelError(f"{folder} holds no page: run this in a clone, or give --folder")
    return Manual(folder)


@experiments.command()
@click.argument("names", metavar="[NAME]...", nargs=-1)
@_MANUAL_OPTION
@click.option("--list", "listing", is_flag=True, help="Only list the names, and what each runs.")
def remeasure(names: tuple[str, ...], folder: Path, listing: bool) -> None:
    """Measure the manual's figures again, store the results and rewrite its tables and plots.

    A NAME is a config, a file of printed results or a page. By default, all are measured.
    """
    from experiments.report.remeasuring import chosen_jobs, run_jobs

    manual = _manual_in(folder)
    jobs = chosen_jobs(manual, names)
    if listing:
        for job in jobs:
            click.echo(f"{job.name}\t{job.command}")
    else:
        run_jobs(manual, jobs, _say)


@experiments.command()
@click.argument("results", metavar="[DIR]...", nargs=-1, type=_FOLDER)
@_MANUAL_OPTION
def docs(results: tuple[Path, ...], folder: Path) -> None:
    """Make the manual's tables and plots from the raw results that it keeps.

    The results in each DIR, which is named after its config, first replace those.
    """
    manual = _manual_in(folder)
    for each in results:
        manual.keep(each)
    for page in manual.update():
        _say(f"updated {page}")
    if manual.missing:
        raise TwoLevelError(f"{folder / 'results'} lacks {', '.join(sorted(manual.missing))}")


@experiments.command()
@click.argument("folder", metavar="DIR", type=_FOLDER)
def example(folder: Path) -> None:
    """Write the tutorial's simulated genomes, assays, genes and reads into DIR."""
    from experiments.data.example import write_example

    write_example(folder)


def run_command(arguments: Sequence[str]) -> int:
    """Returns the exit status."""
    try:
        return experiments.main(list(arguments) or ["-h"], _NAME, standalone_mode=False) or 0
    except click.ClickException as error:
        message, status = error.format_message(), error.exit_code
    except OSError as error:
        message, status = f"{error.filename}: {error.strerror}" if error.filename else str(error), 1
    except TwoLevelError as error:
        message, status = str(error), 1
    _say(f"{_NAME}: error: {message}")
    return status


def main() -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Every finished comparison is already on disk.
    with stopping_at_once():
        sys.exit(run_command(sys.argv[1:]))
