"""Letters that no nucleotide is written with, in a collection of DNA."""

import numpy as np
import pytest

from twolevel import Index, InputError
from twolevel.cli import run
from twolevel.construction.census import WordFinder


def fasta(tmp_path, *sequences):
    (tmp_path / "in.fa").write_text("".join(f">r{n}\n{s}\n" for n, s in enumerate(sequences)))
    return tmp_path / "in.fa"


@pytest.mark.parametrize("odd", ["MKLVEEPF", "ACGTAC" * 5 + "seq" + "GGATCA" * 5])
def test_words_or_a_protein_among_dna_are_refused(tmp_path, odd):
    path = fasta(tmp_path, "GATTACA" * 50, odd, "TTAGGC" * 50)
    with pytest.raises(InputError, match=r"record 'r1' has words .*--alphabet dna"):
        Index.from_files(path)
    assert Index.from_files(path, alphabet="dna").count("GATTACA") == 50


def test_words_are_refused_when_adding(tmp_path, capsys):
    Index.from_sequences(["GATTACA"]).save(tmp_path / "old.tli")
    arguments = ["add", str(tmp_path / "old.tli"), str(fasta(tmp_path, "TTAGGC" * 50, "MKLVEE"))]
    assert run(arguments) != 0
    assert "record 'r1' has words" in capsys.readouterr().err
    assert run([*arguments, "--format", "fasta"]) == 0


def test_a_word_is_found_across_chunks():
    words = WordFinder()
    words.look_at(np.frombuffer(b"ACGTe", np.uint8), 0)
    assert words.place is None
    words.look_at(np.frombuffer(b"qACGT", np.uint8), 5)
    assert words.place == 5


@pytest.mark.filterwarnings("error")
def test_a_lone_stray_letter_is_an_unknown_base(tmp_path):
    index = Index.from_files(fasta(tmp_path, "GATTACA" * 9 + "E" + "GATTACA" * 9 + "Z"))
    assert index.stats()["unknown_symbols"] == 2
    assert index.extract(0, 62, 65) == b"ANG"
