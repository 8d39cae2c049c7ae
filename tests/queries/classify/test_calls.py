"""Calls against a naive implementation of their definition, and what the rule is for."""

import random
from pathlib import Path

import pytest
from genomes import diverged, index_of_kind, random_dna, reverse_complement, substituted
from naive_calls import UNKNOWN, Rule

from twolevel import Index, InputError, OptionError
from twolevel.cli import run
from twolevel.queries.classify import calls

pytestmark = [pytest.mark.bounds, pytest.mark.filterwarnings("ignore:.* quer(y is|ies are)")]

ONE, OTHER, FOREIGN = (random_dna(random.Random(seed), 300) for seed in range(3))


def rows(result):
    return [(label.rpartition("/")[2], *rest) for label, *rest in result.tolist()]


def labels(index, reads, **options):
    return index.classify(reads, **options)["label"].tolist()


def reads_from(rng, records, count):
    for _ in range(count):
        source = rng.choice([*records.values(), random_dna(rng, 99)])
        start = rng.randrange(len(source))
        read = source[start : start + rng.choice([10, 30, 150, 150])]
        read = diverged(rng, read, rng.choice([0, 0.01, 0.03, 0.1]))
        yield rng.choice([read, reverse_complement(read)])


def two_genera(rng):
    """With simple sequence, a skewed stretch, unread bases, and genomes that lack labels."""
    records, lineages = {}, {}
    ancestor = random_dna(rng, 100) + "A" * 30 + random_dna(rng, 250) + "CA" * 15
    ancestor += "".join(rng.choices("ACGT", [9, 1, 1, 9], k=90))
    for genus in "AB":
        for species, founder in enumerate(diverged(rng, ancestor, 0.03) for _ in range(2)):
            for strain in range(rng.randint(1, 4)):
                name, genome = f"g{genus}{species}{strain}", diverged(rng, founder, 0.005)
                lineages[name] = (genus, f"{genus}{species}", name)[: rng.randint(1, 3)]
                if strain and rng.random() < 0.3:
                    lineages[name] = (*lineages[name][:-1], UNKNOWN)
                records[f"{name}#1"] = genome[:200] + "NN" + genome[202:300]
                records[f"{name}#2"] = reverse_complement(genome[300:])
    return records, lineages


def index_for(seed, records, folder):
    if seed % 7 == 1:
        return Index.from_sequences(records, genomes="pansn", both_strands=False)
    return index_of_kind(seed, records, folder)


@pytest.mark.parametrize("seed", range(9))
def test_calls_equal_the_definition(seed, tmp_path):
    rng = random.Random(seed)
    records, lineages = two_genera(rng)
    index = index_for(seed, records, tmp_path)
    for groups in (lineages, None, lineages):
        reads, mates = (list(reads_from(rng, records, 30)) for _ in range(2))
        mates = rng.choice([mates, None])
        options = {"min_length": rng.choice([6, 18, 25]), "confidence": rng.choice([0, 0, 0.75])}
        rule = Rule(records, groups or {name: (name,) for name in lineages}, **options)
        pairs = zip(reads, mates, strict=True) if mates else zip(reads)
        result = index.classify(reads, mates=mates, groups=groups, threads=2, **options)
        assert rows(result) == list(map(rule.row, pairs))


@pytest.mark.parametrize("seed", [0, 1, 3, 5])
def test_filtering_equals_the_definition(seed, tmp_path):
    rng = random.Random(seed)
    records, lineages = two_genera(rng)
    index, path = tmp_path / "index", tmp_path / "pairs.fa"
    index_for(seed, records, tmp_path).save(index)
    reads = [each or "N" for each in reads_from(rng, records, 160)]
    path.write_text("".join(f">r{at // 2}\n{each}\n" for at, each in enumerate(reads)))
    pairs = list(zip(reads[::2], reads[1::2], strict=True))
    rule = Rule(records, {name: (name,) for name in lineages})

    def kept(*options):
        assert run(["filter", str(index), str(path), "-o", str(tmp_path / "out.fa"), *options]) == 0
        return [int(line[2:]) for line in (tmp_path / "out.fa").read_text().splitlines()[::4]]

    assert kept("--keep") == [at for at, pair in enumerate(pairs) if rule.matches(pair)]
    assert kept("--drop", "gA00") == [
        at for at, pair in enumerate(pairs) if not rule.may_come_from(("gA00",), pair)
    ]


@pytest.mark.parametrize("seed", [0, 5])
def test_many_close_genomes(seed, tmp_path, monkeypatch):
    """Phrases have sets of genomes, and windows are kept from part to part until room runs out."""
    monkeypatch.setattr(calls, "_WORDS_AT_ONCE", 150)
    monkeypatch.setattr(calls, "_MOST_KEPT_WINDOWS", 60)
    rng = random.Random(seed)
    founders = {name: diverged(rng, ONE[:170], 0.012) for name in "abcd"}
    founders[UNKNOWN] = founders["b"]
    names = rng.choices(list(founders), [30, 9, 3, 1, 5], k=330)
    records = {f"g{at}": diverged(rng, founders[name], 0.003) for at, name in enumerate(names)}
    lineages = {f"g{at}": (name,) for at, name in enumerate(names)}
    reads = list(reads_from(rng, founders, 50))
    result = index_of_kind(seed, records, tmp_path).classify(reads, groups=lineages)
    assert rows(result) == list(map(Rule(records, lineages).row, zip(reads)))
    assert {"root", "b"} <= set(result["label"])


def test_an_error_that_imitates_a_rare_genome_decides_nothing():
    rare = substituted(ONE, 70)
    index = Index.from_sequences({f"g{at}": ONE for at in range(60)} | {"rare": rare})
    groups = {f"g{at}": "ab"[at % 2] for at in range(60)} | {"rare": "c"}
    assert labels(index, [rare[:150], rare[57:85]], groups=groups) == ["root", "root"]


def test_short_matches_do_not_outvote_a_long_one():
    index = Index.from_sequences({"long": ONE, "short": OTHER})
    assert labels(index, [f"{OTHER[:30]}N{ONE[:200]}N{OTHER[99:130]}"]) == ["long"]


def test_unrelated_genomes_are_no_rivals():
    rng = random.Random(9)
    index = Index.from_sequences({f"g{at}": random_dna(rng, 60) for at in range(500)} | {"x": ONE})
    assert labels(index, [FOREIGN[:99] + ONE[:40] + FOREIGN[99:]]) == ["x"]


def test_a_label_gains_nothing_by_its_size():
    records = {f"g{at}": ONE for at in range(100)} | {f"h{at}": OTHER for at in range(100)}
    groups = {name: name[0] for name in records} | {"g0": "small"}
    assert labels(Index.from_sequences(records), [ONE], groups=groups) == ["root"]


def test_genomes_with_no_label_hide_none():
    index = Index.from_sequences({"a": ONE, "twin": ONE, "b": substituted(ONE, 50), "x": OTHER})
    groups = {"a": "A", "twin": float("nan"), "b": "B", "x": float("nan")}
    assert labels(index, [ONE, OTHER], groups=groups) == ["A", UNKNOWN]
    groups = {"a": ("G", "A"), "twin": ("H", float("nan")), "b": ("G", "B"), "x": ("H", "X")}
    assert labels(index, [ONE], groups=groups) == ["root"]


def test_an_unlabelled_genome_that_fits_a_little_better_hides_no_label():
    twin, distant = substituted(ONE, 150), substituted(ONE, 110, 190, 270)
    index = Index.from_sequences({"a": ONE, "b": substituted(ONE, 50), "x": twin, "y": distant})
    groups = {"a": "A", "b": "B", "x": float("nan"), "y": float("nan")}
    assert labels(index, [twin, distant], groups=groups) == ["A", "root"]


@pytest.mark.parametrize("simple", ["A" * 60, "G" * 60, "CA" * 30, "TTAGGG" * 10, "AAAAAG" * 10])
def test_simple_sequence_is_no_evidence(simple):
    index = Index.from_sequences({"host": ONE + simple + ONE, "virus": OTHER})
    reads = [OTHER[:40] + simple, FOREIGN[:90] + ONE[-8:] + simple, simple]
    assert labels(index, reads) == ["virus", "unclassified", "unclassified"]
    assert labels(index, [OTHER[:40]], mates=[simple]) == ["virus"]


def test_chance_matches_decide_nothing_whatever_the_least_length():
    rng = random.Random(0)
    skewed = ["".join(rng.choices("ACGT", [4, 1, 1, 4], k=size)) for size in [10**5, *[999] * 200]]
    index = Index.from_sequences(skewed[:1])
    assert set(labels(index, skewed[1:], min_length=8)) == {"unclassified"}
    assert labels(index, [skewed[0][500:560]], min_length=8) != ["unclassified"]


def test_an_index_of_the_first_format():
    for path in sorted((Path(__file__).parents[2] / "formats" / "v1").glob("*.tli")):
        index = Index.load(path)
        stats = index.stats()
        if stats["alphabet"] == "dna" and stats["locate"] and stats["mems"]:
            records = {name: index.extract(at).decode() for at, name in enumerate(index.names)}
            known = {name: each for name, each in records.items() if each.strip("N")}
            reads = list(filter(None, reads_from(random.Random(0), known, 30)))
            rule = Rule(records, {name: (name,) for name in records})
            assert rows(index.classify(reads)) == list(map(rule.row, zip(reads)))
            return
    pytest.fail("no stored index suits")


def test_a_result_keeps_its_reads_names():
    index = Index.from_sequences({"a": ONE, "b": OTHER})
    frame = index.to_frame(index.classify({"x": OTHER, "y": FOREIGN}, mates=[OTHER, FOREIGN]))
    assert frame[["query", "label"]].values.tolist() == [["x", "b"], ["y", "unclassified"]]


def test_labels_and_mistakes():
    index = Index.from_sequences({"a": ONE, "root": OTHER})
    assert labels(index, [ONE, OTHER]) == ["a", "root/root"]
    assert labels(index, [ONE], groups={"a": ("x", "2020"), "root": ("y", "2020")}) == ["x/2020"]
    gaps = {"a": float("nan"), "root": "nan"}
    assert labels(index, [ONE, OTHER], groups=gaps) == [UNKNOWN, "nan"]
    with pytest.warns(UserWarning, match="lacks 1 genome, first 'root'"):
        assert labels(index, [OTHER], groups={"a": "x"}) == ["(no metadata)"]
    with pytest.warns(UserWarning, match="1 query holds symbols that match nothing; it is 'p'"):
        index.classify({"o": ONE, "p": ONE}, mates=[ONE, "MEFLQ" * 9])
    with pytest.raises(InputError, match="names none"):
        index.classify([ONE], groups={"b": "x"})
    with pytest.raises(InputError, match="1 read but 2 mates"):
        index.classify([ONE], mates=[ONE, ONE])
    with pytest.raises(OptionError, match="from 0 to 1"):
        index.classify([ONE], confidence=50)
    assert not len(index.classify([]))
