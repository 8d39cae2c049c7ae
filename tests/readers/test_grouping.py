"""Genomes from a genome map, and from folders of folders."""

import random
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from genomes import random_dna

from twolevel import Index, InputError, OptionError
from twolevel.cli import run

MAP = "accession,isolate,segment\n" + "".join(
    f"OQ0000{isolate}{number},iso{isolate},{segment}\n"
    for isolate in (1, 2, 3)
    for number, segment in enumerate(["HA", "NA"])
)


def sequence(name):
    return random_dna(random.Random(name), 60)


def write(path, *names):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text("".join(f">{name}\n{sequence(name)}\n" for name in names))


def twolevel(line):
    return run([*shlex.split(line), "-q"])


def grouping(index):
    index = Index.load(index) if isinstance(index, str) else index
    return index.genomes, index.genome_of.tolist()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("map.csv").write_text(MAP)
    write("old.fa", "OQ000010.1", "OQ000020.1", "OQ000011.1", "OQ000021.1")
    write("new.fa", "OQ000030.1", "OQ000031.1")


@pytest.mark.parametrize("shards", ["", "--shard-size 130"])
def test_segments_make_one_genome_in_build_add_and_merge(shards, capfd):
    mapped = "--genome-map map.csv:isolate"
    whole = ("iso1", "iso2", "iso3"), [0, 1, 0, 1, 2, 2]
    assert twolevel(f"build old.fa -o old {mapped} {shards}") == 0
    assert grouping("old") == (("iso1", "iso2"), [0, 1, 0, 1])
    assert twolevel(f"build new.fa -o new {mapped}") == 0
    assert twolevel(f"merge old new -o merged {shards}") == 0
    assert grouping("merged") == whole
    assert twolevel("add old new.fa") == 1
    assert "--genome-map TABLE:COLUMN" in capfd.readouterr().err
    for _ in range(2):
        assert twolevel(f"add old new.fa {mapped}") == 0
        assert grouping("old") == whole
    found = Index.load("old").count_by_genome([sequence("OQ000021.1")[:30]])
    assert found["genome"].tolist() == [1]
    assert twolevel("remove old iso1") == 0
    assert grouping("old") == (("iso2", "iso3"), [0, 0, 1, 1])


def test_a_map_is_refused_where_it_would_do_nothing_or_be_lost(capfd):
    assert twolevel("build old.fa -o plain") == 0
    assert twolevel("add plain new.fa --genome-map map.csv:isolate") == 1
    assert twolevel("build old.fa -o map.csv --genome-map map.csv:isolate") == 1
    assert Path("map.csv").read_text() == MAP


def test_a_map_in_python():
    expected = ("iso1", "iso2"), [0, 1, 0, 1]
    for given in ["map.csv:isolate", (Path("map.csv"), 2), (pd.read_csv("map.csv"), "isolate")]:
        assert grouping(Index.from_files("old.fa", genome_map=given)) == expected
    by_segment = Index.from_files("old.fa", names="header", genome_map="map.csv:segment")
    assert by_segment.genomes == ("HA", "NA")
    assert Index.from_sequences({"OQ000030": "ACGT"}, genome_map="map.csv:2").genomes == ("iso3",)
    for options in [{"genome_map": "map.csv"}, {"genome_map": "map.csv:2", "genomes": "files"}]:
        with pytest.raises(OptionError, match=r"genome.map"):
            Index.from_files("old.fa", **options)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("", "'OQ000011.1' no genome"),
        ("OQ000011,,NA\n", "'OQ000011.1' no genome"),
        ("OQ000011,iso1,NA\nOQ000011,iso2,NA\n", "'OQ000011.1' both 'iso1' and 'iso2'"),
    ],
)
def test_every_record_needs_one_genome(row, cause):
    Path("map.csv").write_text(MAP.replace("OQ000011,iso1,NA\n", row))
    with pytest.raises(InputError, match=cause):
        Index.from_files("old.fa", genome_map="map.csv:isolate")


def test_a_package_from_ncbi_gives_its_genomes_alone():
    shutil.copytree(Path(__file__).parents[1] / "cli/defaults/ncbi_dataset", "ncbi_dataset")
    data = Path("ncbi_dataset/data")
    for assembly in data.glob("GCF_*"):
        write(assembly / "cds_from_genomic.fna", "cds")
        write(assembly / "rna.fna", "rna")
        (assembly / "protein.faa").write_text(f">{assembly.name}\nMKVLAAGIVGLLLAQWEF\n")
        (assembly / "genomic.gff").write_text("##gff-version 3\n")
        (assembly / "sequence_report.jsonl").write_text('{"role": "assembled-molecule"}\n')
    write(data / "GCA_000000004.1/chr1.fna", "chr1")
    write(data / "GCA_000000004.1/unplaced.scaf.fna", "scaffold")
    for folder in (data, data.parent):
        genomes, of_records = grouping(Index.from_files(folder, genomes="files"))
        assert [name[:15] for name in genomes] == sorted(path.name for path in data.glob("GC*"))
        assert of_records == [0, 0, 1, 2, 3]
    shutil.rmtree(data / "GCA_000000004.1")
    proteins = Index.from_files(data, genomes="files", alphabet="protein")
    assert proteins.genomes == proteins.names and len(proteins.names) == 3


def test_samples_folders_name_their_genomes_and_annotations_are_left_out():
    for sample in ("s1", "s2"):
        write(f"assemblies/{sample}/contigs.fasta", sample)
        for suffix in ("fna", "fsa", "ffn", "faa"):
            write(f"prokka/{sample}/{sample}_v1.{suffix}", sample + suffix)
    assert Index.from_files("assemblies", genomes="files").genomes == ("s1", "s2")
    annotated = Index.from_files("prokka", genomes="files")
    assert (annotated.genomes, annotated.names) == (("s1_v1", "s2_v1"), ("s1fna", "s2fna"))


def test_a_list_that_names_its_genomes_needs_no_option():
    Path("list.tsv").write_text("first\told.fa\nsecond\tnew.fa\n")
    assert twolevel("build --files-from list.tsv -o listed") == 0
    assert grouping("listed") == (("first", "second"), [0, 0, 0, 0, 1, 1])


def test_an_index_takes_no_file_of_the_other_alphabet(capfd):
    Path("protein.fa").write_text(">p\nMKVLAAGIVGLLLAQWEF\n")
    for first, second in [("old.fa", "protein.fa"), ("protein.fa", "old.fa")]:
        assert twolevel(f"build {first} -o index --force") == 0
        assert twolevel(f"add index {second}") == 1
        assert f"but {second} holds" in capfd.readouterr().err
    assert twolevel("add index old.fa --format fasta") == 0
