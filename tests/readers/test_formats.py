import gzip
import io
import tarfile

import pytest

from twolevel.errors import InputError
from twolevel.readers.chunks import MOST_RECORDS
from twolevel.readers.files import read_queries
from twolevel.readers.source import HEAD_BYTES


def numbered(*sequences):
    return [(f"seq{number}", each) for number, each in enumerate(sequences, 1)]


A_B = [("a", b"ACGT"), ("b", b"ggu")]
PROSE = b"Notes\r\n\r\n> as you wrote\r\nThat is so.\n# one\n; two\n@three\n+ four\n"
PIZZA = b"# number=3 length=2 file=x forbidden=\\n\n"


@pytest.mark.parametrize("role", ["collection", "queries"])
@pytest.mark.parametrize(
    ("content", "format", "records"),
    [
        (b">a one\nAC\nGT\n>b\tc\nggu", "fasta", A_B),
        (b"\n;x\nMy genomes, 2020\n---\n> a\nA C\tGT \n#y\n\n >b\nggu\n\x1a", "fasta", A_B),
        (b"Title\n>a\nmkv\n", "fasta", [("a", b"mkv")]),
        (b"\xef\xbb\xbf>a\nAC\xc2\xa0GT\n\xef\xbb\xbf>b\nggu\n", "fasta", A_B),
        (b">\xc3\xa9\nA\n>\xe9\xa0x\nC\n", "fasta", [("é", b"A"), ("é_x", b"C")]),
        (
            b">a\n>\nN-*\n>  \n>a",
            "fasta",
            [("a", b""), ("seq2", b"N-*"), ("seq3", b""), ("a", b"")],
        ),
        (b"@a\nAC\nGT\n+a\n@+\n@>\n\n# x\n@b\nggu\n+\n#;!", "fastq", A_B),
        (b"Run 7\n@a\nACGT\n+\nIIII\n@b\nggu\n+\nIII\n", "fastq", A_B),
        (b"@a\n+\n@b\n\n+\n\n", "fastq", [("a", b""), ("b", b"")]),
        (b"# mine\nAC GT\n\nggu", "lines", numbered(b"ACGT", b"ggu")),
        (b"MKVLAWWEFA MKVLAWW\n", "lines", numbered(b"MKVLAWWEFAMKVLAWW")),
        (b"MKVLA\nWWEF*\n", "lines", numbered(b"MKVLA", b"WWEF*")),
        (PIZZA + b"\n\r#>\0 ", "pizzachili", numbered(b"\n\r", b"#>", b"\0 ")),
        (PIZZA + b"ACGTTT\n", "pizzachili", numbered(b"AC", b"GT", b"TT")),
        (b"", "lines", []),
        (b" \n\n", "lines", []),
    ],
)
def test_formats_are_guessed_and_read(read, role, content, format, records):
    for chunk_bytes in (1, 3, 100):
        assert read(content, role=role, chunk_bytes=chunk_bytes) == (format, records)
    assert read(content, role=role, format=format) == (format, records)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "latin-1", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(read, encoding, line_end):
    def saved(text):
        return text.replace("\n", line_end).encode(encoding)

    assert read(saved(">café x\nAC\nGT\n")) == ("fasta", [("café", b"ACGT")])
    assert read(saved("@café\nAC\n+\nII\n")) == ("fastq", [("café", b"AC")])
    assert read(saved("AC\nGT")) == ("lines", numbered(b"AC", b"GT"))
    with pytest.raises(InputError, match="line 4: '7'"):
        read(saved(">a\nAC\n\nG7\n"), chunk_bytes=1)


@pytest.mark.parametrize(
    "content",
    [
        PROSE,
        PROSE.decode().encode("utf-16"),
        b"\xef\xbb\xbf" + PROSE,
        b"> I wrote this\nand you wrote that, too\n",
        b"@echo off\nset x to be 1\n",
        b"Usage\n>>> import this\nZen\n",
        b"# only a comment\n",
        b"mississippi",
        b"TO BE OR NOT TO BE\n",
        b">\0\1\2\n" + bytes(range(256)),
    ],
)
def test_any_other_collection_is_raw_and_unaltered(read, content):
    assert read(content, chunk_bytes=5) == ("raw", [("input", content)])


def test_first_read_longer_than_the_guess_sees(read):
    bases = b"ACGT" * HEAD_BYTES
    content = b"@a\n%s\n+\n%s\n" % (bases, bases)
    assert read(b"Run 7\n" + content) == ("fastq", [("a", bases)])
    assert read(content, role="queries", verbatim=True) == ("fastq", [("a", bases)])


def test_format_overrides_the_guess(read):
    assert read(b">a\r\nAC\r\n", format="raw") == ("raw", [("input", b">a\r\nAC\r\n")])
    assert read(b"one\ntwo\n", format="lines") == ("lines", numbered(b"one", b"two"))
    with pytest.raises(InputError, match="line 1: expected '>'"):
        read(b"ACGT\n", format="fasta")
    with pytest.raises(InputError, match="line 1: a Pizza&Chili file starts"):
        read(b"ACGT\n", format="pizzachili")


def test_verbatim_queries_lose_only_line_ends(read):
    def queries(content, **options):
        return read(content, role="queries", verbatim=True, **options)

    patterns = [b">>> x", b" a b\t", b"# c", b";", b"@d", b" ", b"\xc2\xa0\xff\0 1"]
    assert queries(b"\r\n".join(patterns) + b"\n\n") == ("lines", numbered(*patterns))
    assert queries(b">q\n# a b \n") == ("fasta", [("q", b"# a b ")])
    assert queries(b"@q\nACGT\n+\nIIII\n") == ("fastq", [("q", b"ACGT")])
    with pytest.raises(InputError, match="header or a pattern"):
        queries(b">a\n>b\n")
    assert queries(b">a\n>b\n", format="lines") == ("lines", numbered(b">a", b">b"))


def test_verbatim_collection_takes_any_symbol(read):
    assert read(b">a\nACGT \n1>\xff\n", verbatim=True) == ("fasta", [("a", b"ACGT1>\xff")])


def tar_of(content):
    stored = io.BytesIO()
    with tarfile.open(fileobj=stored, mode="w:gz") as archive:
        member = tarfile.TarInfo("a.fa")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return stored.getvalue()


FOREIGN = "this is not FASTA, FASTQ, or a list or table"
REFUSALS = [
    (b"##gff-version 3\nchr1\tx\tCDS\t1\t9\t.\t+\t0\tID=a\n##FASTA\n>chr1\nACGT\n", FOREIGN),
    (b"##fileformat=VCFv4.2\n", FOREIGN),
    (b"CLUSTAL W multiple sequence alignment\n\na  ACGTACGTACGT\n", FOREIGN),
    (b"<html><title>404 Not Found</title></html>", FOREIGN),
    (gzip.compress(gzip.compress(b">a\nACGT\n", mtime=0)), FOREIGN),
    (b"LOCUS       AB000001   12 bp    DNA\nORIGIN\n 1 acgt\n//\n", FOREIGN),
    (b"ID   X56734; SV 1; linear; mRNA; STD; PLN; 1859 BP.\n", FOREIGN),
    (b"@HD\tVN:1.6\n", FOREIGN),
    (b"r1\t0\tchr1\t5\t60\t4M\t*\t0\t0\tACGT\tIIII\n", FOREIGN),
    (gzip.compress(b"BAM\x01\0\0\0\0"), FOREIGN),
    (b"H\tVN:Z:1.0\nS\t1\tACGT\n", FOREIGN),
    (b"# made by hand\nS\t1\tACGT\n", FOREIGN),
    (b"\x89TLI\r\n\x1a\n\0\0", FOREIGN),
    (tar_of(b">a\nACGT\n"), FOREIGN),
    (b"ACGT\n>a\nACGT\n", "line 1: a sequence comes before the first header"),
    (b"MKVLAWWEF\n" * 30 + b">a\nMKV\n", "line 31: '>'"),
    (b">a\nACGT>b\nACGT\n", "line 2: '>'.*final newline"),
    (b">a\n 1 acgt acgt\n", "line 2: '1'"),
    (b">a\nACGT\n" + bytes(100), "line 3: byte 0x00"),
    (b">a\nACGT\n@b\nAC\n+\nII\n", "line 3: a FASTQ record starts inside"),
    (b"@a\nAC\n+\nII\n>b\nAC\n", "line 5: expected '@'"),
    (b"@a\nAC\n@b\nAC\n+\nII\n", "line 3: .*'\\+' line"),
    (b"@a\nAC\n+\nII\n@b\nAC\n+\nIII\n", "line 5: .*2 bases but not 2 quality"),
    (b"@a\nAC\n+\nI", "line 1: the file ends .* quality"),
    (b"@a\nAC\n+\nI\0\n", "line 4: byte 0x00 is not a FASTQ quality"),
    (b"2 20\nleft  ACGTACGTAC ACGTACGTAC\n", FOREIGN),
    (b"1 acgtacgtac acgtacgtac\n21 acgt\n", FOREIGN),
    (b"ACGTACGTACGT\nACGTACGT,GGCC\n", "line 2: ','"),
    (PIZZA + b"ACGTT", "3 patterns of 2 bytes, but the file ends after 2"),
    (PIZZA + b"AC\nGT\nTT\n", "more follows"),
    (">a\nACGT\n".encode("utf-16")[:-1], "utf-16 text is damaged"),
]


@pytest.mark.parametrize("role", ["collection", "queries"])
@pytest.mark.parametrize(("content", "cause"), REFUSALS, ids=[cause for _, cause in REFUSALS])
def test_refusals_name_the_file_and_the_cause(read, role, content, cause):
    for chunk_bytes in (1, 1000):
        with pytest.raises(InputError, match=f"input.*{cause}") as refusal:
            read(content, role=role, chunk_bytes=chunk_bytes)
        assert "\n" not in str(refusal.value)


def test_query_names_run_on_across_files(tmp_path, records_of):
    contents = [b"AC\nGT\n", b"", b">x\nA\n>\n", b"# number=1 length=2\nTT", b"hello\n"]
    for number, content in enumerate(contents):
        (tmp_path / str(number)).write_bytes(content)
    assert records_of(read_queries(sorted(tmp_path.iterdir()))) == [
        *numbered(b"AC", b"GT"),
        *[("x", b"A"), ("seq4", b""), ("seq5", b"TT"), ("seq6", b"hello")],
    ]


@pytest.mark.parametrize("record", [b"A\n", b">\n"])
def test_query_batches_hold_a_bounded_number_of_records(tmp_path, record):
    (tmp_path / "many").write_bytes(record * (2 * MOST_RECORDS + 5))
    batches = list(read_queries([tmp_path / "many"]))
    assert [len(batch.starts) for batch in batches] == [MOST_RECORDS, MOST_RECORDS, 5]
    assert batches[-1].names.endswith(b"\nseq%d\n" % (2 * MOST_RECORDS + 5))


@pytest.mark.parametrize("batch_bytes", [1, 5, 1000])
def test_queries_can_keep_their_qualities_and_headers(tmp_path, batch_bytes):
    bases, qualities = b"ACGTT" * 9, bytes(range(33, 78))
    path = tmp_path / "reads.fq"
    path.write_bytes(b"@a 1\nAC\nG\n+\n@+\nI\n@e\n+\n@b\r\n%s\r\n+\r\n%s" % (bases, qualities))
    options = {"with_qualities": True, "with_headers": True, "batch_bytes": batch_bytes}
    batches = list(read_queries([path], **options))
    records = [record for batch in batches for record in batch.records()]
    assert records == [("a 1", b"ACG"), ("e", b""), ("b", bases)]
    assert all(len(batch.qualities) == len(batch.symbols) for batch in batches)
    assert b"".join(batch.qualities.tobytes() for batch in batches) == b"@+I" + qualities
    assert all(batch.qualities is None for batch in read_queries([path]))
