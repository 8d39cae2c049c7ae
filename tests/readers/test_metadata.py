import gzip
import io
import warnings
from pathlib import Path

import pandas as pd
import pytest

from twolevel.errors import InputError, OptionError
from twolevel.readers.dates import cut_dates
from twolevel.readers.metadata import NO_ROW, UNKNOWN, Metadata, read_groups
from twolevel.readers.names import Names

GENOMES = ["OQ595260.1", "hCoV-19/São_Paulo/7", "s 3", "4"]
ROWS = [
    ["reads", "Lineage", "strain", "Collection date"],
    ["4", "B.1.10", "OQ595260.1", "2021-03-11"],
    ["17", "B.1.2", "hCoV-19/São_Paulo/7", "2021"],
    ["9", "C", "another", "2019-01-01"],
    ["20", "NA", "s 3", ""],
    ["30", "B.1.2", "4", "2020-12-XX"],
]
EXPECTED = [("B.1.10", "2021-03"), ("B.1.2", UNKNOWN), (UNKNOWN, UNKNOWN), ("B.1.2", "2020-12")]


def _table(separator=",", end="\n", rows=ROWS):
    return "".join(separator.join(row) + end for row in rows)


def _labels(table, group_by="lineage,collection_date:month", genomes=GENOMES):
    if isinstance(table, str | bytes):
        table = io.BytesIO(table.encode() if isinstance(table, str) else table)
    groups = read_groups(table, group_by, genomes)
    return [groups.labels[group] for group in groups.of_genomes]


@pytest.mark.parametrize(
    "table",
    [
        _table(),
        _table("\t", "\r\n").encode("utf-16"),
        _table(";", "\r").encode("cp1252"),
        _table().encode("utf-8-sig"),
        gzip.compress(_table("\t").encode()),
        "Samples, spring,,\n,,,\n" + _table() + ",,,\n",
        "# made by hand\n#" + _table("\t"),
        '"' + _table('","', '"\n"')[:-1],
        _table(rows=[ROWS[0], *ROWS[:0:-1]]),
        _table().replace("OQ595260.1", "OQ595260").replace("São_", "São "),
        pd.DataFrame(ROWS[1:], columns=ROWS[0]),
        pd.DataFrame(ROWS[1:], columns=ROWS[0]).set_index("strain"),
    ],
    ids=lambda table: "",
)
def test_tables_as_people_save_them(table):
    with warnings.catch_warnings(action="error"):
        assert _labels(table) == EXPECTED


def test_the_names_column_may_lack_a_heading():
    assert _labels("clade\tyear\na\tX\t2020\n", "year", ["a"]) == [("2020",)]
    assert _labels(",clade\na,X\n", "clade", ["a"]) == [("X",)]
    assert _labels("a\tX\nb\tY\n", "2", ["a", "b"]) == [("X",), ("Y",)]


def test_groups_are_in_natural_order_and_genomes_with_no_row_come_last():
    with pytest.warns(match="no row for 1 of 5 genomes, such as 'new'"):
        groups = read_groups(io.StringIO(_table()), ["lineage"], ["new", *GENOMES])
    assert groups.labels == (("B.1.2",), ("B.1.10",), (UNKNOWN,), (NO_ROW,))
    assert groups.sizes.tolist() == [2, 1, 1, 1]


def test_a_loose_name_never_beats_an_exact_one_or_picks_between_two():
    table = "name,clade\nS1,X\ns1,Y\nOQ595260,Z\n"
    with pytest.warns(match="no row for 2 of 3"):
        labels = _labels(table, "clade", ["s1", "OQ595260.1", "OQ595260.2"])
    assert labels == [("Y",), (NO_ROW,), (NO_ROW,)]


def test_rows_that_disagree_decide_nothing():
    with pytest.warns(match="rows disagree on clade for 1 genome"):
        labels = _labels("id,clade\na,X\na,Y\nb,\nb,Y\n", "clade", ["a", "b"])
    assert labels == [(UNKNOWN,), ("Y",)]


@pytest.mark.parametrize(
    ("text", "year", "month", "week"),
    [
        ("2021-01-03", "2021", "2021-01", "2020-W53"),
        ("2021/1/3 14:00", "2021", "2021-01", "2020-W53"),
        ("20210103", "2021", "2021-01", "2020-W53"),
        ("03-Jan-2021", "2021", "2021-01", "2020-W53"),
        ("44199", "2021", "2021-01", "2020-W53"),
        ("Jan-2021", "2021", "2021-01", None),
        ("2021-XX-XX", "2021", None, None),
        ("2021-01-03/2021-02-01", "2021", None, None),
        ("2020/2021", None, None, None),
        ("25/01/2021", "2021", "2021-01", "2021-W04"),
        ("1/25/21", "2021", "2021-01", "2021-W04"),
    ],
)
def test_a_date_says_only_what_it_holds(text, year, month, week):
    cuts = [cut_dates([text], cut, "")[text] for cut in ("year", "month", "week")]
    assert cuts == [year, month, week]


def test_other_dates_show_whether_the_day_comes_first():
    assert cut_dates(["01/02/2021", "13/02/2021"], "month", "")["01/02/2021"] == "2021-02"
    assert cut_dates(["01/02/2021", "02/13/2021"], "month", "")["01/02/2021"] == "2021-01"
    assert cut_dates(["01/02/2021"], "year", "") == {"01/02/2021": "2021"}
    with pytest.raises(InputError, match="the day or the month comes first in '01/02/2021'"):
        cut_dates(["01/02/2021"], "month", "")


def test_what_is_no_date_is_named():
    with pytest.warns(match="1 value for date:year could not be read as a date, such as 'soon'"):
        assert _labels("id,date\na,soon\nb,2020\n", "date:year", "ab") == [(UNKNOWN,), ("2020",)]
    assert Metadata(io.StringIO(_table()), GENOMES).date_column() == "Collection date"


@pytest.mark.parametrize(
    ("table", "group_by", "error", "message"),
    [
        (_table(), "clade", InputError, "no single column 'clade'; its headings are 'reads', 'Lin"),
        (_table(), "lineage:month", InputError, "needs dates, but that column has 'B.1.10'"),
        (_table(), "collection date:decade", OptionError, "not to ':decade'"),
        (_table(), "lineage,", OptionError, "must name different columns"),
        (_table(), None, OptionError, "need each other"),
        ("id,lineage\nx,B\n", "lineage", InputError, "no column holds the names.*'OQ595260.1'"),
        ("", "lineage", InputError, "no column holds the names"),
        (b"PK\x03\x04", "lineage", InputError, "save it as CSV"),
    ],
)
def test_mistakes(table, group_by, error, message):
    with pytest.raises(error, match=message):
        _labels(table, group_by)


CASES = Path(__file__).parent / "metadata_cases"
ACCESSIONS = [f"OQ00000{number}.1" for number in (1, 2, 3)]
GISAID = [f"hCoV-19/Land/AB-{n}/2021|EPI_ISL_{n}00|2021-01-0{n}" for n in (1, 2, 3)]
CLADES = [("C1",), ("C2",), ("C3",)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("table", "genomes"),
    [
        (CASES / "quotes.tsv", ACCESSIONS),
        (CASES / "whole-header.tsv", ACCESSIONS),
        (CASES / "prefixed-strain.tsv", GISAID),
        (CASES / "prefixed-id.tsv", GISAID),
        (CASES / "row-numbers.csv", "123"),
        ("id,clade,reads\n1,C1,3\n2,C2,1\n3,C3,2\n", "123"),
        ("id,clade\na,C1,\nb,C2,\nc,C3,\nFrom the spring run\n", "abc"),
        ("id,clade,\na,C1\nb,C2\nc,C3\n", "abc"),
        ("Exported by,me\n\nid,clade\nz,C0\na,C1\nb,C2\nc,C3\n", "abc"),
        ('id\tlab\tclade\na\t"x\ty"\tC1\nb\t"x\ny"\tC2\nc\t"5"" wide"\tC3\n', "abc"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_each_genome_gets_its_own_rows_label(table, genomes):
    assert _labels(table, "clade", genomes) == CLADES


@pytest.mark.parametrize(
    ("table", "line"),
    [
        (CASES / "extra-cell.tsv", 2),
        (CASES / "extra-comma.csv", 2),
        (CASES / "missing-cell.tsv", 2),
        ("id,lab,clade\nOQ000001,Lab, Town,C1\n", 2),
        ("id,lab,clade\nOQ000001,L,C1\nOQ000002,C2\nOQ000003,C3\n", 3),
        ("id,lab,clade,note\nOQ000001,L,C1,\nOQ000002,,L,C2,\n", 3),
        ("id,lab,clade,\nOQ000001,L,C1,\nOQ000002,Lab,Town,C2\n", 3),
        ("lab,id,clade\nL,OQ000001,C1\nLab, Town,OQ000002,C2\n", 3),
        ("id,lab,clade\nOQ000001,L,C1\nOQ000002\n", 3),
        ('id,lab,clade\nOQ000001,"L,C1\nOQ000002,5",C2\n', 2),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_row_with_the_wrong_number_of_cells_is_named(table, line):
    with pytest.raises(InputError, match=f", line {line}: "):
        _labels(table, "clade", ACCESSIONS)


@pytest.mark.parametrize(
    "table", [",sample,clade\n1,S3,C3\n2,S1,C1\n", "row,tube,clade\n1,2,C2\n2,1,C1\n"]
)
def test_row_numbers_are_not_taken_for_names(table):
    with pytest.raises(InputError, match="not clear which column holds the names"):
        _labels(table, "clade", "12")


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("OQ000001.1", "ENA|OQ000001|OQ000001.1"),
        ("OQ000001", "gi|123|gb|OQ000001.1|"),
        ("OQ000001.1", "OQ000001.1 Some virus, complete genome"),
        ("GCF_000000001.1", "RS_GCF_000000001.1"),
        ("GB_GCA_000000001.1", "GCA_000000001.1_ASM1v1_genomic"),
        ("PP_000ABCD", "PP_000ABCD.1"),
        ("Land/AB-1/2021", "hCoV-19/Land/AB-1/2021"),
        ("EPI_ISL_100", GISAID[0]),
        ("A/Land/1/2020", "EPI_ISL_7|A/Land/1/2020|H1N1"),
        ("iso1", "assemblies/ISO1.fasta.gz"),
        ("Bogot\u00e1 1", "Bogota\u0301_1"),
    ],
)
def test_names_match_as_databases_spell_them(one, other):
    assert Names([one, "another"]).find(other) == one
    assert Names([other, "another"]).find(one) == other


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("sample 1", "sample 2"),
        ("ENA|OQ000001|OQ000001.1", "ENA|OQ000002|OQ000002.1"),
        ("A/Land/1/2020|H1N1|2020-01-01", "A/Land/2/2020|H1N1|2020-01-01"),
        ("B.1.1", "B.1.2"),
    ],
)
def test_names_that_only_look_alike_do_not_match(one, other):
    assert Names([one]).find(other) is None


@pytest.mark.parametrize(
    ("cells", "labels"),
    [
        ("KENYA;Kenya;Kenya;Ｋｅｎｙａ", "Kenya;Kenya;Kenya;Kenya"),
        ("Per\u00fa;Peru\u0301", "Per\u00fa;Per\u00fa"),
        ("HA;NA;PB2;M", "HA;NA;PB2;M"),
        ("A;NA;B", f"A;{UNKNOWN};B"),
        ("Kenya;NA;US", f"Kenya;{UNKNOWN};US"),
        ("11320.0;11,320;1.132E+04;11320;007", "11320;11320;11320;11320;007"),
        ("4.0;4.1;4.10", "4.0;4.1;4.10"),
    ],
)
def test_spellings_of_one_label_make_one_group(cells, labels):
    rows = [(f"g{number}", cell) for number, cell in enumerate(cells.split(";"))]
    found = _labels(_table("\t", rows=[("id", "x"), *rows]), "x", [name for name, _ in rows])
    assert ";".join(label for (label,) in found) == labels
