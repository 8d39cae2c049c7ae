"""Random DNA, changes to it, and every kind of index that a job must work on."""

from twolevel import Index
from twolevel.cli import run

KINDS = [
    {},
    {"both_strands": False},
    {"modulus": 7, "window": 4},
    {"both_strands": False, "samples": "dense", "modulus": 20},
    {"phrases": "fingerprint"},
    "shards --one-strand",
    "shards",
]


def random_dna(rng, length):
    return "".join(rng.choices("ACGT", k=length))


def reverse_complement(text):
    return text.translate(str.maketrans("ACGTRYKM", "TGCAYRMK"))[::-1]


def substituted(text, *places):
    letters = list(text)
    for at in places:
        letters[at] = "CGTA"["ACGT".index(letters[at])]
    return "".join(letters)


def diverged(rng, text, share, indels=0.2):
    letters = []
    for letter in text:
        if rng.random() >= share:
            letters.append(letter)
        elif rng.random() >= indels:
            letters.append(rng.choice("ACGT".replace(letter, "")))
        elif rng.random() < 0.5:
            letters.append(letter + random_dna(rng, rng.randint(1, 2)))
    return "".join(letters)


def index_of_kind(seed, records, folder):
    """`records` are named GENOME#CONTIG, or GENOME alone."""
    kind = KINDS[seed % len(KINDS)]
    genomes = "pansn" if any("#" in name for name in records) else "records"
    if isinstance(kind, dict):
        return Index.from_sequences(records, alphabet="dna", genomes=genomes, **kind)
    source, path = folder / "genomes.fa", folder / "shards"
    source.write_text("".join(f">{name}\n{each}\n" for name, each in records.items()))
    size = sum(map(len, records.values())) // 3 + 1
    options = (
        f"-q --alphabet dna --genomes {genomes} --shard-size {size}".split() + kind.split()[1:]
    )
    assert run(["build", str(source), "-o", str(path), *options]) == 0
    return Index.load(path)


def random_frame(rng, codons):
    """A reading frame of so many codons, with its start and its stop."""
    sense = [a + b + c for a in "ACGT" for b in "ACGT" for c in "ACGT"]
    sense = [each for each in sense if each not in ("TAA", "TAG", "TGA")]
    return "ATG" + "".join(rng.choices(sense, k=codons - 2)) + "TAA"
