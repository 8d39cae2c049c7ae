"""Planted mutations come back exactly. Proteins are checked by translating whole genes."""

import gzip
import itertools
import random
from collections import Counter

import numpy as np
import pytest
from genomes import index_of_kind, random_dna, random_frame, reverse_complement, substituted

from twolevel import Index, InputError, OptionError
from twolevel.cli import run
from twolevel.queries.align import phrases

pytestmark = pytest.mark.bounds

CODE = dict(
    zip(
        map("".join, itertools.product("ACGT", repeat=3)),
        "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLF",
        strict=True,
    )
)
# Each gene's strand and parts. The intron cuts a codon, and the slip reads a base twice.
GENES = {
    "plus": ("+", [(100, 700)]),
    "minus": ("-", [(800, 1400)]),
    "spliced": ("-", [(1500, 1750), (1850, 2200)]),
    "slipping": ("+", [(2300, 2600), (2599, 2899)]),
}


@pytest.fixture(autouse=True)
def walking_for_few_copies(monkeypatch):
    monkeypatch.setattr(phrases, "_FEWEST_COPIES", 0)


LENGTH = 3000


def positions_of(gene):
    strand, parts = GENES[gene]
    positions = [at for part in parts for at in range(*part)]
    return positions if strand == "+" else positions[::-1]


def codons_of(gene, letters):
    bases = "".join(letters[at] for at in positions_of(gene))
    bases = bases if GENES[gene][0] == "+" else reverse_complement(bases)[::-1]
    return [bases[at : at + 3] for at in range(0, len(bases), 3)]


def reference_and_annotation(rng, folder):
    letters, lines = list(random_dna(rng, LENGTH)), ["##gff-version 3"]
    for gene, (strand, parts) in GENES.items():
        frame = random_frame(rng, 200)
        frame = frame[:297] + "AACCGG" + frame[303:]
        frame = frame if strand == "+" else reverse_complement(frame)[::-1]
        for at, base in zip(positions_of(gene), frame, strict=True):
            letters[at] = base
        lines += [f"ref\t.\tCDS\t{a + 1}\t{b}\t.\t{strand}\t.\tID={gene}" for a, b in parts]
    (folder / "ref.gff3").write_text("\n".join(lines))
    return "".join(letters), folder / "ref.gff3"


def planted(rng, reference):
    """A genome's contigs, its rows for bases, and its letters in the reference's coordinates."""
    pieces, spelled, rows = list(reference), list(reference), []
    for start in rng.sample(range(60, LENGTH - 100, 120), rng.randint(0, 9)):
        start += rng.randrange(10)
        kind = rng.choice(["substitution"] * 3 + ["deletion", "insertion", "unread", "break"])
        size = rng.choice([1, 2, 3, 6, 20, 40])
        if kind == "substitution":
            for at in range(start, start + rng.choice([1, 1, 2])):
                pieces[at] = spelled[at] = substituted(reference[at], 0)
                rows.append((at + 1, kind, f"{reference[at]}{at + 1}{pieces[at]}"))
        elif kind == "insertion":
            letters = random_dna(rng, size)
            while reference[start - 1] == letters[-1]:
                start, letters = start - 1, letters[-1] + letters[:-1]
            pieces[start] = letters + pieces[start]
            rows.append((start, kind, f"{start}ins{letters}"))
        else:
            while kind == "deletion" and reference[start - 1] == reference[start + size - 1]:
                start -= 1
            name = f"{start + 1}-{start + size}" if size > 1 else f"{start + 1}"
            pieces[start : start + size] = ["N" * (kind == "unread")] * size
            spelled[start : start + size] = ("-" if kind == "deletion" else "N") * size
            pieces[start] += " " * (kind == "break")
            is_deletion = kind == "deletion"
            rows.append((start + 1, kind if is_deletion else "unread", name + "del" * is_deletion))
    contigs = [rng.choice([each, reverse_complement(each)]) for each in "".join(pieces).split()]
    return rng.sample(contigs, len(contigs)), sorted(rows), "".join(spelled)


def replaced_residues(reference, spelled):
    for gene in GENES:
        pairs = zip(codons_of(gene, reference), codons_of(gene, spelled), strict=True)
        for number, (old, new) in enumerate(pairs, 1):
            if CODE.get(new, CODE[old]) != CODE[old]:
                kind = "stop" if CODE[new] == "*" else "missense"
                yield kind, f"{gene}:{CODE[old]}{number}{CODE[new]}"


@pytest.mark.parametrize("seed", range(7))
def test_planted_mutations_come_back_in_every_table(seed, tmp_path, capfd):
    rng = random.Random(seed)
    reference, annotation = reference_and_annotation(rng, tmp_path)
    genomes = [planted(rng, reference) for _ in range(30)] * 2
    genomes.insert(7, ([random_dna(rng, 500)], [(1, "missing", f"1-{LENGTH}")], "N" * LENGTH))
    records = {
        f"g{number}#{at}": contigs[at]
        for at in range(10)
        for number, (contigs, _, _) in enumerate(genomes)
        if at < len(contigs)
    }
    index = index_of_kind(seed, records, tmp_path)
    options = {"annotation": annotation, "threads": 1 + seed % 2}
    found = index.mutations([reference], **options)
    by_genome = index.mutations([reference], by_genome=True, **options)
    assert found[["genome", "position"]].tolist() == sorted(found[["genome", "position"]].tolist())
    for number, (_, rows, spelled) in enumerate(genomes):
        own = found[found["genome"] == number][["position", "kind", "name"]].tolist()
        assert [row for row in own if ":" not in row[2]] == rows
        indels = [row[0] for row in rows if row[1] in ("insertion", "deletion")]
        named = [row[1:] for row in own if all(abs(row[0] - at) > 45 for at in indels)]
        assert sorted(row for row in named if ":" in row[1]) == sorted(
            replaced_residues(reference, spelled)
        )
        kinds = Counter(row[1] for row in rows)
        broken = [row[2].split(":")[0] for row in own if row[1] in ("stop", "frameshift")]
        assert by_genome[number].tolist() == (
            *(0, number, LENGTH - spelled.count("N")),
            *(kinds["substitution"], kinds["insertion"], kinds["deletion"]),
            ",".join(dict.fromkeys(broken)),
        )

    table = tmp_path / "kinds.csv"
    table.write_text("name,kind\n" + "".join(f"g{at},k{at % 2}\n" for at in range(len(genomes))))
    summary = index.mutations([reference], summary=True, metadata=table, group_by="kind", **options)
    changes = found[~np.isin(found["kind"], ["unread", "missing"])]
    counts = Counter(
        (f"k{genome % 2}", name) for genome, name in changes[["genome", "name"]].tolist()
    )
    assert len(summary) == 2 * len(set(changes["name"]))
    for _, group, position, _, name, count, read, share in summary.tolist():
        members = [spelled for _, _, spelled in genomes[int(group[1]) :: 2]]
        width = 3 if ":" in name else 1
        assert count == counts[group, name] and share == count / read
        if not name.startswith("spliced"):
            assert read == sum("N" not in each[position - 1 :][:width] for each in members)
    names = sorted(set(changes["name"]))
    assert index.mutations([reference], only=names, **options).tolist() == changes.tolist()

    index.save(tmp_path / "saved")
    (tmp_path / "ref.fa").write_text(f">ref\n{reference}\n")
    capfd.readouterr()
    assert (
        run(["mutations", str(tmp_path / "saved"), str(tmp_path / "ref.fa"), "--to", "fasta"]) == 0
    )
    expected = "".join(f">g{at}\n{spelled}\n" for at, (_, _, spelled) in enumerate(genomes))
    assert capfd.readouterr().out == expected


RNG = random.Random(0)
HEAD, TAIL, FLANK = random_frame(RNG, 50)[:-3], random_frame(RNG, 50)[3:], random_dna(RNG, 200)
MIDDLE = "GCTATACATGTCTCTTGGCAG"  # Codons 50 to 56: A I H V S W Q.
GENE = HEAD + MIDDLE + TAIL


def names_in(copy, reference=GENE, **options):
    index = Index.from_sequences([FLANK + copy + FLANK[::-1], reverse_complement(copy)])
    found = index.mutations({"x": reference}, **options)
    forward, reverse = (found["name"][found["genome"] == at].tolist() for at in range(2))
    assert forward == reverse
    return set(forward)


@pytest.mark.parametrize(
    ("middle", "names"),
    [
        ("GCTATCTCTTGGCAG", {"152-157del", "x:H52del", "x:V53del"}),
        ("GCTATACATGTCTCTTGGTAG", {"C166T", "x:Q56*"}),
        ("GCTATACATGTCTCTTGGCAA", {"G168A"}),
        ("GCTATACATGTCTCTAAGCAG", {"T163A", "G164A", "x:W55K"}),
        ("GCTATACATGTCTCTANGCAG", {"T163A", "164"}),
        ("GCTATACATGTCTCTGGCAG", {"162del", "x:S54fs"}),
        ("GCTATACATAGTCTCTTGGCAG", {"156insA", "x:V53fs"}),
        ("GCTATACATGAGCCAGAAGTCTCTTGGCAG", {"156insGAGCCAGAA", "x:52insEPE"}),
        ("GCTATACATTGAGTCTCTTGGCAG", {"156insTGA", "x:52ins*"}),
        ("GCTATNNNNNTTGGCAG", {"153-161"}),
        ("GCTATNNNNNNNNNNNNNNNNNTTGGCAG", {"153-161"}),
    ],
)
def test_names(middle, names):
    assert names_in(HEAD + middle + TAIL) == names


def test_the_very_ends_of_a_gene_are_compared():
    assert names_in("ATA" + GENE[3:-3] + "CAA") == {"G3A", "x:M1I", "T313C", "x:*105Q"}


def test_a_long_deletion_is_named_and_a_lost_end_is_missing():
    gene = random_dna(random.Random(1), 200) + "AC" + random_dna(RNG, 147) + "GT" + FLANK
    assert names_in(gene[:201] + gene[351:], gene) == {"202-351del"}
    index = Index.from_sequences([GENE[:200] + "N" * 40 + FLANK])
    assert index.mutations([GENE])[["kind", "name"]].tolist() == [
        ("unread", "201-240"),
        ("missing", "241-315"),
    ]


def test_each_position_is_read_from_the_best_alignment():
    relative = substituted(GENE, *range(10, 300, 40))
    assert names_in(relative + FLANK + substituted(GENE, 167)) == {"G168T", "x:Q56H"}


def test_the_nearest_are_among_the_well_read():
    copies = [substituted(GENE, 30, 60), GENE[:200], substituted(GENE, 30), FLANK, GENE[:-9], GENE]
    found = Index.from_sequences(copies).mutations([GENE], nearest=5)
    assert found[["genome", "substitutions"]].tolist() == [(5, 0), (4, 0), (2, 1), (0, 2)]


def test_a_name_that_no_genome_has_is_counted_too():
    index = Index.from_sequences([GENE, GENE[:160]])
    found = index.mutations({"x": GENE, "y": FLANK}, only="x:W55C", summary=True)
    assert found.tolist() == [(0, 163, "missense", "x:W55C", 0, 1, 0)]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("x:N55Y", "codon 55 of x is W"),
        ("S:N501Y", "the genes are x"),
        ("x:N501Y", "has 105 codons"),
        ("C1T", "position 1 is A"),
        ("A999T", "from 1 to 315"),
        ("163del", "it is 162del"),
        ("165insG", "it is 163insG"),
        ("N501", "names are like"),
    ],
)
def test_a_name_that_cannot_occur_is_an_error(name, reason):
    with pytest.raises(OptionError, match=reason):
        Index.from_sequences([GENE]).mutations({"x": GENE}, only=[name])


WHOLE = FLANK + GENE + FLANK[::-1]
SAVED = {
    "NCBI": "##gff-version 3\n##sequence-region NC_1.1 1 715\n"
    "NC_1.1\tRefSeq\tgene\t201\t515\t.\t+\t.\tID=gene-1;Name=x;gene=x\n"
    "NC_1.1\tRefSeq\tCDS\t201\t515\t.\t+\t0\tID=c1;Parent=gene-1;Name=YP_1;gene=x;protein_id=YP_1\n"
    "NC_1.1\tRefSeq\tCDS\t201\t500\t.\t+\t0\tID=c2;Parent=gene-1;Name=YP_2;gene=x;protein_id=YP_2\n"
    "NC_1.1\tRefSeq\tCDS\t1\t200\t.\t+\t0\tID=c3;pseudo=true\n###\n",
    "Prokka": "c1\tProdigal:002006\tCDS\t201\t515\t.\t+\t0\tID=P_1;Name=x;product=a%2C b\n"
    f"##FASTA\n>c1\n{WHOLE[:400]}\n{WHOLE[400:].lower()}\n",
    "Nextclade": "MN1\tGenBank\tCDS\t201\t515\t.\t+\t.\tName=x;gene=longer\n",
    "older Nextclade": ".\t.\tgene\t201\t515\t.\t+\t.\t gene_name=x\n",
    "Ensembl": "1\te\tgene\t1\t600\t.\t+\t.\tID=gene:G;Name=x\n"
    "1\te\tmRNA\t1\t600\t.\t+\t.\tID=transcript:T;Parent=gene:G\n"
    "1\te\tCDS\t301\t515\t.\t+\t2\tParent=transcript:T\n"
    "1\te\tCDS\t201\t300\t.\t+\t0\tParent=transcript:T\n",
}


@pytest.mark.parametrize("maker", SAVED)
def test_annotations_as_they_are_saved(maker, tmp_path):
    path, text = tmp_path / "a.gff3", SAVED[maker]
    untidy = "\ufeff" + text.replace("\n", "\r\n\r\n")
    for saved in (text.encode(), gzip.compress(untidy.encode()), text.encode("utf-16")):
        path.write_bytes(saved)
        assert names_in(substituted(WHOLE, 367), WHOLE, annotation=path) == {"G368T", "x:Q56H"}


def test_a_gene_across_the_origin(tmp_path):
    circle = GENE[100:] + FLANK + GENE[:100]
    path = tmp_path / "a.gff3"
    region = "c\t.\tregion\t1\t515\t.\t+\t.\tIs_circular=true\n"
    path.write_text(region + "c\t.\tCDS\t416\t730\t.\t+\t0\tName=x\n")
    found = Index.from_sequences([substituted(circle, 67)]).mutations([circle], annotation=path)
    assert found["name"].tolist() == ["x:Q56H", "G68T"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c\t.\tCDS\t201\t815\t.\t+\t0\tName=x", "line 1: x does not fit .* ends at 815"),
        ("\nc\t.\tCDS\t201\t514\t.\t+\t0\tName=x", "line 2: .* not whole codons"),
        ("c\t.\tCDS\t201\t518\t.\t+\t0\tName=x", "codon 105, at 513, is a stop"),
        ("c\t.\tCDS\t201\t515\t.\t.\t0\tName=x", "needs one strand"),
        ("c\t.\tCDS\t201\t515\t.\t+\t0\ttransl_table=99", "code 99 is not known"),
        (SAVED["NCBI"].replace("1 715", "1 716"), "has 716 bases, and not 715"),
        (SAVED["Prokka"].replace(MIDDLE, MIDDLE[::-1]), "differs at 349"),
        (SAVED["Nextclade"] + SAVED["Nextclade"].replace("MN1", "MN2"), "no reference has"),
        ("LOCUS       NC_1   715 bp", "line 1: this is not GFF3"),
        ("##gff-version 3\n", "has no CDS"),
    ],
)
def test_an_annotation_that_does_not_fit_says_where(text, message, tmp_path):
    (tmp_path / "a.gff3").write_text(text)
    with pytest.raises(InputError, match=message):
        Index.from_sequences([WHOLE]).mutations([WHOLE], annotation=tmp_path / "a.gff3")
