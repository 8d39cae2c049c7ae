import gzip
import io
import sys

import pytest
from Bio import SeqIO

from twolevel.errors import InputError
from twolevel.readers.files import SequenceFile

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


def biopython(path):
    content = path.read_bytes()
    text = (gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content).decode()
    format = "fasta-blast" if "blast" in path.name else "fasta-pearson"
    if ".fastq" in path.name:
        format = "fastq"
    records = SeqIO.parse(io.StringIO(text, newline=None), format)
    return format[:5], [(record.id, bytes(record.seq)) for record in records]


def test_conformance_files_are_read_as_biopython_reads_them(read, real_data):
    paths = [
        path
        for path in sorted(real_data.glob("formats/*/*"))
        if not path.name.startswith(("README", "error_"))
    ]
    assert len(paths) > 50
    for path in paths:
        expected = biopython(path)
        assert read(path) == expected, path.name
        assert read(path, role="queries", chunk_bytes=61) == expected, path.name


def test_malformed_fastq_is_refused_or_read_right(read, real_data):
    paths = sorted(real_data.glob("formats/Quality/error_*"))
    assert len(paths) > 20
    for path in paths:
        # These have faults that leave no doubt about the sequences.
        if path.stem in ("error_diff_ids", "error_qual_del", "error_spaces", "error_tabs"):
            lines = path.read_bytes().strip().splitlines()
            pairs = zip(lines[::4], lines[1::4], strict=True)
            expected = [(header[1:].decode(), b"".join(line.split())) for header, line in pairs]
            assert read(path) == ("fastq", expected), path.name
        else:
            with pytest.raises(InputError, match=rf"{path.name}, line \d+: "):
                read(path)


def test_versioned_document_is_one_unaltered_record(real_data):
    path = real_data / "news-versions.txt.zst"
    names = b""
    with SequenceFile(path) as file, zstd.open(path) as expected:
        assert file.format == "raw"
        for chunk in file:
            names += chunk.names
            assert chunk.symbols.tobytes() == expected.read(len(chunk.symbols))
        assert not expected.read(1)
    assert names == b"news-versions.txt.zst\n"
