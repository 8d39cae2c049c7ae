"""One page about a set of assays, with no script and nothing to fetch."""

import contextlib
import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np

from indexes.jit import Span
from twolevel import __version__
from twolevel.errors import InputError
from twolevel.queries.assays import summaries
from twolevel.queries.assays.products import ABSENT, AT_RISK, UNREAD_VERDICT, VERDICTS
from twolevel.queries.assays.sites import CORE, USUAL_LIMIT, Rules
from twolevel.queries.assays.templates import model_genome
from twolevel.queries.assays.verdicts import Checked
from twolevel.queries.engine import Engine
from twolevel.readers.assays import ROLES, Oligo
from twolevel.readers.metadata import NO_ROW, UNKNOWN, Groups, Metadata, read_groups
from twolevel.runtime.messages import silenced

_MOST_GROUPS, _MOST_PERIODS = 36, 48
_SITES_SHOWN = 6
_RISK_STEPS = (0, 0.01, 0.05, 0.2, 0.5)  # A cell is shaded by how many of these its risk passes.
_FEW_GENOMES = 5
_FEW_YEARS = 5
_FAULTS_SHOWN = 3
_PERIOD = r"(19|20)\d\d(-W?\d\d){,2}"


class Grid(NamedTuple):
    """Assays by the groups of one column."""

    column: str
    is_time: bool
    groups: Groups
    shown: list[int]
    cells: list[list[dict[str, Any]]]  # For each assay and each group that is shown.


def _grid(groups: Groups) -> Grid:
    labels = [label for (label,) in groups.labels]
    known = sum(label not in (NO_ROW, UNKNOWN) for label in labels)  # These come first.
    is_time = known > 0 and all(re.fullmatch(_PERIOD, label) for label in labels[:known])
    latest = list(range(max(known - _MOST_PERIODS, 0), len(labels)))
    largest = sorted(np.argsort(-groups.sizes, kind="stable")[:_MOST_GROUPS].tolist())
    return Grid(groups.columns[0], is_time, groups, latest if is_time else largest, [])


def _percent(share: float) -> str:
    """Rounding never makes some look like none, or most like all."""
    if np.isnan(share):
        return "–"
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}" if 0 < share < 1 else f"{share:.0%}"


def _cell(counts: Span) -> dict[str, Any]:
    read, at_risk = int(counts.sum() - counts[UNREAD_VERDICT]), int(counts[AT_RISK].sum())
    risk = at_risk / read if read else np.nan
    return {
        "counts": dict(zip(VERDICTS, counts.tolist(), strict=True)),
        "read": read,
        "risk": risk,
        "shade": sum(risk > step for step in _RISK_STEPS) if read else "unread",
        "is_few": read < _FEW_GENOMES,
    }


def _over_time(table: Metadata) -> Grid | None:
    """By year, or by month if there are few years."""
    if date := table.date_column():
        with contextlib.suppress(InputError):
            years = table.groups([f"{date}:year"])
            return _grid(
                years if len(years.labels) > _FEW_YEARS else table.groups([f"{date}:month"])
            )
    return None


class Product(NamedTuple):
    """Where an assay's product lies, counted from 1."""

    record: str
    first: int
    last: int
    length: int | None  # Unknown if a BED file has it cross the origin.
    crosses_origin: bool


def _product(check: Checked) -> Product | None:
    """As its BED file has it, or else in the most complete genome that has one."""
    if place := check.assay.place:
        crosses = place.end < place.start
        length = None if crosses else place.end - place.start
        return Product(place.record, place.start + 1, place.end, length, crosses)
    having = np.flatnonzero(check.products.counts)
    if not len(having):
        return None
    model = np.array([model_genome(check.products, having)])
    ((record, start, end, _),) = check.products.extents(model).tolist()
    catalog = check.products.lookup.engine.catalog
    size = int(catalog.lengths[record])
    return Product(catalog.labels[record], start + 1, (end - 1) % size + 1, end - start, end > size)


class _Sites(NamedTuple):
    oligo: Oligo
    is_alternative: bool
    sites: Span
    rest: Span  # The genomes in which no site was read.


class Report:
    def __init__(self, assays_title: str, index_title: str) -> None:
        self._facts: dict[str, Any] = {"assays": assays_title, "index": index_title}
        self._assays: list[dict[str, Any]] = []
        self._grids: list[Grid] = []
        self._is_unread: Any = False  # For each genome, in any assay.

    def begin(self, engine: Engine, rules: Rules, metadata: Any, group_by: Any) -> Groups | None:
        """Returns the groups that were asked for. The page gets dates too, if there are any."""
        self._facts |= {"collection": engine.description, "rules": rules}
        if metadata is None:
            return read_groups(metadata, group_by, engine.catalog.genomes)
        table = Metadata(metadata, engine.catalog.genomes)
        asked = table.groups(group_by) if group_by else None
        with silenced():
            self._grids = [_grid(table.groups([each])) for each in (asked.columns if asked else ())]
        if not any(grid.is_time for grid in self._grids) and (grid := _over_time(table)):
            self._grids.append(grid)
        return asked

    def add(self, check: Checked) -> None:
        found, oligos = summaries.sites(check), []
        for oligo in dict.fromkeys(check.assay.oligos):
            own = found[(found["oligo"] == oligo.name) & (found["role"] == ROLES[oligo.role])]
            is_read = own["site"] != ""
            is_alternative = len(check.assay.of_role(oligo.role)) > 1
            oligos.append(_Sites(oligo, is_alternative, own[is_read], own[~is_read]))
        faults = Counter(each for at, each in check.faults.items() if check.verdicts[at] == ABSENT)
        facts = {
            "name": check.assay.name,
            "number": len(self._assays),
            "oligos": oligos,
            "product": _product(check),
            "max_length": check.products.max_length,
            "faults": faults.most_common(_FAULTS_SHOWN),
        }
        self._assays.append(facts | _cell(summaries.verdict_counts(check, None)[0]))
        self._is_unread = self._is_unread | (check.verdicts == UNREAD_VERDICT)
        for grid in self._grids:
            counts = summaries.verdict_counts(check, grid.groups)
            grid.cells.append([_cell(counts[at]) for at in grid.shown])

    def html(self) -> bytes:
        pages = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        pages.filters |= {"percent": _percent, "number": "{:,}".format}
        page = pages.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
        ranked = sorted(self._assays, key=lambda each: each["counts"]["perfect"])
        ranked.sort(key=lambda each: -np.nan_to_num(each["risk"]))
        records = Counter(each["product"].record for each in ranked if each["product"])
        return page.render(
            self._facts,
            ranked=ranked,
            grids=self._grids,
            roles=ROLES,
            reference=max(records, key=records.__getitem__, default=None),
            unread=int(np.sum(self._is_unread)),
            core=CORE,
            usual_limit=USUAL_LIMIT,
            shown=_SITES_SHOWN,
            few=_FEW_GENOMES,
            version=__version__,
        ).encode()
