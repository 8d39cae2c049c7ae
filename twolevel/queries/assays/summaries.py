"""The tables of a checked assay: by genome, by group, by site and by product."""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from indexes.jit import Span
from twolevel.output.summaries import with_groups
from twolevel.queries.assays.products import AT_RISK, MUTATED, PERFECT, UNREAD_VERDICT, VERDICTS
from twolevel.queries.assays.reading import HIT, LOST, STATES, UNPLACED, UNREAD
from twolevel.queries.assays.sites import USUAL_LIMIT
from twolevel.queries.assays.verdicts import Checked
from twolevel.readers.assays import ROLES

if TYPE_CHECKING:
    from twolevel.readers.metadata import Groups

_PLACE = [(name, "<i8") for name in ("record", "start", "end")] + [("strand", "i1")]
_COUNTED = [each.replace("-", "_") for each in VERDICTS]
BY_GENOME = np.dtype(
    [
        *[("assay", "O"), ("genome", "<i8"), ("verdict", "O"), ("products", "<i8"), *_PLACE],
        *[(f"{role}_mismatches", "i1") for role in ROLES],
        ("reason", "O"),
    ]
)
SUMMARY = np.dtype(
    [("assay", "O")]
    + [(name, "<i8") for name in ("genomes", "read", *_COUNTED)]
    + [(f"{name}_share", "<f8") for name in ("perfect", "product", "at_risk")]
)
SITES = np.dtype(
    [(name, "O") for name in ("assay", "oligo", "role", "state", "site", "differences")]
    + [(name, "<i8") for name in ("mismatches", "three_prime", "genomes")]
    + [("share", "<f8")]
)
PRODUCTS = np.dtype(
    [*_PLACE[:3], ("assay", "O"), ("mismatches", "<i8"), _PLACE[3], ("verdict", "O")]
)


@functools.cache
def _reason(states: tuple[int, ...]) -> str:
    if all(state == UNPLACED for state in states):
        return "region not found"
    return ", ".join(f"{ROLES[at]} {STATES[each]}" for at, each in enumerate(states) if each != HIT)


def by_genome(check: Checked) -> Span:
    """A number that does not apply is -1, and a strand 0."""
    found, out = check.products, np.empty(len(check.verdicts), BY_GENOME)
    out["assay"] = check.assay.name
    out["genome"] = np.arange(len(out))
    out["verdict"] = np.array(VERDICTS, object)[check.verdicts]
    out["products"] = found.counts
    having = np.flatnonzero(found.counts)
    extents = found.extents(having)
    for field in ("record", "start", "end", "strand"):
        out[field] = 0 if field == "strand" else -1
        out[field][having] = extents[field]

    _, sites = check.of_all_genomes()
    differences = np.array([*(min(each.differences, 127) for each in found.table.sites), -1])
    for role, name in enumerate(ROLES):
        out[f"{name}_mismatches"] = differences[sites[:, role]] if role in check.assay.roles else -1

    reasons, lengths = out["reason"], extents["end"] - extents["start"]
    reasons[:] = ""
    is_long = lengths > USUAL_LIMIT
    reasons[having[is_long]] = [f"the product is {each:,} long" for each in lengths[is_long]]
    crosses = extents["end"] > found.lookup.engine.catalog.lengths[extents["record"]]
    reasons[having[crosses]] = "the product crosses the origin"
    reasons[check.lacking] = [_reason(tuple(states)) for states in check.states.tolist()]
    reasons[list(check.faults)] = list(check.faults.values())
    return out


def verdict_counts(check: Checked, groups: "Groups | None") -> Span:
    """Groups by verdicts."""
    cells, size = (groups.of_genomes * len(VERDICTS), len(groups.labels)) if groups else (0, 1)
    return np.bincount(cells + check.verdicts, minlength=size * len(VERDICTS)).reshape(size, -1)


def summary(groups: "Groups | None", check: Checked) -> Span:
    """A row for each group. A share is of the genomes that were read, and NaN if none was."""
    counts = verdict_counts(check, groups)
    genomes = counts.sum(axis=1)
    read = genomes - counts[:, UNREAD_VERDICT]
    parts = counts[:, PERFECT], counts[:, :MUTATED].sum(axis=1), counts[:, AT_RISK].sum(axis=1)
    columns = genomes, read, *counts.T, *(part / np.where(read, read, np.nan) for part in parts)
    out = np.rec.fromarrays([[check.assay.name] * len(counts), *columns], SUMMARY)
    return with_groups(np.asarray(out, SUMMARY), groups)


def _site_rows(check: Checked, role: int, states: Span, numbers: Span) -> Iterator[tuple]:
    table = check.products.table
    counts = np.bincount(numbers[numbers >= 0], minlength=len(table.sites))
    hit = set(np.unique(numbers[states == HIT]).tolist())
    others = np.bincount(states[numbers < 0], minlength=len(STATES))
    read = len(states) - others[UNREAD]
    for oligo in dict.fromkeys(check.assay.of_role(role)):
        own = [at for at in np.flatnonzero(counts).tolist() if table.sites[at].oligo == oligo]
        for at in sorted(own, key=lambda at: (-counts[at], table.sites[at].aligned)):
            site, state = table.sites[at], STATES[at not in hit]
            letters = site.letters, site.marked, site.differences, site.at_three_prime
            yield oligo.name, ROLES[role], state, *letters, counts[at], counts[at] / read
    # These belong to no one alternative.
    name = check.assay.of_role(role)[0].name
    for kind in (LOST, UNPLACED, UNREAD):
        if others[kind]:
            share = np.nan if kind == UNREAD else others[kind] / read
            yield name, ROLES[role], STATES[kind], "", "", -1, -1, others[kind], share


def sites(check: Checked) -> Span:
    """Each genome counts once for each role, under the alternative that suits it best."""
    states, numbers = check.of_all_genomes()
    roles = (_site_rows(check, at, states[:, at], numbers[:, at]) for at in check.assay.roles)
    return np.array([(check.assay.name, *row) for found in roles for row in found], SITES)


def products(check: Checked) -> Span:
    listed = check.products.listed
    listed = listed[np.lexsort([listed[field] for field in ("strand", "end", "start", "record")])]
    out = np.empty(len(listed), PRODUCTS)
    for field in ("record", "start", "end", "mismatches", "strand"):
        out[field] = listed[field]
    out["assay"] = check.assay.name
    out["verdict"] = np.array(VERDICTS, object)[listed["verdict"]]
    return out
