"""The job of checking PCR assays against every genome."""

import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from indexes.jit import Span
from twolevel.errors import OptionError
from twolevel.options import checked_integer
from twolevel.output.summaries import checked_groups, with_groups
from twolevel.queries.asking import Answer, Batch
from twolevel.queries.assays import summaries
from twolevel.queries.assays.grouping import grouped
from twolevel.queries.assays.lookup import Lookup
from twolevel.queries.assays.sites import Rules
from twolevel.queries.assays.verdicts import Checked, check_all
from twolevel.queries.engine import Engine
from twolevel.queries.interface import require_dna
from twolevel.queries.misses import Symbols
from twolevel.readers.assays import read_oligos

if TYPE_CHECKING:
    from twolevel.queries.assays.report import Report

_REMEDY = "ask for a summary, or for fewer assays at a time"


def check_assays(
    engine: Engine,
    assays: Any,
    *,
    mismatches: int,
    three_prime: int,
    max_length: int | None,
    summary: bool,
    sites: bool,
    products: bool,
    metadata: Any,
    group_by: Any,
    threads: int,
    reference: Any = None,
    columns: Any = None,
    report: "Report | None" = None,
) -> Answer:
    if sum(map(bool, (summary, sites, products))) > 1:
        raise OptionError("give only one of summary, sites and products")
    require_dna("assay", engine.description)
    engine.require("locate")
    rules = Rules(mismatches, three_prime, max_length)
    lookup = Lookup(engine, checked_integer("threads", threads, 1), both_strands=True)
    if report:
        groups = report.begin(engine, rules, metadata, group_by)
    else:
        groups = checked_groups(engine.catalog, summary, metadata, group_by)
    listed = read_oligos(assays, columns=columns, reference=reference)
    for each in listed:
        rules.check(each.oligo)

    table: Callable[[Checked], Span]
    if summary:
        fields = with_groups(np.empty(0, summaries.SUMMARY), groups).dtype
        table = functools.partial(summaries.summary, groups)
    elif sites:
        fields, table = summaries.SITES, summaries.sites
    elif products:
        fields, table = summaries.PRODUCTS, summaries.products
    else:
        fields, table = summaries.BY_GENOME, summaries.by_genome

    def pieces() -> Iterator[Span]:
        for check in check_all(lookup, grouped(lookup, listed, rules), rules, listing=products):
            if report:
                report.add(check)
            yield table(check)

    # The rows name their assays, so they refer to no query.
    batch = Batch(Symbols.of(engine.description), [], None)
    return Answer(fields, [(batch, pieces())], _REMEDY)
