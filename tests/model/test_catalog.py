import numpy as np
import pytest

from twolevel import RecordError
from twolevel.model.catalog import Catalog


def catalog_of(records):
    owners, names = zip(*(record.split("/") for record in records.split(",")), strict=True)
    genomes = tuple(dict.fromkeys(owners))
    genome_of = np.array([genomes.index(owner) for owner in owners])
    return Catalog(names, np.ones(len(names), np.int64), genomes, genome_of)


@pytest.mark.parametrize(
    ("records", "labels"),
    [
        ("a/x,b/y", "x,y"),
        ("a/x,a/y,b/x", "a#x,a#y,b#x"),
        ("my strain/x,#2/x", "my_strain#x,_2#x"),
        ("a b/x,a_b/x", "a b#x,a_b#x"),
        ("a/x,b/x,c/a#x", "a#x,b#x,c#a#x"),
    ],
)
def test_labels_read_back(records, labels):
    catalog = catalog_of(records)
    assert ",".join(catalog.labels) == labels
    assert list(map(catalog.number_of, catalog.labels)) == list(range(len(catalog.names)))


def test_repeats_within_a_genome_keep_their_names():
    assert catalog_of("a/x,a/x,b/y").labels == ("x", "x", "y")


def test_a_plain_name_serves_only_if_it_is_unique():
    catalog = catalog_of("a/x,a/y,b/x,b/z,b/z")
    assert catalog.number_of("y") == 1
    with pytest.raises(RecordError, match="records 0, 2 have it; add the genome, as in 'a#x'"):
        catalog.number_of("x")
    with pytest.raises(RecordError, match=r"records 3, 4 have it$"):
        catalog.number_of("b#z")
