"""One page about a set of assays, with no script and nothing to fetch."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np

from indexes.jit import Span
from twolevel import __version__
from twolevel.queries.assays import summaries
from twolevel.queries.assays.products import UNREAD_VERDICT, VERDICTS, Rules
from twolevel.queries.assays.verdicts import Checked
from twolevel.readers.assays import ROLES
from twolevel.readers.metadata import NO_ROW, UNKNOWN, Groups

_MOST_GROUPS, _MOST_PERIODS = 36, 48
_SITES_SHOWN = 6
_RISK_STEPS = (0, 0.01, 0.05, 0.2, 0.5)  # A cell is shaded by how many of these its risk passes.
_FEW_GENOMES = 5


class Grid(NamedTuple):
    """Assays by the groups of one column."""

    column: str
    is_time: bool
    groups: Groups
    shown: list[int]
    cells: list[list[dict[str, Any]]]  # For each assay and each group that is shown.


def _grid(column: str, labels: list[tuple[str, ...]], of_genomes: Span) -> Grid:
    marginal = Groups.of([column], labels)
    groups = Groups(marginal.columns, marginal.labels, marginal.of_genomes[of_genomes])
    known = [at for at, (label,) in enumerate(groups.labels) if label not in (NO_ROW, UNKNOWN)]
    is_time = bool(known) and all(
        re.fullmatch(r"(19|20)\d\d(-W?\d\d){,2}", groups.labels[at][0]) for at in known
    )
    largest = sorted(np.argsort(-groups.sizes, kind="stable")[:_MOST_GROUPS].tolist())
    shown = (
        known[-_MOST_PERIODS:] + list(range(len(known), len(groups.labels))) if is_time else largest
    )
    return Grid(column, is_time, groups, shown, [])


def _percent(share: float) -> str:
    """Rounding never makes some look like none, or most like all."""
    if np.isnan(share):
        return "–"
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}" if 0 < share < 1 else f"{share:.0%}"


def _cell(counts: Span) -> dict[str, Any]:
    read, at_risk = int(counts.sum() - counts[UNREAD_VERDICT]), int(counts[summaries.AT_RISK].sum())
    risk = at_risk / read if read else np.nan
    return {
        "counts": dict(zip(VERDICTS, counts.tolist(), strict=True)),
        "read": read,
        "risk": risk,
        "shade": sum(risk > step for step in _RISK_STEPS) if read else "unread",
        "is_few": read < _FEW_GENOMES,
    }


class Report:
    def __init__(self, titles: dict[str, str], rules: Rules, groupings: list[Groups]) -> None:
        """`titles` name the `index` and the `assays`."""
        self._titles, self._rules = titles, rules
        self._assays: list[dict[str, Any]] = []
        self._grids = [
            _grid(column, [labels[at : at + 1] for labels in groups.labels], groups.of_genomes)
            for groups in groupings
            for at, column in enumerate(groups.columns)
        ]

    def add(self, check: Checked) -> Checked:
        found, oligos = summaries.sites(check), []
        for oligo in dict.fromkeys(check.assay.oligos):
            own = found[(found["oligo"] == oligo.name) & (found["role"] == ROLES[oligo.role])]
            read, rest = own[own["site"] != ""], own[own["site"] == ""]
            oligos.append(
                {
                    "oligo": oligo,
                    "sites": read[:_SITES_SHOWN],
                    "rare": read[_SITES_SHOWN:],
                    "rest": rest,
                }
            )
        self._assays.append(
            _cell(summaries.verdict_counts(check, None)[0])
            | {"name": check.assay.name, "number": len(self._assays), "oligos": oligos}
        )
        for grid in self._grids:
            counts = summaries.verdict_counts(check, grid.groups)
            grid.cells.append([_cell(counts[at]) for at in grid.shown])
        return check

    def html(self) -> bytes:
        pages = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        pages.filters |= {"percent": _percent, "number": "{:,}".format}
        page = pages.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
        ranked = sorted(
            self._assays, key=lambda each: (-np.nan_to_num(each["risk"]), each["counts"]["perfect"])
        )
        return page.render(
            self._titles,
            ranked=ranked,
            grids=self._grids,
            rules=self._rules,
            roles=ROLES,
            genomes=sum(ranked[0]["counts"].values()),
            few=_FEW_GENOMES,
            version=__version__,
        ).encode()
