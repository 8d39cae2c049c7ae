"""`count`, `locate` and `mem` against the naive reference."""

import gzip
import itertools

import pytest

from twolevel import Index

pytestmark = pytest.mark.usefixtures("folder")

SIGNS = {1: "+", -1: "-"}


def cells(*values):
    return [str(value) for value in values]


def expected_bed(sample):
    names = list(sample.records)
    return [
        cells(names[record], start, start + len(read), name, 0, SIGNS[strand])
        for name, read in sample.reads.items()
        for record, start, strand in sample.reference.locate(read)
    ]


def expected_mems(sample, least):
    return [
        (name, *found)
        for name, read in sample.reads.items()
        for found in sample.reference.mems(read, least)
    ]


def covered(sample, read, least):
    mems = sample.reference.mems(read, least)
    return [any(start <= at < end for start, end, _ in mems) for at in range(len(read))]


@pytest.fixture
def tiny_pieces(monkeypatch):
    """Hits arrive in small pieces, so that one query's hits span several."""
    monkeypatch.setattr("twolevel.queries.locate.query.STREAMED_HITS", 400)
    monkeypatch.setattr("twolevel.queries.mems.positions._LOCATED_LETTERS", 100)


@pytest.mark.parametrize("options", [[], ["-t", 3], ["--no-verify"], ["--format", "fasta"]])
def test_count(rows, sample, options):
    expected = [cells(name, sample.reference.count(read)) for name, read in sample.reads.items()]
    assert rows("count", "g.tli", "reads.fa", *options) == expected


@pytest.mark.parametrize("threads", [1, 2])
def test_many_batches_and_files_keep_their_order(command, sample, folder, threads):
    patterns = [bytes(each) for each in itertools.product(b"ACGT", repeat=3)]
    counts = [sample.reference.count(pattern) for pattern in patterns] * 1101
    (folder / "many").write_bytes(gzip.compress(b"\n".join(patterns * 1100), 1))
    (folder / "none").write_bytes(b"")
    (folder / "few").write_bytes(b"\r\n".join(patterns))
    expected = [cells(f"seq{number}", count) for number, count in enumerate(counts, 1)]
    status, out, err = command("count", "g.tli", "many", "none", "few", "-t", threads)
    assert [line.split("\t") for line in out.splitlines()] == expected
    assert (status, err) == (0, ["twolevel: warning: none: there is no query in it"])


@pytest.mark.parametrize(
    "arguments",
    [
        ["g.tli", "-p", "ACG", "ttac"],
        ["g.tli", "-p", "ACG", "--pattern", "ttac"],
        ["-pACG", "g.tli", "ttac"],
    ],
)
def test_a_pattern_on_the_command_line_is_its_own_name(rows, sample, arguments):
    expected = [cells(pattern, sample.reference.count(pattern)) for pattern in ("ACG", "ttac")]
    assert rows("count", *arguments) == expected


def test_patterns_of_a_bytes_index_are_verbatim(rows, folder):
    Index.from_sequences([b"a b\t#c a b\n\xff 12 v1.2"], alphabet="bytes").save("b.tli")
    (folder / "list").write_bytes(b"a b\n#c \nab\n")
    assert rows("count", "b.tli", "list") == [["seq1", "2"], ["seq2", "1"], ["seq3", "0"]]
    found = rows("count", "b.tli", "-p", "b\t#", "\n\udcff", "1.2")
    assert found == [["b\\t#", "1"], ["\\n\\udcff", "1"], ["1.2", "1"]]
    assert rows("mem", "b.tli", "-l", 2, "--pattern", "12") == [["12", "0", "2", "1"]]


@pytest.mark.usefixtures("tiny_pieces")
def test_locate(rows, sample):
    expected = expected_bed(sample)
    assert rows("locate", "g.tli", "reads.fa", "-t", 2) == expected
    unsorted = rows("locate", "g.tli", "reads.fa", "--no-sort")
    assert sorted(unsorted) == sorted(expected)
    assert [row[3] for row in unsorted] == [row[3] for row in expected]


def test_locate_fills_the_output_buffer_many_times(rows, sample, folder):
    (folder / "bases").write_text(">base\nA\n" * 10)
    once = [row for row in expected_bed(sample) if row[3] == "base"]
    assert rows("locate", "g.tli", "bases") == once * 10


@pytest.mark.parametrize("limit", [0, 3])
def test_locate_limit(rows, sample, limit):
    found, everything = rows("locate", "g.tli", "reads.fa", "--limit", limit), expected_bed(sample)
    assert all(row in everything for row in found)
    assert [row[3] for row in found] == [
        name
        for name, read in sample.reads.items()
        for _ in range(min(limit, sample.reference.count(read)))
    ]


@pytest.mark.parametrize(
    ("options", "least"),
    [([], 31), (["-l5", "-t2"], 5), (["--min-length", 12, "--algorithm", "bml", "-p0"], 12)],
)
def test_mem(rows, sample, options, least):
    expected = [cells(*found) for found in expected_mems(sample, least)]
    assert rows("mem", *options, "g.tli", "reads.fa") == expected


@pytest.mark.usefixtures("tiny_pieces")
@pytest.mark.parametrize("limit", [2, 10_000])
def test_mem_positions(rows, sample, limit):
    names, expected = list(sample.records), expected_mems(sample, 1)
    found = rows("mem", "-l", 1, "-p", limit, "g.tli", "reads.fa")
    for row, (name, start, end, count) in zip(found, expected, strict=True):
        hits = sample.reference.locate(sample.reads[name][start:end])
        places = [f"{names[record]}:{SIGNS[strand]}:{at}" for record, at, strand in hits]
        assert row[:5] == cells(name, start, end, count, min(count, limit))
        listed = set(row[5:])
        assert len(listed) == min(count, limit)
        assert row[5:] == [place for place in places if place in listed]


def test_dash_p_gives_positions_before_a_number_and_a_pattern_otherwise(rows, sample):
    read = sample.records["chr1"][100:130].decode()
    plain = rows("mem", "g.tli", "-l", 9, "-p", read)
    located = rows("mem", "g.tli", "-l", 9, "--pattern", read, "--positions", 1)
    assert plain == [cells(read, *found) for found in sample.reference.mems(read, 9)]
    assert plain and [row[:5] for row in located] == [[*row, "1"] for row in plain]
    assert rows("mem", "-p", 1, "g.tli", "-l", 9, "-p", read) == located
    assert rows("mem", "g.tli", "-l9", f"-p{read}", "-p1") == located


@pytest.mark.parametrize(("written", "gap"), [("1", 1), ("7", 7), ("0.02k", 20)])
def test_mem_gaps(rows, sample, written, gap):
    expected = []
    for name, read in sample.reads.items():
        for is_covered, group in itertools.groupby(
            enumerate(covered(sample, read, 20)), lambda item: item[1]
        ):
            places = [at for at, _ in group]
            if not is_covered and len(places) >= gap:
                expected.append(cells(name, places[0], places[-1] + 1, len(read)))
    assert rows("mem", "-l20", f"--gap={written}", "--cov", "-p3", "g.tli", "reads.fa") == expected


@pytest.mark.parametrize("least", [5, 31, 999])
def test_mem_coverage(rows, sample, least):
    sums = {name: sum(covered(sample, read, least)) for name, read in sample.reads.items()}
    expected = [cells(name, len(sample.reads[name]), each) for name, each in sums.items() if each]
    assert rows("mem", "-l", least, "--cov", "g.tli", "reads.fa") == expected


@pytest.mark.parametrize("arguments", [["locate"], ["mem"], ["mem", "-p3"], ["mem", "--cov"]])
def test_no_match_is_no_output(rows, arguments):
    assert rows(*arguments, "g.tli", "-p", "NNNN") == []
