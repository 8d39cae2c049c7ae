"""Products against a naive search, and the verdict for every kind of planted change."""

import random

import pytest
from genomes import KINDS, diverged, index_of_kind, random_dna, reverse_complement, substituted

from twolevel import Index, OptionError
from twolevel.queries.assays import lookup

pytestmark = pytest.mark.bounds

CODES = {"R": "AG", "Y": "CT", "N": "ACGT"}


def naive_hits(text, oligos, mismatches, core):
    """Start, end, strand, and the places in the oligo that differ."""
    for oligo in oligos:
        for start in range(len(text) - len(oligo) + 1):
            site = text[start : start + len(oligo)]
            for strand, letters in ((1, site), (-1, reverse_complement(site))):
                pairs = enumerate(zip(letters, oligo, strict=True))
                wrong = [len(oligo) - at for at, (a, b) in pairs if a not in CODES.get(b, b)]
                if sum(at <= core for at in wrong) <= mismatches and "N" not in site:
                    yield start, start + len(oligo), strand, wrong


def naive_products(text, assay, mismatches, three_prime, max_length):
    forward, reverse, probes = (
        list(naive_hits(text, each, mismatches, core))
        for each, core in zip(assay, (18, 18, 99), strict=True)
    )
    probes += [(start + len(text), end + len(text), *rest) for start, end, *rest in probes]
    best = {}
    for turn, limit in ((0, max_length), (len(text), min(max_length, len(text) // 2))):
        for one, other in ((a, b) for a in forward for b in reverse if a[2] != b[2]):
            (start, low, *_), (high, end, *_) = (one, other) if one[2] > 0 else (other, one)
            high, end = high + turn, end + turn
            between = [len(each[3]) for each in probes if low <= each[0] and each[1] <= high]
            if low <= high and end - start <= limit and (between or not assay[2]):
                wrong = len(one[3] + other[3]) + min(between, default=0)
                rank = 2 if min([*one[3], *other[3], 99]) <= three_prime else min(wrong, 1)
                key = start, end, one[2]
                best[key] = min(best.get(key, (3, 0)), (rank, wrong))
        if best:
            break
    return best


@pytest.mark.parametrize("seed", range(14))
def test_products_equal_a_naive_search(seed, tmp_path):
    rng = random.Random(seed)
    region, records = random_dna(rng, 130), {}
    for number in range(8):
        copies = [
            diverged(rng, region, rng.choice([0, 0.03, 0.08])) for _ in range(rng.randint(1, 3))
        ]
        copies = [rng.choice([each, reverse_complement(each)]) for each in copies]
        text = rng.choice(["", "NN", "ACGT"]).join(copies) + random_dna(rng, rng.choice([0, 150]))
        origin = rng.choice([0, rng.randrange(len(text))])
        records[f"g{number // 2}#{number}"] = text[origin:] + text[:origin]
    records["g4#8"] = region  # So that no primer has a tail.
    forward = [
        region[5:22],
        region[1:12] + "RY" + region[14:24],
        region[8:15] + "N" + region[16:25],
    ]
    reverse = [reverse_complement(region[100:118]), reverse_complement(region[101:128])]
    assays = {
        "plain": (forward[:1], reverse[:1], []),
        "choices": (forward, reverse, [reverse_complement(region[50:66]), region[70:85]]),
        "swapped": (reverse, forward[:2], [region[22:40]]),
    }
    rules = {
        "mismatches": seed % 4,
        "three_prime": rng.choice([0, 5]),
        "max_length": rng.choice([113, 300]),
    }
    index, expected = index_of_kind(seed, records, tmp_path), []
    for name, assay in assays.items():
        for record, text in enumerate(records.values()):
            for (start, end, strand), (rank, wrong) in sorted(
                naive_products(text, assay, **rules).items()
            ):
                expected.append(
                    (
                        record,
                        start,
                        end,
                        name,
                        wrong,
                        strand,
                        ["perfect", "mismatch", "three-prime"][rank],
                    )
                )
    assert index.check_assays(assays, products=True, **rules).tolist() == expected
    for row in index.check_assays(assays, threads=2, **rules):
        own = [
            each for each in expected if (each[3], each[0] // 2) == (row["assay"], row["genome"])
        ]
        assert row["products"] == len(own)
        verdicts = [
            each for each in ("perfect", "mismatch", "three-prime") if each in {x[6] for x in own}
        ]
        assert row["verdict"] in (verdicts[:1] or ["mutated", "unread", "absent"])
        if own:
            wrong = sum(
                max(row[f"{role}_mismatches"], 0) for role in ("forward", "reverse", "probe")
            )
            assert (
                *row[["record", "start", "end", "assay"]],
                wrong,
                row["strand"],
                row["verdict"],
            ) in own


def planted(rng):
    """An assay, and for each change its contigs, its verdict and its reason."""
    text = random_dna(rng, 14_000)

    def edited(start, end, letters=""):
        return [text[:start] + letters + text[end:]]

    def masked(start, end):
        return edited(start, end, "N" * (end - start))

    risky = substituted(text, 7021)
    assay = text[7000:7022], reverse_complement(text[7300:7324]), text[7100:7125]
    return assay, {
        "same": ([text], "perfect", ""),
        "n-between": (masked(7130, 7290), "perfect", ""),
        "one": ([substituted(text, 7003)], "mismatch", ""),
        "probe-end": ([substituted(text, 7124)], "mismatch", ""),
        "forward-end": ([substituted(text, 7017)], "three-prime", ""),
        "reverse-end": ([substituted(text, 7304)], "three-prime", ""),
        "three": ([substituted(text, 7302, 7310, 7317)], "mutated", "reverse changed"),
        "outer": ([substituted(text, 7308, 7310, 7318, 7320, 7323)], "mismatch", ""),
        "outer-deletion": (edited(7320, 7323), "mismatch", ""),
        "origin": ([text[7200:] + text[:7200]], "perfect", "the product crosses the origin"),
        "origin-end": (
            [risky[7050:] + risky[:7050]],
            "three-prime",
            "the product crosses the origin",
        ),
        "origin-in-site": ([text[7110:] + text[:7110]], "unread", "probe unread"),
        "inverted": (
            edited(7250, 7400, reverse_complement(text[7250:7400])),
            "absent",
            "one primer's site is inverted",
        ),
        "probe": ([substituted(text, 7103, 7110, 7120)], "mutated", "probe changed"),
        "deletion": (edited(7009, 7012), "mutated", "forward changed"),
        "insertion": (edited(7311, 7311, "GATTACA"), "mutated", "reverse changed"),
        "site-gone": (edited(6960, 7060), "mutated", "forward deleted"),
        "all-gone": (
            edited(6500, 7900),
            "mutated",
            "forward deleted, reverse deleted, probe deleted",
        ),
        "too-long": (
            edited(7200, 7200, random_dna(rng, 5000)),
            "absent",
            "the product is 5,324 long",
        ),
        "both": (
            [masked(7300, 7310)[0].replace(text[7005:7015], text[7005:7008] + text[7012:7015])],
            "mutated",
            "forward changed, reverse unread",
        ),
        "single-n": (masked(7010, 7011), "unread", "forward unread"),
        "shifted-n": (
            [text[:6990] + text[6996:7020] + "NN" + text[7022:]],
            "unread",
            "forward unread",
        ),
        "short-run": (
            [text[:7018] + "N" * 90 + text[7108:7140] + text[7146:]],
            "unread",
            "forward unread, probe unread",
        ),
        "run": (masked(7250, 7600), "unread", "reverse unread"),
        "long-run": (
            masked(4500, 10_000),
            "unread",
            "forward unread, reverse unread, probe unread",
        ),
        "cut-start": ([text[7010:]], "unread", "forward unread"),
        "cut-end": ([text[:7200]], "unread", "reverse unread"),
        "cut-early": ([text[:4000]], "unread", "forward unread, reverse unread, probe unread"),
        "broken": ([text[:7200], text[7200:]], "unread", "a gap between the sites"),
        "broken-site": ([text[:7110], reverse_complement(text[7110:])], "unread", "probe unread"),
        "blank": (["N" * 5000 + "ACGT"], "unread", "forward unread, reverse unread, probe unread"),
        "other": ([random_dna(rng, 9000)], "absent", "region not found"),
        "no-island": (edited(3000, 11_000), "absent", "region not found"),
    }


@pytest.mark.parametrize("strand", [1, -1])
@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_planted_changes_get_their_verdicts(seed, strand, tmp_path):
    rng = random.Random(seed)
    assay, cases = planted(rng)
    unlike = substituted(cases["same"][0][0], *range(6995, 7000), *range(7324, 7329))
    tails = random_dna(rng, 28) + unlike[6995:7000], reverse_complement(unlike[7324:7329])
    tailed = tails[0] + assay[0], tails[1] + assay[1], assay[2]
    records = {
        f"{name}#{number}": contig if strand > 0 or name == "same" else reverse_complement(contig)
        for name, (contigs, _, _) in cases.items()
        for number, contig in enumerate(contigs)
    }
    index = index_of_kind(seed, records, tmp_path)
    expected = {name: case[1:] for name, case in cases.items()}
    for oligos in (assay, tailed):
        found = index.check_assays({"a": oligos})[["verdict", "reason"]].tolist()
        assert dict(zip(index.genomes, found, strict=True)) == expected
    (row,) = index.check_assays({"a": assay}, summary=True).tolist()
    assert row == ("a", 33, 21, 3, 4, 3, 7, 12, 4, 3 / 21, 10 / 21, 14 / 21)


def test_a_tail_may_reach_into_the_last_18_bases():
    text = random_dna(random.Random(0), 600)
    tail = substituted(text[70:100], *range(30))
    # A rare genome that matches one base of the tail does not make the others mismatch.
    index = Index.from_sequences([text, text, substituted(text, 99), text[100:]])
    found = index.check_assays({"a": (tail + text[100:117], reverse_complement(text[400:420]))})
    assert found[["verdict", "start"]].tolist() == [("perfect", 100)] * 3 + [("perfect", 0)]


def test_outer_differences_in_the_only_genome_are_no_tail():
    text = random_dna(random.Random(0), 600)
    assay = substituted(text[100:128], 1, 6), reverse_complement(text[400:420])
    (row,) = Index.from_sequences([text]).check_assays({"a": assay})
    assert (row["verdict"], row["start"], row["forward_mismatches"]) == ("mismatch", 100, 2)


def test_a_long_range_assay_has_its_product():
    rng = random.Random(0)
    text = random_dna(rng, 12_000)
    index = Index.from_sequences([text, text, text[:500] + random_dna(rng, 9000) + text[500:]])
    assays = {"a": (text[200:225], reverse_complement(text[9000:9025]))}
    assert index.check_assays(assays)[["verdict", "reason"]].tolist() == [
        ("perfect", "the product is 8,825 long"),
        ("perfect", "the product is 8,825 long"),
        ("absent", "the product is 17,825 long"),
    ]
    with pytest.warns(UserWarning, match="no product in any genome: the product is 8,825 long"):
        assert set(index.check_assays(assays, max_length=4000)["verdict"]) == {"absent"}


@pytest.mark.parametrize("strand", [1, -1])
def test_intact_sites_that_make_no_product(strand):
    text = random_dna(random.Random(0), 9000)
    forward, reverse, probe = text[200:222], reverse_complement(text[500:522]), text[700:725]
    flipped = reverse_complement(forward), reverse_complement(reverse)
    faults = {
        "the reverse primer is written on the forward strand": (forward, flipped[1]),
        "the forward primer is written on the reverse strand": (flipped[0], reverse),
        "the primers face away from each other": flipped,
        "the probe does not lie between the primers": (forward, reverse, probe),
        "the primers overlap": (forward, reverse_complement(text[210:232])),
    }
    index = Index.from_sequences([text if strand > 0 else reverse_complement(text)])
    with pytest.warns(UserWarning, match="no product in any genome: the"):
        found = index.check_assays(faults)
    assert found[["verdict", "reason"]].tolist() == [("absent", each) for each in faults]


def test_a_consensus_with_codes_in_its_sites_is_unread():
    rng = random.Random(0)
    text = random_dna(rng, 3000)
    coded = "".join("N" if at % 9 == 0 else each for at, each in enumerate(text))
    assay = text[200:224], reverse_complement(text[500:524])
    with pytest.warns(UserWarning, match="no product"):
        found = Index.from_sequences([coded, coded[1000:]]).check_assays({"a": assay})
    assert found["verdict"].tolist() == ["unread", "absent"]


def test_repeats_get_one_verdict_in_every_kind_of_index(tmp_path):
    rng = random.Random(0)
    unit, records = random_dna(rng, 1500), {}
    assay = unit[600:620], reverse_complement(unit[900:920])
    damaged = [
        substituted(unit, 605, 610, 615),
        unit[:590] + "N" * 40 + unit[630:],
        unit[:580] + unit[640:],
        unit[:610],
    ]
    for number in range(12):
        for contig, copy in enumerate(rng.sample(damaged, 3) if number else [unit]):
            records[f"g{number}#{contig}"] = rng.choice([copy, reverse_complement(copy)])
    answers = []
    for seed in range(len(KINDS)):
        (folder := tmp_path / str(seed)).mkdir()
        answers.append(index_of_kind(seed, records, folder).check_assays({"a": assay}).tolist())
    assert answers == [answers[0]] * len(KINDS)
    assert {row[2] for row in answers[0]} == {"perfect", "mutated", "unread"}


def test_reading_genomes_finds_the_flanks_that_the_index_does(monkeypatch):
    assay, cases = planted(random.Random(0))
    records = [each for contigs, _, _ in cases.values() for each in contigs]
    index = Index.from_sequences(records + list(map(reverse_complement, records)))
    answers = []
    for cost in (0, 10**9):
        monkeypatch.setattr(lookup, "_LETTERS_FOR_A_HIT", cost)
        answers.append(index.check_assays({"a": assay}).tolist())
    assert answers[0] == answers[1]


def test_sites_show_their_differences():
    text = random_dna(random.Random(0), 200)
    forward = "GATTACAGCTTGACCTGAAC"
    sites = [
        forward,
        forward,
        "GATTACAGCTTGACCTGATC",
        "GATTACAGGACCTGAAC",
        "GATTACAGCTAAATGACCTGAAC",
        "GATTACAGNTTGACCTGAAC",
    ]
    index = Index.from_sequences([text[:100] + site + text[100:] for site in sites])
    found = index.check_assays({"a": (forward, reverse_complement(text[170:190]))}, sites=True)
    assert found[["state", "differences", "mismatches", "three_prime", "genomes"]].tolist() == [
        ("hit", "." * 20, 0, 0, 2),
        ("changed", "........---.........", 3, 0, 1),
        ("hit", "..................T.", 1, 1, 1),
        ("changed", "..........aaa..........", 3, 0, 1),
        ("unread", "", -1, -1, 1),
        ("hit", "." * 20, 0, 0, 6),
    ]
    assert found["share"][0] == 2 / 5


@pytest.mark.parametrize(
    "case", ["three", "deletion", "probe", "single-n", "run", "cut-end", "site-gone", "other"]
)
def test_an_assay_with_no_product_anywhere(case):
    assay, cases = planted(random.Random(1))
    contigs, verdict, _ = cases[case]
    with pytest.warns(UserWarning, match="no product in any genome: (of its oligos only 'a_|none)"):
        assert Index.from_sequences(contigs).check_assays({"a": assay})["verdict"].tolist() == [
            verdict
        ]


def test_questions_that_cannot_be_answered():
    index, pair = Index.from_sequences(["ACGT" * 30]), ("ACGTACGTAC", "ACGTACGTAC")
    with pytest.raises(OptionError, match="too short for 3 mismatches"):
        index.check_assays({"a": pair}, mismatches=3)
    with pytest.raises(OptionError, match="too degenerate"):
        index.check_assays({"a": ("NNBDHVNBDHVNBDHVNNRY", pair[1])})
    with pytest.raises(OptionError, match="needs an index of dna"):
        Index.from_sequences(["MKV"], alphabet="protein").check_assays({"a": pair})
