"""Seeded files, sound and damaged, against a naive reader. TWOLEVEL_FUZZ multiplies the rounds."""

import os
import random
import re

import pytest

from twolevel.errors import InputError
from twolevel.readers.chunks import FORMATS
from twolevel.readers.files import read_queries
from twolevel.readers.notation import LONG_WORD

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROUNDS = 150 * int(os.environ.get("TWOLEVEL_FUZZ", "1"))
each_format = pytest.mark.parametrize("format", ["fasta", "fastq", "lines"])


class MalformedError(Exception):
    pass


def require(condition):
    if not condition:
        raise MalformedError


def naive_read(content, format):
    """For text with no title line."""
    records, in_sequence, qualities_due = [], False, 0
    for line in content.splitlines():
        line = line.lstrip(b" \t\v\f\x1a")
        packed = line.translate(None, b" \t\v\f\x1a")
        generated = f"seq{len(records) + 1}"
        if qualities_due:
            qualities_due -= len(packed)
            require(qualities_due >= 0 and re.fullmatch(rb"[!-\x7f]*", packed))
        elif not line or line[0] in b"#;!":
            continue
        elif (format, line[:1]) == ("fasta", b">") or (
            (format, line[:1]) == ("fastq", b"@") and not in_sequence
        ):
            word = re.search(rb"[^\0- ]+", line[1:])
            records.append((word[0].decode("latin-1") if word else generated, b""))
            in_sequence = True
        elif format == "fastq" and in_sequence and line.startswith(b"+"):
            in_sequence, qualities_due = False, len(records[-1][1])
        else:
            require(not re.search(rb"[^!-\x7f]|[0-9>]", packed))
            if format == "lines":
                require(not re.search(rb"[,;:\"'#]", packed))
                records.append((generated, packed))
            else:
                require(in_sequence and not line.startswith(b"@"))
                records[-1] = (records[-1][0], records[-1][1] + packed)
    require(format != "fastq" or not (in_sequence or qualities_due))
    return records


def random_file(rng, format):
    """Records, and a file that holds them in an untidy layout."""

    def wrapped(symbols, width):
        for start in range(0, len(symbols), width):
            line = symbols[start : start + width]
            cut = rng.randrange(len(line) + 1)
            blank = rng.choice([b"", b"", b"", b" ", b"\t"])
            if format == "lines" and (blank == b"\t" or max(cut, len(line) - cut) >= LONG_WORD):
                cut = 0  # Anywhere else, it would part the columns of a table.
            yield line[:cut] + blank + line[cut:]
            yield from [b""] * (rng.random() < 0.1)

    records, lines = [], []
    for number in range(1, rng.randrange(2, 8)):
        length = rng.choice([0, 1, 7, 8, 9, 16, rng.randrange(100)]) or int(format == "lines")
        sequence = bytes(rng.choices(b"ACGTacgtN" * 4 + b"-" * (length > 1), k=length))
        name = "" if format == "lines" else rng.choice(["", "a", "r|1/2", "x" * 17])
        records.append((name or f"seq{number}", sequence))
        width = 100 if format == "lines" else rng.choice([1, 8, 13, 100])
        if format != "lines":
            mark = b">" if format == "fasta" else b"@"
            lines.append(mark + name.encode() + rng.choice([b"", b" a > b @\tc"]) * bool(name))
        lines += wrapped(sequence, width)
        if format == "fastq":
            lines += [b"+", *wrapped(bytes(rng.choices(b"@+>#;!I~", k=length)), width)]
        lines += rng.choice([[], [], [b"# note 1"], [b";"], [b" "]])
    line_end = rng.choice([b"\n", b"\r\n", b"\r"])
    return records, line_end.join(lines) + rng.choice([b"", line_end])


def damage(rng, content, alphabet):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content) + 1)
        inserted = bytes(rng.choices(alphabet, k=rng.randrange(3)))
        content = content[:at] + inserted + content[at + rng.choice([0, 1, 1, 9, 999]) :]
    return content


@each_format
def test_untidy_files_give_their_records(read, records_of, tmp_path, format):
    rng = random.Random(format)
    for _ in range(ROUNDS):
        records, content = random_file(rng, format)
        size = rng.choice([1, 7, 8, 9, 30, 1000])
        assert read(content, chunk_bytes=size) == (format, records), content
        batches = list(read_queries([tmp_path / "input"], batch_bytes=size))
        assert [record for batch in batches for record in records_of([batch])] == records
        assert all(batch.starts[-1] <= size for batch in batches)


@each_format
def test_damaged_files_agree_with_the_naive_reader(read, format):
    rng = random.Random(format)
    refused = 0
    for _ in range(ROUNDS):
        content = random_file(rng, format)[1]
        content = content[:4] + damage(rng, content[4:], b"\n\r\n >@+#;A1,\0\x1a\x7f\xff")
        options = {"format": format, "chunk_bytes": rng.choice([3, 8, 17, 1000])}
        try:
            expected = naive_read(content, format)
        except MalformedError:
            refused += 1
            with pytest.raises(InputError, match=r"line \d+"):
                read(content, **options)
        else:
            assert read(content, **options)[1] == expected, content
    assert 0 < refused < ROUNDS


def test_any_bytes_give_one_outcome_for_every_chunk_size(read):
    def outcome(content, **options):
        try:
            return read(content, **options)
        except InputError as error:
            return str(error)

    rng = random.Random(0)
    prefixes = [b"\xff\xfe", b"\xef\xbb\xbf", b"# number=4 length=5\n", b"Title\n", b"\x1f\x8b\x08"]
    for _ in range(2 * ROUNDS):
        content = random_file(rng, rng.choice(["fasta", "fastq", "lines"]))[1]
        content = damage(rng, rng.choice([b""] * 6 + prefixes) + content, range(256))
        options = {
            "format": rng.choice(["auto"] * 4 + list(FORMATS)),
            "role": rng.choice(["collection", "queries"]),
            "verbatim": rng.random() < 0.3,
        }
        whole = outcome(content, **options)
        assert outcome(content, chunk_bytes=rng.randint(1, 20), **options) == whole
        if whole[0] == "raw":
            assert whole[1] == [("input", content)] * bool(content)
