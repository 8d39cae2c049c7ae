import bz2
import gzip
import io
import lzma
import os
import random
import sys
import threading

import pytest
from Bio import bgzf

from twolevel.errors import InputError, OptionError
from twolevel.readers.files import SequenceFile

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


def bgzip(content):
    stored = io.BytesIO()
    stored.close = lambda: None
    with bgzf.BgzfWriter(fileobj=stored) as writer:
        writer.write(content)
    return stored.getvalue()


def zstandard(content):
    return zstd.compress(content, options={zstd.CompressionParameter.checksum_flag: 1})


CODECS = [gzip.compress, bgzip, bz2.compress, lzma.compress, zstandard]
each_codec = pytest.mark.parametrize("pack", CODECS, ids=["gzip", "bgzip", "bz2", "xz", "zstd"])
FASTA = b">a\nACGTTGCA\n>b\nGGATTACA\n"
READ = ("fasta", [("a", b"ACGTTGCA"), ("b", b"GGATTACA")])


@each_codec
def test_compression_is_told_by_content(read, pack):
    assert read(pack(FASTA)) == READ
    assert read(pack(FASTA[:7]) + pack(b"") + pack(FASTA[7:])) == READ
    if pack not in (zstandard, lzma.compress):
        assert read(pack(FASTA) + bytes(8)) == READ
    assert read(pack(b"")) == ("lines", [])


@each_codec
def test_large_archive(read, pack):
    sequence = bytes(random.Random(1).choices(b"ACGT", k=300_000))
    stored = pack(b">a\n" + sequence) + pack(b"N" * 1_200_000)
    assert read(stored) == ("fasta", [("a", sequence + b"N" * 1_200_000)])


@each_codec
def test_truncated_archive_is_refused(read, pack):
    stored = pack(FASTA)
    for size in range(6, len(stored)):
        with pytest.raises(InputError, match=r"input: .*(truncated|damaged)"):
            read(stored[:size])


@each_codec
def test_damaged_second_stream_is_not_dropped(read, pack):
    first, second = pack(FASTA[:12]), pack(FASTA[12:])
    refused = 0
    for at in range(len(second)):
        try:
            assert read(first + second[:at] + bytes([second[at] ^ 4]) + second[at + 1 :]) == READ
        except InputError:
            refused += 1
    assert refused > len(second) // 2


def test_zstd_with_the_longest_window(read):
    packer = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 31})
    packer.set_pledged_input_size(len(FASTA))
    packed = packer.compress(FASTA) + packer.flush()
    assert read(b"\x50\x2a\x4d\x18" + bytes(4) + packed) == READ
    window_of_2_gib, last_raw_block = b"\x00\xa8", (len(FASTA) << 3 | 1).to_bytes(3, "little")
    assert read(packed[:4] + window_of_2_gib + last_raw_block + FASTA) == READ


def test_standard_input(read, monkeypatch):
    for content, expected in [
        (gzip.compress(FASTA), READ),
        (b"a, b", ("raw", [("stdin", b"a, b")])),
    ]:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        assert read("-") == expected
        assert not sys.stdin.closed


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_pipe_that_delivers_a_byte_at_a_time(tmp_path, records_of):
    os.mkfifo(tmp_path / "pipe")

    def write():
        with open(tmp_path / "pipe", "wb", buffering=0) as pipe:
            for byte in lzma.compress(FASTA):
                pipe.write(bytes([byte]))

    writer = threading.Thread(target=write)
    writer.start()
    with SequenceFile(tmp_path / "pipe") as file:
        assert not file.rereadable and file.fraction_read() is None
        assert records_of(file) == READ[1]
    writer.join()


def test_one_long_line_streams_with_progress(tmp_path):
    (tmp_path / "long").write_bytes(b">a\n" + b"ACGT" * 500_000)
    with SequenceFile(tmp_path / "long", chunk_bytes=10_000) as file:
        assert file.rereadable and file.fraction_read() < 0.2
        sizes = [len(chunk.symbols) for chunk in file]
        assert file.fraction_read() == 1
    assert sum(sizes) == 2_000_000 and max(sizes) <= 10_000


def test_raw_record_is_named_after_its_file(read, tmp_path):
    path = tmp_path / "mes données\n.txt"
    path.write_bytes(b"1, 2")
    assert read(path) == ("raw", [("mes_données_.txt", b"1, 2")])


def test_unreadable_paths_and_bad_options(tmp_path):
    with pytest.raises(InputError, match=r"ab\\nsent: cannot be read: no such file"):
        SequenceFile(tmp_path / "ab\nsent")
    with pytest.raises(InputError, match="cannot be read"):
        SequenceFile(tmp_path)
    with pytest.raises(OptionError, match="'genbank'"):
        SequenceFile("-", format="genbank")
