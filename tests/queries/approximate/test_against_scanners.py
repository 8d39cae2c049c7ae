"""Real genomes, beside two tools that scan them. These get the segments of known bases."""

import csv
import random
import re
import shutil
import subprocess

import naive
import pytest
from cases import mutate

from twolevel import Index
from twolevel.index import data_of
from twolevel.model.patterns import Patterns
from twolevel.queries.locate.query import LocateApproximately
from twolevel.queries.tolerance import Tolerance
from twolevel.readers.files import read_queries

GENOMES = 60


@pytest.fixture(scope="module", params=["rsv", "sars2-5k"])
def sample(request, real_data):
    """An index, its segments as (record, start, bases), and patterns with few differences."""
    records = []
    for batch in read_queries([real_data / f"{request.param}.fa.zst"]):
        letters, starts = batch.symbols.tobytes(), batch.starts.tolist()
        records += [letters[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)]
        if len(records) >= GENOMES:
            break
    records = [naive.normalise(record, "dna") for record in records[:GENOMES]]
    segments = [
        (number, found.start(), found[0])
        for number, record in enumerate(records)
        for found in re.finditer(b"[ACGT]+", record)
    ]
    rng, patterns = random.Random(request.param), []
    for length in [14, 20, 24, 30, 150] * 4:
        bases = rng.choice([each for _, _, each in segments if len(each) > length])
        start = rng.choice([0, len(bases) - length, *rng.choices(range(len(bases) - length), k=4)])
        pattern = mutate(rng, bases[start : start + length], b"ACGT", rng.randint(0, 2))
        patterns.append(rng.choice([pattern, naive.reverse_complement(pattern)]))
    index = Index.from_sequences(records, alphabet="dna", both_strands=True)
    return data_of(index), segments, patterns


def oligos(real_data):
    with open(real_data / "primers" / "sars2-qpcr.csv", encoding="utf-8") as file:
        return [row["Sequence"].encode() for row in csv.DictReader(file)]


def write_fasta(path, sequences):
    path.write_bytes(b"".join(b">%d\n%s\n" % each for each in enumerate(sequences)))
    return path


@pytest.mark.skipif(not shutil.which("seqkit"), reason="seqkit is not installed")
def test_hits_with_mismatches_are_seqkits(sample, tmp_path):
    contents, segments, patterns = sample
    text = write_fasta(tmp_path / "text.fa", [bases for _, _, bases in segments])
    queries = write_fasta(tmp_path / "patterns.fa", patterns)
    command = ["seqkit", "locate", "-j", "1", "--bed", "-m", "2", "-f", queries, text]
    theirs = []
    for line in subprocess.run(command, capture_output=True, check=True).stdout.splitlines():
        segment, start, end, query, _, strand = line.split()
        record, offset, _ = segments[int(segment)]
        theirs.append(
            (int(query), record, offset + int(start), offset + int(end), int(strand + b"1"))
        )
    ours = (
        LocateApproximately(Tolerance(mismatches=2)).run(contents, Patterns.of(patterns)).tolist()
    )
    assert len(ours) > GENOMES
    assert sorted(hit[:-1] for hit in ours) == sorted(theirs)


def test_ends_of_hits_with_edits_are_sassys(sample, real_data):
    searcher = pytest.importorskip("sassy").Searcher("iupac", rc=True)
    contents, segments, patterns = sample
    patterns = patterns + oligos(real_data)
    theirs = []
    for query, pattern in enumerate(patterns):
        for record, offset, bases in segments:
            for hit in searcher.search(pattern, bases, 3):
                end = hit.text_end if hit.strand == "+" else hit.text_start
                theirs.append((query, record, offset + end, int(f"{hit.strand}1"), hit.cost))
    query = LocateApproximately(Tolerance(edits=3, degenerate=True))
    hits = query.run(contents, Patterns.of(patterns)).tolist()
    ours = [
        (query, record, end if strand > 0 else start, strand, distance)
        for query, record, start, end, strand, distance in hits
    ]
    assert len(ours) > GENOMES
    assert sorted(ours) == sorted(theirs)
