"""Merged and shrunk indexes have the bytes of fresh ones."""

import json
from pathlib import Path

import pytest
from updates import answers, random_sample, saved

from twolevel import Index, OptionError, RecordError
from twolevel.construction import merging_origins
from twolevel.index import engine_of
from twolevel.updating import options_of

# The samples are odd on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FORMAT_1 = Path(__file__).parent / "formats" / "v1"


def sample_of(seed):
    return random_sample(seed, mems=seed % 5 > 0, locate=seed % 7 > 0, drop_gaps=seed % 3 == 0)


def has_symbols(records):
    return any(sequence.strip(b"-") for _, sequence in records)


@pytest.mark.bounds
@pytest.mark.parametrize("seed", range(40))
def test_merging_gives_a_fresh_builds_bytes(seed, tmp_path):
    sample, parts = sample_of(seed), [[]]
    for at, record in enumerate(sample.records):
        if (
            has_symbols(parts[-1])
            and has_symbols(sample.records[at:])
            and sample.rng.random() < 0.4
        ):
            parts.append([])
        parts[-1].append(record)
    merged = Index.merge(map(sample.index, parts), existing="keep")
    assert saved(merged, tmp_path) == saved(sample.index(), tmp_path)


@pytest.mark.bounds
@pytest.mark.parametrize("seed", range(40, 80))
def test_removing_gives_a_fresh_builds_bytes(seed, tmp_path):
    sample = sample_of(seed)
    whole = sample.index()
    spared = whole.genome_of[sample.rng.choice(whole.lengths.nonzero()[0])]
    gone = [n for n in range(len(whole.genomes)) if n != spared and sample.rng.random() < 0.6]
    rest = [each for each, n in zip(sample.records, whole.genome_of, strict=True) if n not in gone]
    shrunk = whole.without([whole.genomes[n] if n % 2 else n for n in gone])
    assert saved(shrunk, tmp_path) == saved(sample.index(rest), tmp_path)


@pytest.mark.parametrize("seed", range(4))
def test_a_chain_of_updates_answers_as_a_fresh_index(seed):
    sample = random_sample(seed)
    extra = sample.index([("extra#1", b"ACGTTGCANNACG" * 9)])
    updated = Index.merge([extra, sample.index()]).without(extra.genomes)
    assert answers(updated, sample.patterns) == answers(sample.index(), sample.patterns)


def test_only_unknown_symbols_may_remain(tmp_path):
    whole = Index.from_sequences({"a": "ACGT", "b": "NNN", "c": ""})
    fresh = Index.from_sequences({"b": "NNN", "c": ""})
    assert saved(whole.without(["a"]), tmp_path) == saved(fresh, tmp_path)


@pytest.mark.parametrize("both_strands", [False, True])
def test_no_old_text_is_spelled(both_strands, monkeypatch):
    monkeypatch.delattr(merging_origins, "extract_range")
    sample = random_sample(1, alphabet="dna", phrases="exact", both_strands=both_strands)
    merged = Index.merge([sample.index(), sample.index([("x#1", "GATTACA")])])
    assert merged.without([0]).extract("x#1") == b"GATTACA"


@pytest.mark.parametrize("path", sorted(FORMAT_1.glob("*.tli")), ids=lambda path: path.stem)
def test_format_1_is_upgraded(path, tmp_path):
    stored, old = json.loads((FORMAT_1 / "answers.json").read_text())[path.name], Index.load(path)
    kept = ("alphabet", "window", "modulus", "both_strands", "backend", "phrases", "drop_gaps")
    options = {key: old.stats()[key] for key in kept}
    options["triggers"] = options_of([engine_of(old)]).triggers
    records = list(zip(stored["names"], stored["records"], strict=True))
    fresh = Index.from_sequences(records, **options)
    assert fresh.stats()["parse_runs"] == old.stats()["parse_runs"]
    assert saved(Index.merge([old]), tmp_path) == saved(fresh, tmp_path)
    new = [("new", stored["records"][0][5:])]
    grown = Index.merge([old, Index.from_sequences(new, **options)])
    assert saved(grown, tmp_path) == saved(Index.from_sequences(records + new, **options), tmp_path)


@pytest.mark.parametrize(
    "option",
    [
        {"alphabet": "protein"},
        {"window": 5},
        {"modulus": 7},
        {"triggers": ["ACGTACGT"]},
        {"both_strands": False},
        {"backend": "move"},
        {"phrases": "fingerprint"},
        {"locate": False},
        {"mems": False},
        {"samples": "dense"},
        {"drop_gaps": False},
        {"genomes": "pansn"},
        {"names": "header"},
    ],
    ids=lambda option: next(iter(option)),
)
def test_a_clash_names_the_option(option):
    indexes = [Index.from_sequences({"a#1": "GATTACA"}, **each) for each in ({}, option)]
    with pytest.raises(OptionError, match=f"option {next(iter(option))} clashes: index 0 has"):
        Index.merge(indexes)


@pytest.mark.parametrize(
    ("genomes", "error", "message"),
    [
        (["alpha", "betta"], RecordError, "no genome is named 'betta'; the nearest is 'beta'"),
        (["twin"], RecordError, "'twin' is ambiguous: genomes 2, 3 have it"),
        ([5], RecordError, "no genome 5"),
        ([-1], RecordError, "no genome -1"),
        ([0, 1, 2, 3], RecordError, "remove everything"),
        ("alpha", OptionError, "in a list"),
        ([True, False], OptionError, "name or number"),
    ],
)
def test_mistakes_in_removing(genomes, error, message):
    names = ["alpha", "beta", "twin", "twin"]
    index = Index.from_sequences([(name, "ACGT") for name in names] + [("empty", "")])
    with pytest.raises(error, match=message):
        index.without(genomes)


def test_a_record_is_not_taken_for_its_genome():
    index = Index.from_sequences({"a#1": "ACGT", "b#1": "GG"}, genomes="pansn")
    with pytest.raises(RecordError, match="that is a record of 'b'"):
        index.without(["b#1"])


def test_a_record_is_known_by_its_label_where_names_clash(tmp_path):
    for genome in "ab":
        (tmp_path / f"{genome}.fa").write_text(">contig\nACGT\n")
    index = Index.from_files([tmp_path / "a.fa", tmp_path / "b.fa"], genomes="files")
    with pytest.raises(RecordError, match="that is a record of 'b'"):
        index.without(["b#contig"])
    with pytest.raises(RecordError, match="that is a record of 'a'"):
        index.without(["contig"])


def test_merge_takes_indexes():
    for wrong in ([], ["a.tli"], Index.from_sequences(["ACGT"])):
        with pytest.raises(OptionError, match="one or more Index"):
            Index.merge(wrong)


@pytest.mark.parametrize(("rule", "kept"), [("records", ("a#1", "a#1")), ("pansn", ("a",))])
def test_a_genome_that_is_there_is_skipped_and_its_namesake_refused(rule, kept):
    index, same, other = (
        Index.from_sequences({"a#1": each}, genomes=rule, alphabet="dna")
        for each in ("GATTNCA", "gauu-rca", "GATTNCC")
    )
    assert Index.merge([index, same, index]).count("GATT") == 1
    with pytest.raises(RecordError, match=f"{kept[0]!r} is there already with another sequence"):
        Index.merge([index, other])
    assert Index.merge([index, other], existing="keep").genomes == kept
    assert Index.merge([index, other], existing="replace").extract(0) == b"GATTNCC"
    assert Index.merge([index, other], existing="skip").extract(0) == b"GATTNCA"
