"""Inputs that similar tools misread in silence. Each gives its right answer or names its cause."""

import bz2
import gzip
import io
import lzma
import random
import re
import shlex
import shutil
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from Bio import SeqIO
from Bio.Seq import MutableSeq, Seq
from Bio.SeqRecord import SeqRecord

from twolevel import Index, InputError
from twolevel.cli import run

A, B = "TCTACGATTAAGTCACAACC", "TTACGGTCTGCGTTGGAATC"  # Each is in ref.fa once.
REVERSED_READ = "GATTCCAACGCAGACCGTAAGGGGTTGTGACTTAATCGTAGA"
MORE_FILES = {
    "marked.fa": f">a\n5'-{A}-3'\n>b\n5′-FAM-{B}-BHQ1-3′\n",
    "grep.fq": f"@a\n{A}\n+\n{'I' * 20}\n--\n@b\nGG\n+\n--\n--\n@c\n{B}\n+\n{'-' * 20}\n",
    "grep.txt": f"{A}\n--\n{B}\n",
    "two-gaps.fa": ">a\nACGTAC\nGT\n>b\nACGTAC\n--\n>c\nACGTAC\nGA\n",
    "md5.txt": "d41d8cd98f00b204e9800998ecf8427e  ref.fa\n",
    "reply.txt": '{"error":"API rate limit exceeded"}\n',
    "long_list.txt": "some_folder_of_genome_assemblies.fasta\n",
    "notes.txt": "These are the genomes of the outbreak.\n",
    "coloured.txt": f"GG\x1b[01;31m\x1b[K{A}\x1b[m\x1b[K\n",
    "utr.fa": f">a\nNo UTR is annotated for this transcript\n>b\n{A}\n",
    "joined.fa": f">a {A}\n{A}\n>b\t{B}\n>c\n{A}\n",
    "no-body.fa": f">a hypothetical_protein_of_unknown_function\n>b {B}\n{B}\n",
    "protein.fa": ">p\nMKVLAAGIVGLLLAQ\n",
    "all-masked.fa": f">a\n{'x' * 500}{A}\n",
    "GGTCT": "a file with a sequence for a name",
}


@pytest.fixture(scope="module")
def index():
    return Index.from_files(Path(__file__).parent / "cases/ref.fa", both_strands=False)


@pytest.fixture(autouse=True)
def folder(index, tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "cases", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    index.save("i.tli")
    for name, text in MORE_FILES.items():
        Path(name).write_text(text, "utf-8")


@pytest.fixture
def command(capfd):
    def call(line):
        status = run(shlex.split(line))
        out, err = capfd.readouterr()
        return status, out, [each for each in err.splitlines() if "compiling" not in each]

    return call


def check_messages(messages, patterns):
    assert len(messages) == len(patterns), messages
    for message, pattern in zip(messages, patterns, strict=True):
        assert re.search(pattern, message), message


@pytest.mark.parametrize(
    ("line", "out", "messages"),
    [
        ("count i.tli caps.tsv", "FWD 1,REV 1", []),
        ("count i.tli notes.tsv", "fwd 1,rev 1", []),
        ("count i.tli pair.tsv", "seq1 1,seq2 1", []),
        ("count i.tli heading.txt", "seq1 1", []),
        ("count i.tli oneline.fa", None, ["error: oneline.fa, line 1: .*the next line"]),
        ("count i.tli -p 'TCT ACG ATT AAG TCA CAA CC'", "TCT ACG ATT AAG TCA CAA CC 1", []),
        (f'''count i.tli -p "5'-{A}-3'"''', f"5'-{A}-3' 1", []),
        (f"count i.tli -p {A} /56-FAM/{B}/3BHQ_1/", f"{A} 1,/56-FAM/{B}/3BHQ_1/ 1", []),
        (f"count i.tli -p '{A} {B}'", None, ["error: .* may be two patterns"]),
        ("count i.tli -p primers.txt", None, ["error: primers.txt is a file"]),
        ("count i.tli -p GGTCT", "GGTCT 2", []),
        ("count i.tli oligos.fa", "deg 1,ino 1,probe 0", ["1 query .*'probe'"]),
        ("count i.tli oligos.fa oligos.fa -t 2", "deg 1,ino 1,probe 0," * 2, ["2 queries"]),
        ("count i.tli marked.fa", "a 1,b 1", []),
        ("count i.tli from-grep.fa", "k1 1,k2 1", []),
        ("count i.tli grep.fq grep.txt", "a 1,b 4,c 1,seq4 1,seq5 1", []),
        ("count i.tli lower.fa.fai", None, ["error: lower.fa.fai: this is not FASTA"]),
        ("count i.tli list.txt", None, ["error: list.txt: .*list of files"]),
        ("locate i.tli -p TCTAC-GATT", "a 2 11 TCTAC-GATT 0 +", []),
        (f"mem i.tli -p {'AC' * 20}", "", []),
        (f"mem i.tli -p {A}", "", ["warning: 1 query is shorter .*-l 31"]),
        (f"mem i.tli -p {A}L{B}", "", ["warning: 1 query holds .*'L'$"]),
    ],
)
def test_queries(command, line, out, messages):
    status, printed, said = command(line)
    assert status == (out is None)
    assert printed.replace("\t", " ").splitlines() == list(filter(None, (out or "").split(",")))
    check_messages(said, messages)


@pytest.mark.parametrize(
    ("arguments", "alphabet", "lengths", "messages"),
    [
        ("s1.fa s2.fa", "dna", [22, 22], ["warning: .*--genomes files"]),
        ("gisaid.fa", "dna", [22] * 3, ["warning: .*hCoV-19/South.*--names header"]),
        ("list.txt", None, None, ["error: list.txt.*--files-from"]),
        ("long_list.txt", None, None, ["error: long_list.txt.*--files-from"]),
        ("list.txt --format raw", "bytes", [7], []),
        ("lower.fa lower.fa.fai", None, None, ["error: lower.fa.fai: this is not FASTA"]),
        ("ref.fa failed.fa", None, None, ["error: failed.fa: this is not FASTA"]),
        ("md5.txt ref.fa", None, None, ["error: md5.txt: this is not FASTA"]),
        ("ref.fa notes.txt", None, None, ["error: .*notes.txt holds no sequences"]),
        ("ref.fa notes.txt --alphabet dna", None, None, ["error: .*notes.txt holds no seq"]),
        ("ref.fa md5.txt --alphabet bytes", "bytes", [46, 41], []),
        ("reply.txt", None, None, ["error: reply.txt: this is not FASTA"]),
        ("notes.txt", "bytes", [39], []),
        (
            "ref.fa protein.fa",
            None,
            None,
            ["error: ref.fa holds nucleotides, but protein.fa holds"],
        ),
        ("ref.fa protein.fa --alphabet protein", "protein", [46, 15], []),
        ("s1.fa s2.fa --genomes pansn", None, None, ["more than once", "error: .*PanSN"]),
        ("seqs.csv", "dna", [40, 40], []),
        ("seqs.csv --alphabet bytes", "bytes", [100], []),
        ("masked.fa --both-strands", "dna", [52], []),
        ("all-masked.fa", "dna", [520], []),
        ("masked.fa --alphabet protein", "protein", [52], []),
        ("biomart.fa", "protein", [0, 16], []),
        ("joined.fa", None, None, ["error: joined.fa, line 3: .*the next line"]),
        ("oneline.fa", None, None, ["error: oneline.fa, line 1: "]),
        ("no-body.fa", "dna", [0, 20], []),
        ("utr.fa", "dna", [0, 20], []),
        ("aligned.fa --keep-gaps", "dna", [423], []),
        ("aligned.fa", "dna", [420], []),
        ("from-grep.fa", "dna", [20, 20], []),
        ("two-gaps.fa --keep-gaps", "dna", [8, 8, 8], []),
        ("colour.fa", None, None, ["error: colour.fa: this is not FASTA"]),
        ("coloured.txt", None, None, ["error: coloured.txt"]),
        ("ref.fa empty.fa", "dna", [46], ["warning: empty.fa: no sequence"]),
        ("empty.fa empty.fa", None, None, ["error: empty.fa: .*no sequence"]),
    ],
)
def test_collections(command, arguments, alphabet, lengths, messages):
    status, _, said = command(f"build {arguments} -qo new.tli")
    check_messages(said, messages)
    assert status == (alphabet is None) == (not Path("new.tli").exists())
    if alphabet:
        built = Index.load("new.tli")
        assert (built.stats()["alphabet"], built.lengths.tolist()) == (alphabet, lengths)


def test_a_table_as_a_collection():
    built = Index.from_files("seqs.csv")
    assert (built.names, built.locate(A).tolist()) == (("s1", "s2"), [(0, 0, 1), (1, 20, 1)])


def test_the_summary_says_how_many_strands(command):
    assert "both strands" in "".join(command("build ref.fa -o new.tli")[2])
    assert "one strand" in "".join(command("build ref.fa -o new.tli --one-strand")[2])


def test_compression_is_read_or_refused():
    content = Path("ref.fa").read_bytes()
    Path("a").write_bytes(lzma.compress(content, lzma.FORMAT_ALONE))
    assert Index.from_files("a").lengths.tolist() == [46]
    noise = random.Random(0).randbytes(5000)
    for stored in [zlib.compress(content), b"LZIP\1" + noise, noise]:
        Path("a").write_bytes(stored)
        with pytest.raises(InputError, match="this is not FASTA"):
            Index.from_files("a")
    assert Index.from_files("a", alphabet="bytes").lengths.tolist() == [5000]


def heard(call):
    """The result, and the warnings, which must point at the caller."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call()
    assert all(each.filename == __file__ for each in caught if each.category is UserWarning)
    return result, [str(each.message) for each in caught if each.category is UserWarning]


def records():
    return [SeqRecord(Seq(A), "fwd", description="fwd outer"), SeqRecord(Seq(B), "rev")]


@pytest.mark.parametrize(
    ("patterns", "counts", "messages"),
    [
        (lambda: io.StringIO(Path("notes.tsv").read_text()), [1, 1], []),
        (lambda: Path("primers.txt").open(), [1], []),  # noqa: SIM115
        (lambda: Path("oligos.fa").open("rb"), [1, 1, 0], ["1 query.*'probe'"]),  # noqa: SIM115
        (lambda: [f"{A}\n", f"{B}\r\n"], [1, 1], []),
        (lambda: [A] * 100 + ["", "AL", "NA"], [1] * 100 + [0] * 3, ["1 .*empty", "2 .*'AL'"]),
        (lambda: {"fwd": A, "rev": Seq(B)}, [1, 1], []),
        (lambda: {A: "fwd", "CCCCC": 7}, [1, 0], []),
        (lambda: {A: "forward", B: "reverse"}, [1, 1], []),
        (lambda: {"CAT": A}, [1], []),
        (lambda: SeqIO.to_dict(records()), [1, 1], []),
        (lambda: SeqIO.to_dict([SeqRecord(Seq(A), "N"), SeqRecord(Seq(B), "CAT")]), [1, 1], []),
        (lambda: pd.read_csv("notes.tsv", sep="\t"), [1, 1], []),
        (lambda: pd.DataFrame({"seq": [A, B]}).to_numpy(), [1, 1], []),
        (lambda: pd.DataFrame({"seq": []}), [], []),
        (lambda: pd.DataFrame({"Mutant strand": [A]}), [1], []),
        (lambda: io.StringIO(), [], ["no query"]),
        (lambda: pd.Series({"fwd": A, "deg": "ACN"}), [1, 0], ["'deg'"]),
        (lambda: np.array([A, "GGTCT"]), [1, 2], []),
        (lambda: np.array([A, "GGTCT"], "S"), [1, 2], []),
        (lambda: SeqIO.parse("oligos.fa", "fasta"), [1, 1, 0], ["'probe'"]),
        (lambda: [Seq(A), MutableSeq(B), np.array(A), *records()], [1] * 5, []),
    ],
)
def test_python_objects_as_queries(index, patterns, counts, messages):
    found, said = heard(lambda: index.count_many(patterns(), threads=1).tolist())
    assert found == counts
    check_messages(said, messages)
    hits, said = heard(lambda: index.locate_many(patterns()))
    assert np.bincount(hits["query"], minlength=len(counts)).tolist() == counts
    check_messages(said, messages)


@pytest.mark.parametrize(
    ("patterns", "cause"),
    [
        (Seq(A), "put it in a list"),
        (records()[0], "put it in a list"),
        (np.array(A), "put it in a list"),
        (np.frombuffer(A.encode(), np.uint8), "put it in a list"),
        (Path("primers.txt"), "the path primers.txt"),
        ("primers.txt", "the path primers.txt"),
        (["primers.txt"], "primers.txt is a file"),
        ([Path("primers.txt")], "must be text"),
        (pd.DataFrame({"fwd": [A], "rev": [B]}), r"'fwd' and 'rev'.*frame\['fwd'\]"),
        (pd.DataFrame({A: [B]}), "header=None"),
        (pd.DataFrame({"x": [1.5]}), "no sequences"),
        (pd.Series([A, None]), "must be text"),
        (pd.Series({"fwd": A, "rev": None}), "row 'rev' has none.*dropna"),
        (pd.DataFrame({"id": ["fwd", "rev"], "seq": [A, None]}), "row '1' has none"),
        (pd.DataFrame({A: []}), "header=None"),
        (pd.DataFrame({"GTGARATGGTCATGTGTGGCGG": [B]}), "header=None"),
        (pd.DataFrame({"id": ["fwd"], "seq": [A]}).to_numpy(), r"must be text.*\['fwd'"),
    ],
)
def test_python_objects_that_are_no_batch(index, patterns, cause):
    with pytest.raises(InputError, match=cause):
        index.count_many(patterns)


@pytest.mark.parametrize(
    ("call", "messages"),
    [
        (lambda index: index.count(records()[0]), []),
        (lambda index: index.count("CCCCCCCC"), []),
        (lambda index: index.count("ACN"), ["'ACN'.*degenerate=True"]),
        (lambda index: index.locate(""), ["empty"]),
        (lambda index: index.mems(A), ["shorter"]),
        (lambda index: index.matching_statistics(f"{A}N{B}"), []),
        (lambda index: index.matching_statistics(f"{A}\n{B}"), []),
        (lambda index: index.mems_many([REVERSED_READ, "", A]), ["empty", "shorter"]),
        (lambda index: index.mems_many([f"{A}CC{B}N"]), []),
    ],
)
def test_python_says_why_nothing_matched(index, call, messages):
    check_messages(heard(lambda: call(index))[1], messages)


@pytest.mark.parametrize(
    ("sequences", "names"),
    [
        (lambda: iter(records()), ("fwd", "rev")),
        (lambda: SeqIO.parse("from-grep.fa", "fasta"), ("k1", "k2")),
        (lambda: [SeqRecord(Seq(A)), Seq(B)], ("seq1", "seq2")),
        (lambda: pd.Series({"fwd": A, "rev": B}), ("fwd", "rev")),
        (lambda: pd.Series([A, B]), ("seq1", "seq2")),
        (lambda: pd.read_csv("notes.tsv", sep="\t"), ("fwd", "rev")),
        (lambda: pd.read_csv("notes.tsv", sep="\t", index_col=0), ("fwd", "rev")),
        (lambda: np.array([A, B]), ("seq1", "seq2")),
        (lambda: np.array([["fwd", A], ["rev", B]], object), ("fwd", "rev")),
        (lambda: np.rec.fromrecords([("fwd", A), ("rev", B)]), ("fwd", "rev")),
        (lambda: io.BytesIO(Path("caps.tsv").read_bytes()), ("FWD", "REV")),
    ],
)
def test_python_objects_as_collections(sequences, names):
    built = Index.from_sequences(sequences(), drop_gaps=True)
    assert (built.names, built.extract(0), built.extract(1)) == (names, A.encode(), B.encode())


def test_a_records_description_is_its_header():
    assert Index.from_sequences(records(), names="header").names == ("fwd outer", "rev")


def test_sequences_and_files_are_not_taken_for_each_other():
    for one in (records()[0], Seq(A), A):
        with pytest.raises(InputError, match="in a list"):
            Index.from_sequences(one)
    for path in ("ref.fa", Path("ref.fa"), [Path("ref.fa")]):
        with pytest.raises(InputError, match="from_files"):
            Index.from_sequences(path)
    for sequences in (["ref.fa"], [">a\n", f"{A}\n"]):
        with pytest.raises(InputError, match="from_files"):
            Index.from_sequences(sequences)
    assert Index.from_sequences([f"{A[:9]}\r\n{A[9:]}\n"]).extract(0) == A.encode()
    for sequences in ([A], records(), [">a\n"]):
        with pytest.raises(InputError, match="from_sequences"):
            Index.from_files(sequences)


def test_open_files_are_read():
    Path("ref.gz").write_bytes(gzip.compress(Path("ref.fa").read_bytes()))
    Path("ref.bz2").write_bytes(bz2.compress(Path("ref.fa").read_bytes()))
    with open("ref.fa") as text, open("ref.gz") as packed, bz2.open("ref.bz2", "rt") as unpacked:
        for file in (text, packed, unpacked):
            assert Index.from_files(file).locate(A).tolist() == [(0, 2, 1)]
            assert not file.closed


def test_an_open_file_at_its_end_is_named(index):
    with open("primers.txt") as file:
        assert index.count_many(file).tolist() == [1]
        with pytest.raises(InputError, match=r"primers.txt: .*seek\(0\)"):
            index.count_many(file)
