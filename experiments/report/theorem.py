"""The paper's own comparison: its faster RLCSA against its RLCSA, both as it lays them out."""

from collections.abc import Iterator

from experiments.report import bounds
from experiments.report.ratios import NO_STEP, NOTE, ratio_of, same_search
from experiments.report.table import Table, by, figure, grouped, listed, pivot
from experiments.report.time_tables import source_of
from experiments.results import Row

_OLD, _NEW = "literal-rlcsa", "literal-fast-rlcsa"


def _pairs(rows: list[Row]) -> Iterator[tuple[Row, Row]]:
    """Cells of the two that were searched in the same way."""
    way = by("comparison", "search", "batched", "threads", "algorithm", "samples")
    timed = [row for row in rows if row["query"] != "build" and not row["control"]]
    for same in grouped(timed, way).values():
        for old in (row for row in same if row["backend"] == _OLD):
            yield from ((old, new) for new in same if new["backend"] == _NEW)


def table(rows: list[Row]) -> Table:
    cells = []
    for old, new in _pairs(rows):
        labels = (new["data"], new["parser"], source_of(new), new["contender"])
        r_a = new["simulation"].get("r_a")
        cells += [(labels, "mean log2 r_a", figure(new["r_a_mean_log2"]))] * (r_a is None)
        cells.append((labels, "size", f"{new['backend_bytes'] / old['backend_bytes']:.2f}"))
        speed = NO_STEP if same_search(old, new) else str(ratio_of(old, new))
        cells.append((labels, f"speed, {new['workload']}", speed))
    title = "The faster RLCSA against the RLCSA, in the paper's layouts"
    note = (
        f"The size and the speed of {_NEW} (Theorem 7) over those of {_OLD} (Corollary 5), so at a"
        f" speed above 1 the paper's new structure wins. {NOTE}"
    )
    return pivot("theorem-7", title, note, ["data", "parser", "queries", "backend"], cells)


def _outcome(pair: tuple[Row, Row]) -> str:
    speed = ratio_of(*pair)
    if not speed.decided:
        return "ties"
    return "wins" if speed.value > 1 else "loses"


def answers(rows: list[Row]) -> Iterator[str]:
    steps = [row for row in rows if row["query"] == "step" and not bounds.is_swept_bwt(row)]
    settings = by("contender", "parser", "workload")
    groups = grouped(_pairs(steps), lambda pair: settings(pair[1]))
    varies = len({setting[1:] for setting in groups}) > 1
    for (contender, parser, workload), pairs in groups.items():
        outcomes = grouped(pairs, _outcome)
        said = [
            f"{outcome} on {listed([new['data'] for _, new in outcomes[outcome]])}"
            for outcome in ("wins", "ties", "loses")
            if outcome in outcomes
        ]
        where = f" ({parser}, {workload})" * varies
        yield f"Against a step of {_OLD}{where}, {contender} {'; it '.join(said)}."
