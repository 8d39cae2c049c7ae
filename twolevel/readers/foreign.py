"""Files that people mistake for sequences, known by how they start."""

import re

from twolevel.errors import InputError

_CONVERT = "convert it to FASTA first"
_SAMTOOLS = "convert it with `samtools fasta`"
_UNPACK = "unpack it and give the files inside"

_BINARY = [
    (rb"\x89TLI\r\n\x1a\n", "a twolevel index", "are the arguments in the right order?"),
    (rb"BAM\x01", "a BAM file", _SAMTOOLS),
    (rb"CRAM[\x01-\x04]", "a CRAM file", _SAMTOOLS),
    (rb"BCF\x02", "a BCF file", "give the genomes as FASTA"),
    (rb"\x43\x27\x41\x1a|\x1a\x41\x27\x43", "a 2bit file", "convert it with `twoBitToFa`"),
    (rb"NCBI\.sra", "an SRA archive", "convert it with `fasterq-dump`"),
    (rb"PK\x03\x04", "a zip archive or an office document", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07", "an archive", _UNPACK),
    (rb"(?s:.{257})ustar(\x0000|  \0)", "a tar archive", _UNPACK),
    (rb"\x04\x22\x4d\x18|\x1f\x9d[\x89-\x90]", "in an unsupported compression", "decompress it"),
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
    (rb"\{\\rtf1", "rich text", "save it as plain text"),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file with `git lfs pull`"),
]


def refuse_binary(head: bytes, name: str) -> None:
    _refuse(_BINARY, head, name)


def refuse_text(text: bytes, name: str) -> None:
    _refuse(_TEXT, text.lstrip(), name)


def _refuse(signatures: list[tuple[bytes, str, str]], head: bytes, name: str) -> None:
    for signature, kind, advice in signatures:
        if re.match(signature, head):
            raise InputError(f"{name}: this is {kind}, not a file of sequences; {advice}")
