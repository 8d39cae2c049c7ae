"""The names and genomes of collections that are joined, or of some of one's records."""

import itertools
from collections.abc import Sequence

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.model.catalog import Catalog
from twolevel.model.genomes import Grouping, grouping_by_name
from twolevel.model.records import inflate_names


def catalog_of(names: tuple[str, ...], lengths: Span, grouping: Grouping | None) -> Catalog:
    if grouping is None:
        return Catalog(names, lengths, names, np.arange(len(names)))
    genomes = inflate_names(grouping.deflated_names)
    return Catalog(names, lengths, genomes, grouping.of_records.to_array())


def joined_catalog(catalogs: Sequence[Catalog], genomes_by: str) -> Catalog:
    """One after another. As in one build, PanSN or mapped records join their genome anywhere."""
    names = tuple(itertools.chain.from_iterable(each.names for each in catalogs))
    lengths = np.concatenate([each.lengths for each in catalogs])
    if genomes_by != "files":
        # By the stored genomes, as an older release may have cut the names elsewhere.
        owners = (each.genomes[genome] for each in catalogs for genome in each.genome_of.tolist())
        grouping = grouping_by_name(owners) if genomes_by != "records" else None
        return catalog_of(names, lengths, grouping)
    genomes = tuple(itertools.chain.from_iterable(each.genomes for each in catalogs))
    firsts = prefix_sums(np.array([len(each.genomes) for each in catalogs]))
    genome_of = [first + each.genome_of for first, each in zip(firsts, catalogs, strict=False)]
    return Catalog(names, lengths, genomes, np.concatenate(genome_of))


def chosen_catalog(catalog: Catalog, records: Span) -> Catalog:
    """These records in this order, with genomes numbered by their first records."""
    genomes, firsts, genome_of = np.unique(
        catalog.genome_of[records], return_index=True, return_inverse=True
    )
    order = np.argsort(firsts)
    return Catalog(
        tuple(map(catalog.names.__getitem__, records.tolist())),
        catalog.lengths[records],
        tuple(map(catalog.genomes.__getitem__, genomes[order].tolist())),
        np.argsort(order)[genome_of],
    )
