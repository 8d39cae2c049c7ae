"""What `Index.check_assays` returns."""

from typing import Any

import numpy as np

from twolevel.engine import Engine
from twolevel.errors import OptionError
from twolevel.output.summaries import checked_groups, with_groups
from twolevel.queries.assays import summaries
from twolevel.queries.assays.products import Rules
from twolevel.queries.assays.verdicts import Checker
from twolevel.readers.assays import read_assays
from twolevel.runtime import rows

_REMEDY = "ask for a summary, or for fewer assays at a time"


def check_assays(
    engine: Engine,
    assays: Any,
    *,
    mismatches: int,
    three_prime: int,
    max_length: int,
    summary: bool,
    sites: bool,
    products: bool,
    metadata: Any,
    group_by: Any,
    threads: int,
) -> np.ndarray:
    if sum(map(bool, (summary, sites, products))) > 1:
        raise OptionError("give only one of summary, sites and products")
    checker = Checker(
        engine, read_assays(assays), Rules(mismatches, three_prime, max_length), threads
    )
    groups = checked_groups(engine.catalog, summary, metadata, group_by)
    if products:
        listed = (each for some in checker.products(True) for each in some)
        return rows.collected(map(summaries.products, listed), summaries.PRODUCTS, _REMEDY)
    if summary:
        counts = (
            (each.assay.name, summaries.verdict_counts(each, groups)) for each in checker.check()
        )
        return with_groups(rows.joined([summaries.shares(*each) for each in counts]), groups)
    if sites:
        return rows.collected(map(summaries.sites, checker.check()), summaries.SITES, _REMEDY)
    return rows.collected(map(summaries.by_genome, checker.check()), summaries.BY_GENOME, _REMEDY)
