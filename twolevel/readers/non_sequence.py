"""Files that lie beside sequences, or are saved in their place, and would pass for plain text."""

import os
import re
import zlib

from twolevel.model.genomes import COMPRESSION_SUFFIXES, SEQUENCE_SUFFIX

NAMED_AS_SEQUENCES = re.compile(rf"{SEQUENCE_SUFFIX}{COMPRESSION_SUFFIXES}\Z", re.IGNORECASE)
PATH_LIST = "a list of files; to index those, use --files-from, or give their paths to from_files"

_SAMPLE_LINES = 50
_LONGEST_REPLY = 1 << 15
_FEWEST_PACKED_BYTES = 1 << 12
_EVERY_LINE = [
    (rb"\S+(\t\d+){4,5}", "a .fai index"),
    (rb"[0-9a-f]{32,128}(\s.*)?|(MD5|SHA-?\d+) ?\(.*\) ?= ?[0-9a-f]+", "a list of checksums"),
]
_REPLY = re.compile(
    rb"(?is)(?=<(!doctype|html|\?xml|head|body|error)|\{).*"
    rb"(error|not found|forbidden|denied|unavailable|unauthorized|too many req|bad gateway|moved)"
    rb"|(http/[\d.]+ |[45]\d\d\W|(query |internal server )?error\b|not found|access denied)"
    rb".{,300}\Z"
)


def non_sequence_kind(head: bytes, path: str | None) -> str | None:
    """What a file that is neither FASTA nor FASTQ seems to be, if that is no text to index."""
    text = head.strip()
    lines = [line.strip() for line in text.splitlines()[:_SAMPLE_LINES]]
    lines = [line for line in lines if line and not line.startswith(b"#")]
    for pattern, kind in _EVERY_LINE if lines else []:
        if all(len(line) < 1000 and re.fullmatch(pattern, line) for line in lines):
            return kind
    folder = os.path.dirname(path or "")
    if lines and 2 * sum(names_a_file(line, folder) for line in lines) > len(lines):
        return PATH_LIST
    if len(text) < _LONGEST_REPLY and _REPLY.match(text):
        return "a server's error reply"
    return None


def names_a_file(text: bytes, folder: str = "") -> bool:
    """Letters alone are a sequence, whatever files there are."""
    if len(text) > 1000 or text.isalpha() or re.search(rb"[\0-\x1f]", text):
        return False
    name = os.fsdecode(text)
    places = (name, os.path.join(folder, name))
    return bool(NAMED_AS_SEQUENCES.search(name)) or any(map(os.path.isfile, places))


def raw_doubt(head: bytes, path: str | None) -> str | None:
    """Why a file that is about to be indexed byte for byte may not be meant for that."""
    sample = head[: 1 << 16]
    if len(sample) >= _FEWEST_PACKED_BYTES and len(zlib.compress(sample, 1)) > 0.98 * len(sample):
        return "compressed or encrypted in a way that twolevel does not read"
    if path and NAMED_AS_SEQUENCES.search(path):
        return "something other than the sequences that its name promises"
    return None
