"""The memory check's estimate beside the measured peak of a build. Linux only."""

import multiprocessing
import re
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from experiments.config.reading import find_file
from twolevel import Index
from twolevel.runtime import resources

_COUNT_ONLY = {"locate": False, "mems": False}
_CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "sars2-5k": ("sars2-5k.fa.zst", {}),
    "rsv": ("rsv.fa.zst", {}),
    "rsv-l-protein": ("rsv-l-protein.fa.zst", {}),
    "news-versions": ("news-versions.txt.zst", {}),
    "saureus": ("saureus.fa.zst", {}),
    "saureus-dense": ("saureus.fa.zst", {"samples": "dense"}),
    "saureus-rlfm-2": ("saureus.fa.zst", {"backend": "rlfm", "modulus": 2, **_COUNT_ONLY}),
    "mhc-95": ("mhc-95.fa.zst", {"both_strands": True}),
    "sars2-90k": ("sars2-90k.fa.zst", {}),
    "zymoseptoria": ("zymoseptoria.fa.zst", {"both_strands": True}),
}
_SLOW = ("sars2-90k", "zymoseptoria")


@dataclass
class _Check:
    task: str
    held: int
    needed: int
    peak: int = 0  # From this check to the next.


def _status(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def _load_kernels(options: dict[str, Any]) -> None:
    Index.from_sequences(["GATTACAGGCTTAACGTCCATGAGTC" * 40], **options)


def _in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        return child.submit(function, *arguments).result()


def _checks_of_build(path: Path, options: dict[str, Any]) -> list[_Check]:
    """The first entry is the idle process."""
    _load_kernels(options)
    warnings.simplefilter("ignore")  # On the data's gaps.
    checks: list[_Check] = []

    def note(task: str, needed: int) -> None:
        if checks:
            checks[-1].peak = _status("VmHWM")
        Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
        checks.append(_Check(task, _status("VmRSS"), needed))

    note("before the first check", 0)
    resources.need_listeners.append(note)
    Index.from_files(path, **options)
    checks[-1].peak = _status("VmHWM")
    return checks


def _row(name: str, checks: list[_Check], idle: int) -> str:
    estimate = max(check.held + check.needed for check in checks)
    peak = max(check.peak for check in checks)
    ratios = f"{estimate / peak:.2f} | {(estimate - idle) / max(peak - idle, 1):.2f}"
    return f"| {name} | {estimate / 1e6:,.0f} | {peak / 1e6:,.0f} | {ratios} |"


@click.command()
@click.argument("cases", nargs=-1, type=click.Choice(list(_CASES)))
@click.option("--stages", is_flag=True, help="Also a row for each kind of check.")
def main(cases: tuple[str, ...], stages: bool) -> None:
    """The memory check's estimate beside the measured peak, by default for all but the two largest.

    The estimate is the least limit at which no check refuses: the most, over the checks, of what
    is resident then and what is asked for.
    """
    click.echo("| build | estimate, MB | peak, MB | ratio | ratio above the idle process |")
    click.echo("|---|--:|--:|--:|--:|")
    for name in cases or [name for name in _CASES if name not in _SLOW]:
        file, options = _CASES[name]
        _in_new_process(_load_kernels, options)  # The compiler's memory is not the build's.
        checks = _in_new_process(_checks_of_build, find_file(file, Path()), options)
        idle = checks[0].held
        click.echo(_row(name, checks, idle))
        for task in dict.fromkeys(check.task for check in checks) if stages else ():
            click.echo(_row(f"- {task}", [each for each in checks if each.task == task], idle))
