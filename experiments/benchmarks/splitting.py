"""How far splitting can multiply r_a, on the cyclic text x_0 a b x_1 a b ... with distinct x_i."""

import click
import numpy as np

from indexes.backends.literal_fast_rlcsa import LiteralFastRlcsa
from indexes.bwt.runs import Runs

_A, _B = 0, 1


def runs_of_a(repeats: int) -> tuple[int, int, int, int]:
    """r and r_a, before splitting and after."""
    text = np.insert(np.tile([_A, _B], repeats), slice(0, None, 2), np.arange(repeats) + 2)
    # Any three symbols in a row hold an x_i, so they decide the order.
    order = np.lexsort([np.roll(text, -shift) for shift in (2, 1, 0)])
    runs = Runs.from_bwt(text[order - 1], repeats + 2)
    split = LiteralFastRlcsa.build(runs).runs_of_symbols()
    return runs.count, int(np.diff(runs.symbol_starts)[_A]), int(split.sum()), int(split[_A])


def main() -> None:
    click.echo("| repeats | r | r_a | r, split | r_a, split |\n|--:|--:|--:|--:|--:|")
    for repeats in (200, 2_000, 20_000):
        click.echo("".join(f"| {n:,} " for n in (repeats, *runs_of_a(repeats))) + "|")
