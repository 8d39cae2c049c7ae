"""Files that people mistake for sequences, known by how they start."""

import contextlib
import re
import zlib

from twolevel.errors import InputError

_CONVERT = "convert it to FASTA first"
_SAMTOOLS = "convert it with `samtools fasta`"
_UNPACK = "unpack it and give the files inside"
# lz4, compress, pack, lzip, lzop, snappy, bzip3, lrzip, zpaq, LZFSE, NAF and Genozip.
_OTHER_COMPRESSIONS = (
    rb"\x04\x22\x4d\x18|\x02\x21\x4c\x18|\x1f\x9d[\x89-\x90]|\x1f\x1e\0|LZIP[\0\1]|\x89LZO\0"
    rb"|\xff\x06\0\0sNaPpY|BZ3v1|LRZI\0|7kSt\xa0|zPQ[\1\2]|bvx[12n-](?s:...)\0|\x01\xf9\xec"
    rb"|\x27\x05\x20\x12|\x12\x20\x05\x27"
)
# These have no mark of their own, so binary data under their names is refused.
_UNMARKED_COMPRESSION = re.compile(r"\.(br|brotli|agc|deflate|zz|sz|spring|mbgc|lzma|lz|lz4|Z)\Z")
_COLOUR_CODE = re.compile(rb"\x1b\[[0-9;]*[mK]")
_HEADED_OR_BASES = re.compile(
    rb"\s*(?:[>@]\S.*[\r\n]+[A-Za-z*-]{4,}\s*(?:[\r\n]|\Z)|(?:.*[\r\n]+)?.*[ACGTUacgtu]{12})"
)

_BINARY = [
    (rb"\x89TLI\r\n\x1a\n", "a twolevel index", "are the arguments in the right order?"),
    (rb"BAM\x01", "a BAM file", _SAMTOOLS),
    (rb"CRAM[\x01-\x04]", "a CRAM file", _SAMTOOLS),
    (rb"BCF\x02", "a BCF file", "give the genomes as FASTA"),
    (rb"\x43\x27\x41\x1a|\x1a\x41\x27\x43", "a 2bit file", "convert it with `twoBitToFa`"),
    (rb"NCBI\.sra", "an SRA archive", "convert it with `fasterq-dump`"),
    (rb"PK\x03\x04", "a zip archive or an office document", f"{_UNPACK}, or save it as CSV"),
    (rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07", "an archive", _UNPACK),
    (rb"(?s:.{257})ustar(\x0000|  \0)", "a tar archive", _UNPACK),
    (rb"\xd0\xcf\x11\xe0\xa1\xb1", "an office document", "save it as CSV or plain text"),
    (rb"%PDF-\d", "a PDF document", "save its sequences as plain text"),
    (rb"PAR1\x15|ARROW1\0|\x89HDF\r\n", "a binary table", "save it as CSV or FASTA"),
    (_OTHER_COMPRESSIONS, "in an unsupported compression", "decompress it"),
]
_TEXT = [
    (rb"LOCUS  +\S|LOCUS \S+ +\d+ (bp|aa)|\S+ +Genetic Sequence Data Bank", "GenBank", _CONVERT),
    (rb"ID   \S.*\d (BP|AA)\.", "EMBL or UniProt text", _CONVERT),
    (rb"@(HD|SQ|RG|PG)\t[A-Za-z]{2}:|@CO\t", "SAM", _SAMTOOLS),
    (rb"[^\s@>]\S*\t\d+\t\S+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t", "SAM", _SAMTOOLS),
    (
        rb"(#.*\n)*(H\t\w\w:[AifZ]:|(H\r?\n)?S\t\S+\t(\d+\t)?[A-Za-z*]+(\s|\Z)|L\t\S+\t[+-]\t)",
        "a GFA graph",
        "write its paths as FASTA first",
    ),
    (rb"##fileformat=VCF", "VCF", "give the genomes as FASTA"),
    (rb"##gff-version", "GFF", "give the genomes as FASTA"),
    (rb"# STOCKHOLM 1|CLUSTAL.*alignment|#NEXUS|##maf ", "an alignment format", _CONVERT),
    (rb"\d+ +\d+ *[\r\n]+\S+ +[A-Za-z?-]{10}", "a PHYLIP alignment", _CONVERT),
    (rb"(ORIGIN\s+)?1( [a-zA-Z]{10}){2,}\s+\d+1 [a-zA-Z]", "part of a GenBank file", _CONVERT),
    (rb"\{\\rtf1", "rich text", "save it as plain text"),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file with `git lfs pull`"),
]


def refuse_binary(head: bytes, name: str) -> None:
    _refuse(_BINARY, head, name)
    is_binary = re.search(rb"[\0-\x08\x0e-\x19\x80-\xff]", head[:64])
    if (is_binary and _UNMARKED_COMPRESSION.search(name)) or _is_zlib(head):
        raise InputError(f"{name}: this is in an unsupported compression; decompress it")


def _is_zlib(head: bytes) -> bool:
    """Its two-byte mark also starts some texts, so it must also inflate."""
    inflater = zlib.decompressobj()
    with contextlib.suppress(zlib.error):
        return len(inflater.decompress(head, 1 << 16)) == 1 << 16 or inflater.eof
    return False


def refuse_colours(text: bytes, name: str) -> None:
    """A coloured log is still text."""
    code = _COLOUR_CODE.search(text)
    if code and _HEADED_OR_BASES.match(_COLOUR_CODE.sub(b"", text[: code.end() + 1000])):
        line = len(text[: code.end()].splitlines())
        raise InputError(
            f"{name}, line {line}: these sequences hold a terminal's colour codes;"
            " write them again without colour, as with `grep --color=never`"
        )


def refuse_text(text: bytes, name: str) -> None:
    _refuse(_TEXT, text.lstrip(), name)


def _refuse(signatures: list[tuple[bytes, str, str]], head: bytes, name: str) -> None:
    for signature, kind, advice in signatures:
        if re.match(signature, head):
            raise InputError(f"{name}: this is {kind}, not a file of sequences; {advice}")
