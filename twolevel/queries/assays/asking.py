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
    rules: tuple[int, int, int],
    forms: tuple[bool, bool, bool],
    grouping: tuple[Any, Any],
    threads: int,
) -> np.ndarray:
    summary, sites, products = forms
    if sum(map(bool, forms)) > 1:
        raise OptionError("give only one of summary, sites and products")
    checker = Checker(engine, read_assays(assays), Rules(*rules), threads)
    groups = checked_groups(engine.catalog, summary, *grouping)
    if products:
        listed = (each for some in checker.products(True, None) for each in some)
        return rows.collected(map(summaries.products, listed), summaries.PRODUCTS, _REMEDY)
    if summary:
        counts = (
            (each.assay.name, summaries.verdict_counts(each, groups)) for each in checker.check()
        )
        return with_groups(rows.joined([summaries.shares(*each) for each in counts]), groups)
    if sites:
        return rows.collected(map(summaries.sites, checker.check()), summaries.SITES, _REMEDY)
    return rows.collected(map(summaries.by_genome, checker.check()), summaries.BY_GENOME, _REMEDY)
