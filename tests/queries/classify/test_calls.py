"""Calls against a naive implementation of their definition."""

import random
from pathlib import Path

import pytest
from genomes import diverged, index_of_kind, random_dna, reverse_complement, substituted

from twolevel import Index, InputError, OptionError

pytestmark = pytest.mark.bounds


def naive_mems(read, texts, min_length):
    """Start, end, and the genomes that hold each."""
    end = 0
    for start in range(len(read)):
        former, end = end, max(end, start)
        while (
            end < len(read)
            and read[end] != "N"
            and any(read[start : end + 1] in each for each in texts.values())
        ):
            end += 1
        if end > former and end - start >= min_length:
            yield start, end, [name for name, each in texts.items() if read[start:end] in each]


def lowest_common(nodes):
    low, high = min(nodes), max(nodes)
    return max(low[:depth] for depth in range(len(low) + 1) if low[:depth] == high[:depth])


def naive_call(mates, texts, lineages, min_length, confidence):
    mems = [
        (
            {(mate, at) for at in range(start, end)},
            lowest_common([lineages[each] for each in holders]),
        )
        for mate, read in enumerate(mates)
        for start, end, holders in naive_mems(read, texts, min_length)
    ]
    nodes = {each[:depth] for each in lineages.values() for depth in range(len(each) + 1)}
    weights = {
        node: sum(len(bases) for bases, own in mems if node[: len(own)] == own) for node in nodes
    }
    node = lowest_common([each for each in nodes if weights[each] == max(weights.values())])
    length = sum(map(len, mates))
    for clade in [node[:depth] for depth in range(len(node), -1, -1)] if mems else ():
        covered = len(set().union(*(bases for bases, own in mems if own[: len(clade)] == clade)))
        if covered >= confidence * length:
            return ("root", *clade)[-1], length, covered
    return "unclassified", length, 0


def both_strands(records):
    texts = {}
    for name, each in records.items():
        texts[name.split("#")[0]] = (
            f"{texts.get(name.split('#')[0], '')}|{each}|{reverse_complement(each)}"
        )
    return texts


def reads_from(rng, records, count):
    for _ in range(count):
        source = rng.choice([*records.values(), random_dna(rng, 99)])
        start = rng.randrange(len(source))
        read = diverged(
            rng, source[start : start + rng.choice([10, 30, 150])], rng.choice([0, 0.03, 0.1])
        )
        yield rng.choice([read, reverse_complement(read)])


@pytest.mark.parametrize("seed", range(21))
def test_calls_equal_the_definition(seed, tmp_path):
    rng, records, lineages = random.Random(seed), {}, {}
    ancestor = random_dna(rng, 500)
    for genus in "AB":
        for species, founder in enumerate(diverged(rng, ancestor, 0.03) for _ in range(2)):
            for strain in range(rng.randint(1, 4)):
                name, genome = f"g{genus}{species}{strain}", diverged(rng, founder, 0.005)
                lineages[name] = (genus, f"{genus}{species}", name)[: rng.randint(1, 3)]
                records[f"{name}#1"] = genome[:200] + "NN" + genome[202:300]
                records[f"{name}#2"] = reverse_complement(genome[300:])
    index, texts = index_of_kind(seed, records, tmp_path), both_strands(records)
    for groups in (lineages, None, lineages):
        reads, mates = (list(reads_from(rng, records, 40)) for _ in range(2))
        mates = rng.choice([mates, None])
        rules = {"min_length": rng.choice([6, 15, 25]), "confidence": rng.choice([0, 0.25, 0.75])}
        tree = groups or {name: (name,) for name in texts}
        pairs = zip(reads, mates, strict=True) if mates else zip(reads)
        expected = [naive_call(each, texts, tree, **rules) for each in pairs]
        assert (
            index.classify(reads, mates=mates, groups=groups, threads=2, **rules).tolist()
            == expected
        )


@pytest.mark.parametrize("options", [{"modulus": 10}, {"triggers": ["ACGTACGTACGT"]}])
def test_many_copies_and_very_long_phrases(options):
    """Wide ranges of runs are passed by blocks, and long phrases are left through shortcuts."""
    rng = random.Random(0)
    is_wide, ancestor = "modulus" in options, random_dna(rng, 100 if "modulus" in options else 5000)
    records = {f"g{at}": diverged(rng, ancestor, 0.05) for at in range(1500 if is_wide else 6)}
    records |= {"last": substituted(ancestor, 30, 70), "other": random_dna(rng, 99)}
    lineages = {name: ("x", name) if name[0] == "g" else (name,) for name in records}
    index = Index.from_sequences(records, both_strands=True, **options)
    texts = both_strands(records)
    reads = (
        [ancestor[at : at + 22] for at in range(0, 78, 3)]
        if is_wide
        else list(reads_from(rng, records, 60))
    )
    expected = [naive_call([each], texts, lineages, 20, 0) for each in reads]
    for _ in range(3):  # Later rounds meet the labels that earlier ones left.
        assert index.classify(reads, groups=lineages, min_length=20).tolist() == expected


def test_an_index_of_the_first_format():
    for path in sorted((Path(__file__).parents[2] / "formats" / "v1").glob("*.tli")):
        index = Index.load(path)
        stats = index.stats()
        if stats["alphabet"] == "dna" and stats["locate"] and stats["mems"]:
            records = {name: index.extract(at).decode() for at, name in enumerate(index.names)}
            reads = list(
                reads_from(
                    random.Random(0),
                    {k: v.replace("N", "") for k, v in records.items() if v.strip("N")},
                    30,
                )
            )
            tree, texts = {name: (name,) for name in records}, both_strands(records)
            assert index.classify(reads, min_length=12).tolist() == [
                naive_call([each], texts, tree, 12, 0) for each in reads
            ]
            return
    pytest.fail("no stored index suits")


def test_labels_and_mistakes():
    one, other = (random_dna(random.Random(seed), 100) for seed in range(2))
    index = Index.from_sequences({"a": one, "root": other})
    assert index.classify([one, other])["label"].tolist() == ["a", "root/root"]
    twins = {"a": ("x", "2020"), "root": ("y", "2020")}
    assert index.classify([one], groups=twins)["label"].tolist() == ["x/2020"]
    gaps = {"a": float("nan"), "root": "nan"}
    assert index.classify([one, other], groups=gaps)["label"].tolist() == ["(unknown)", "nan"]
    with pytest.warns(UserWarning, match="lacks 1 genome, first 'root'"):
        assert index.classify([other], groups={"a": "x"})["label"].tolist() == ["(no metadata)"]
    with pytest.warns(UserWarning, match="by chance"):
        index.classify([one], min_length=8)
    with pytest.raises(InputError, match="names none"):
        index.classify([one], groups={"b": "x"})
    with pytest.raises(InputError, match="1 read but 2 mates"):
        index.classify([one], mates=[one, one])
    with pytest.raises(OptionError, match="from 0 to 1"):
        index.classify([one], confidence=50)
    assert not len(index.classify([]))
