"""Grouping records into genomes, whole headers as names, and names that repeat."""

import gzip
import os
import resource
import warnings
from pathlib import Path

import pytest

from twolevel import Index, InputError, OptionError
from twolevel.cli import run
from twolevel.index import data_of
from twolevel.readers.file_names import name_of_file

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, *headers):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        content = "".join(f">{header}\nGATTACA\n" for header in headers).encode()
        Path(name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
        return name

    return write


def grouping(index):
    index.save("saved.tli")
    loaded = Index.load("saved.tli")
    genomes = data_of(loaded).genomes
    assert loaded.stats()["genomes"] == genomes.count == len(genomes.names)
    return genomes.names, genomes.of_records.tolist()


def test_each_record_is_a_genome_by_default_and_in_format_1(write):
    index = Index.from_files(write("a.fa", "x", "y"))
    assert grouping(index) == (("x", "y"), [0, 1])
    assert "grouping" not in index.stats()["bytes_by_part"]
    old = Index.load(Path(__file__).parents[1] / "formats/v1/dna.tli")
    assert data_of(old).genomes.names == old.names
    assert (old.stats()["genomes"], old.stats()["genomes_by"]) == (len(old.names), "records")


def test_files_are_genomes_and_their_contig_names_may_clash(write):
    files = [write("z.fna.gz", "contig_1", "contig_2"), write("in/a b.v2.FASTA", "contig_1")]
    assert grouping(Index.from_files(files, genomes="files")) == (("z", "a b.v2"), [0, 0, 1])
    with pytest.raises(InputError, match=r"z\.fna\.gz and in/z\.fa would both be the genome 'z'"):
        Index.from_files([*files, write("in/z.fa", "x")], genomes="files")
    with pytest.raises(OptionError, match="needs files"):
        Index.from_sequences(["ACGT"], genomes="files")


def test_names_of_files():
    names = {"d/GCF_5.2_v2.fna.gz": "GCF_5.2_v2", "a.1": "a.1", "a.zst": "a", ".fa": ".fa"}
    names |= {"-": "stdin", "a\tb.fq.bz2": "a_b", os.fsdecode(b"\xe9.txt"): "é", "a.fa.fa": "a.fa"}
    assert {path: name_of_file(path) for path in names} == names


def test_pansn_genomes_need_not_be_adjacent(write):
    path = write("p.fa", "b#1#chr1", "a#chr1 x#y", "b#1#chr2", "b#2#chr1", "ref", "#odd")
    expected = ("b#1", "a", "b#2", "ref", "#odd"), [0, 1, 0, 2, 3, 4]
    assert grouping(Index.from_files(path, genomes="pansn")) == expected
    assert Index.from_sequences({"a": "ACGT"}, genomes="pansn").genomes == ("a",)
    with pytest.raises(InputError, match="no record has a PanSN name"):
        Index.from_sequences({"a": "ACGT", "b": "ACGT"}, genomes="pansn")


def test_whole_headers(write):
    path = write("h.fa", "hCoV-19/South Africa/1", " a\tb  c \r", "é ü", "", "one")
    expected = ("hCoV-19/South Africa/1", "a b  c", "é ü", "seq4", "one")
    assert Index.from_files(path, names="header").names == expected
    assert Index.from_files(path).names == ("hCoV-19/South", "a", "é", "seq4", "one")


@pytest.mark.parametrize(
    ("first", "second", "options", "offers"),
    [
        (["c"], ["c"], {}, ["--genomes files"]),
        (["c 1", "c 2"], ["d"], {}, ["--names header"]),
        (["c 1"], ["c 2"], {}, ["--genomes files", "--names header"]),
        (["c 1", "c 1"], ["d"], {}, []),
        (["c 1", "c 2"], ["c 1"], {"genomes": "files"}, ["--names header"]),
        (["c 1"], ["c 1"], {"names": "header"}, ["--genomes files"]),
    ],
)
def test_the_warning_on_repeats_offers_what_helps(write, first, second, options, offers):
    with pytest.warns(UserWarning, match="'c( 1)?' occurs more than once") as heard:
        Index.from_files([write("1.fa", *first), write("2.fa", *second)], **options)
    (message,) = [str(each.message) for each in heard]
    assert [each for each in ["--genomes files", "--names header"] if each in message] == offers


def test_a_folder_gives_its_sequence_files_in_order(write):
    for name in ["in/b.fa.gz", "in/a", "in/.hidden.fa", "in/more/c.fa"]:
        write(name, Path(name).name)
    Path("in/a.fai").write_text("a\t7\t3\t7\t8\n")
    Path("in/README").write_text("Two genomes.\n")
    with pytest.warns(UserWarning, match=r"skipped 3 entries: README, a\.fai, more$"):
        assert Index.from_files("in").names == ("a", "b.fa.gz")
    Path("in/cut.fa.gz").write_bytes(Path("in/b.fa.gz").read_bytes()[:-9])
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match="truncated"):
        Index.from_files("in")
    os.mkdir("none")
    with pytest.raises(InputError, match="none: the folder holds no sequence file"):
        Index.from_files("none")


@pytest.mark.parametrize(
    "content",
    [b"in/b.fa\nin/a 1.fa", b'\xef\xbb\xbf# all\r\n b.fa \r\n\r\n"a 1.fa"\r\n', b"b.fa\0a 1.fa\0"],
)
def test_files_from_a_list(write, capfd, content):
    write("in/b.fa", "b"), write("in/a 1.fa", "a"), write("c.fa", "c")
    Path("in/list").write_bytes(content)
    assert run(["build", "c.fa", "--files-from", "in/list", "-qo", "out"]) == 0
    assert Index.load("out").names == ("c", "b", "a")
    os.remove("in/b.fa")
    assert run(["build", "--files-from", "in/list", "-qo", "out"]) == 1
    assert "b.fa: no such file" in capfd.readouterr().err


def test_3000_files_build_with_256_descriptors(write):
    names = [write(f"in/{number:04}.fa", "contig_1") for number in range(3000)]
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
    try:
        index = Index.from_files("in", genomes="files")
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert grouping(index) == (tuple(name[3:7] for name in names), list(range(3000)))
