"""`twolevel compile`."""

import contextlib
import os
import shlex
import tempfile
import time
import warnings
from collections.abc import Iterator

import click

from twolevel.cli.common import quiet_option
from twolevel.cli.console import STDOUT, hearing_compiles, say
from twolevel.errors import TwoLevelError


@contextlib.contextmanager
def _offstage() -> Iterator[None]:
    """In an empty folder, with no results and no warnings shown."""
    with (
        open(os.devnull, "wb") as nowhere,
        open(os.dup(STDOUT), "wb") as stdout,
        tempfile.TemporaryDirectory(prefix="twolevel-") as folder,
        contextlib.chdir(folder),
        warnings.catch_warnings(action="ignore"),
    ):
        os.dup2(nowhere.fileno(), STDOUT)
        try:
            yield
        finally:
            os.dup2(stdout.fileno(), STDOUT)


@click.command("compile", short_help="Compile every kernel now.")
@click.option(
    "--backend",
    "backends",
    multiple=True,
    metavar="NAME",
    help="Only for this backend, which may be a plug-in; repeat it for more. By default, all ours.",
)
@quiet_option
@click.pass_context
def compile_all(context: click.Context, backends: tuple[str, ...], quiet: bool) -> None:
    """Compile every kernel for this CPU now, so that no later command has to.

    The code is kept in $TWOLEVEL_CACHE, or else in ~/.cache/twolevel.
    """
    started = time.perf_counter()
    from indexes.jit.cache import cache_folder
    from twolevel.backends import ALL_OUR_NAMES, backend_named
    from twolevel.cli.warm_up import scenes

    for name in backends:
        backend_named(name)
    folder = cache_folder()
    if folder is None:
        raise TwoLevelError("nothing can be kept: set TWOLEVEL_CACHE to a folder of your own")

    def run(line: str) -> None:
        twolevel = context.find_root().command
        with twolevel.make_context("twolevel", shlex.split(line)) as inner:
            twolevel.invoke(inner)

    planned, compiled = scenes(list(dict.fromkeys(backends or ALL_OUR_NAMES)), run), list[str]()
    with hearing_compiles(compiled.append), _offstage():
        for number, (title, play) in enumerate(planned, 1):
            if not quiet:
                say(f"[{number}/{len(planned)}] {title}")
            play()
    if not quiet:
        seconds = time.perf_counter() - started
        say(f"compiled {len(compiled)} kernels in {seconds:,.1f} s; all are in {folder}")
