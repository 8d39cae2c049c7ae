from math import log2

import numpy as np
import pytest

from experiments.data.simulation import generate_bwt
from experiments.measuring.steps import random_steps, single_steps
from experiments.report import bounds
from experiments.results import timing_of
from indexes.backends.literal_fast_rlcsa import LiteralFastRlcsa
from indexes.bwt.runs import Runs

CONFIG = """
backends = ["literal-fast-rlcsa", "literal-rlcsa"]
workload = { query = "step", span = 4, symbols = 50 }
data = [
    { name = "a", bwt = { n = 999, r = 256, sigma = 99, r_a = [2, 4, 32] } },
    { name = "b", bwt = { n = [300, 9000], r = 256, sigma = 99, r_a = 4 } },
    { name = "c", bwt = { n = 999, r = 256, sigma = [33, 160], r_a = 4 } },
]
"""


@pytest.mark.parametrize("shape", [(256, 256, 65, 2), (9999, 256, 5, 32), (500, 256, 129, 128)])
def test_a_generated_bwt_has_exactly_its_shape(shape):
    *_, sigma, r_a = shape
    runs = Runs.from_bwt(generate_bwt(*shape, seed=1), sigma)
    runs_of = np.bincount(runs.symbols)
    assert (runs.rows, runs.count, np.count_nonzero(runs_of)) == shape[:3]
    assert set(runs_of[runs.symbols[::2]]) == {r_a}


@pytest.mark.bounds
@pytest.mark.parametrize("span", [1, 2, 8, 999])
def test_single_steps_reach_across_their_span_and_count_as_a_scan_does(span):
    bwt = generate_bwt(900, 128, 20, 8, seed=0)
    runs = Runs.from_bwt(bwt, 20)
    steps = random_steps(runs, np.arange(128), span, np.random.default_rng(0))
    counts = single_steps(LiteralFastRlcsa.build(runs), steps)()
    for (low, high, symbol), count in zip(steps, counts, strict=True):
        assert 1 + np.count_nonzero(np.diff(bwt[low:high])) == min(span, 128)
        assert count == np.count_nonzero(bwt[low:high] == symbol) > 0


def test_the_answer_follows_the_times_and_not_the_machines_drift(run):
    rows = run(CONFIG)
    assert {(row["status"], row["query_symbols"]) for row in rows} == {("ok", 50)}
    assert all(len(row["yardstick_seconds"]) == 2 for row in rows)

    def answer(time_of, noise=1):
        for number, row in enumerate(rows):
            drift = 1 + number // 2
            seconds = time_of(row["simulation"]) * (1 if "fast" in row["backend"] else 2)
            row["yardstick_seconds"] = [drift, drift]
            row["seconds"] = [seconds * drift, seconds * drift * noise ** (number // 2)]
            row |= timing_of(row, "step")
        return next(bounds.answers(rows))

    assert "layout, no: it does not grow with r_a (×1.00)" in answer(lambda shape: 1)
    assert "layout, no: it grows with r_a (×16.00) and n (×30.00)" in answer(
        lambda shape: shape["r_a"] * shape["n"]
    )
    assert "too noisy to tell" in answer(lambda shape: 1, noise=1.1)
    assert "yes: it grows with r_a (×2.00); it does not grow with n (×1.00) or σ (×1.00)" in answer(
        lambda shape: 3 + log2(shape["r_a"])
    )
    _, winners = bounds.tables(rows)
    assert [row[1:3] for row in winners.rows][-1] == ["33 to 160", "faster RLCSA"]
    times, space = bounds.plots(rows)
    own = [point for point in times.points if point.panel.startswith("faster")]
    assert [point.y for point in own[::2]] == pytest.approx([point.y for point in own[1::2]])
    assert len({(point.family, point.panel) for point in space.points}) == 6
