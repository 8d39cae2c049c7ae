"""Products against a naive search, and the verdict for every kind of planted change."""

import random

import pytest
from genomes import diverged, index_of_kind, random_dna, reverse_complement, substituted

from twolevel import Index, OptionError

pytestmark = pytest.mark.bounds

CODES = {"R": "AG", "Y": "CT", "N": "ACGT"}


def naive_hits(text, oligos, mismatches):
    """Start, end, strand, and the places in the oligo that differ."""
    for oligo in oligos:
        for start in range(len(text) - len(oligo) + 1):
            site = text[start : start + len(oligo)]
            for strand, letters in ((1, site), (-1, reverse_complement(site))):
                pairs = enumerate(zip(letters, oligo, strict=True))
                wrong = [len(oligo) - at for at, (a, b) in pairs if a not in CODES.get(b, b)]
                if len(wrong) <= mismatches and "N" not in site:
                    yield start, start + len(oligo), strand, wrong


def naive_products(text, assay, mismatches, three_prime, max_length):
    forward, reverse, probes = (list(naive_hits(text, each, mismatches)) for each in assay)
    best = {}
    for one, other in ((one, other) for one in forward for other in reverse if one[2] != other[2]):
        left, right = (one, other) if one[2] > 0 else (other, one)
        between = [len(each[3]) for each in probes if left[1] <= each[0] and each[1] <= right[0]]
        if left[1] <= right[0] and right[1] - left[0] <= max_length and (between or not assay[2]):
            wrong = len(one[3] + other[3]) + min(between, default=0)
            rank = 2 if min([*one[3], *other[3], 99]) <= three_prime else min(wrong, 1)
            key = left[0], right[1], one[2]
            best[key] = min(best.get(key, (3, 0)), (rank, wrong))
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
        records[f"g{number // 2}#{number}"] = rng.choice(["", "NN", "ACGT"]).join(copies)
    forward = [
        region[5:22],
        region[5:12] + "RY" + region[14:24],
        region[8:15] + "N" + region[16:25],
    ]
    reverse = [reverse_complement(region[100:118]), reverse_complement(region[101:118])]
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

    assay = text[7000:7022], reverse_complement(text[7300:7324]), text[7100:7125]
    return assay, {
        "same": ([text], "perfect", ""),
        "n-between": (masked(7130, 7290), "perfect", ""),
        "one": ([substituted(text, 7003)], "mismatch", ""),
        "probe-end": ([substituted(text, 7124)], "mismatch", ""),
        "forward-end": ([substituted(text, 7017)], "three-prime", ""),
        "reverse-end": ([substituted(text, 7304)], "three-prime", ""),
        "three": ([substituted(text, 7302, 7310, 7320)], "mutated", "reverse changed"),
        "probe": ([substituted(text, 7103, 7110, 7120)], "mutated", "probe changed"),
        "deletion": (edited(7009, 7012), "mutated", "forward changed"),
        "insertion": (edited(7311, 7311, "GATTACA"), "mutated", "reverse changed"),
        "site-gone": (edited(6960, 7060), "mutated", "forward deleted"),
        "all-gone": (
            edited(6500, 7900),
            "mutated",
            "forward deleted, reverse deleted, probe deleted",
        ),
        "too-long": (edited(7200, 7200, random_dna(rng, 5000)), "mutated", "sites out of place"),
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
@pytest.mark.parametrize("seed", range(7))
def test_planted_changes_get_their_verdicts(seed, strand, tmp_path):
    assay, cases = planted(random.Random(seed))
    records = {
        f"{name}#{number}": contig if strand > 0 or name == "same" else reverse_complement(contig)
        for name, (contigs, _, _) in cases.items()
        for number, contig in enumerate(contigs)
    }
    index = index_of_kind(seed, records, tmp_path)
    found = index.check_assays({"a": assay})
    assert dict(zip(index.genomes, found[["verdict", "reason"]].tolist(), strict=True)) == {
        name: case[1:] for name, case in cases.items()
    }
    (row,) = index.check_assays({"a": assay}, summary=True).tolist()
    assert row == ("a", 26, 16, 2, 2, 2, 8, 10, 2, 2 / 16, 6 / 16, 12 / 16)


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
    with pytest.raises(OptionError, match="needs an index of dna"):
        Index.from_sequences(["MKV"], alphabet="protein").check_assays({"a": pair})
