"""The choice of alphabet, warnings, and refusals of a build."""

import itertools
import os
import signal
import threading

import pytest

from twolevel import Index, InputError, OptionError, ResourceError
from twolevel.construction import reading
from twolevel.runtime import resources


def fasta(tmp_path, *sequences, name="in.fa"):
    (tmp_path / name).write_text("".join(f">r{n} x\n{s}\n" for n, s in enumerate(sequences)))
    return tmp_path / name


@pytest.mark.parametrize(
    ("sequence", "from_file", "from_memory"),
    [
        ("ACGTUNacgR", "dna", "dna"),
        ("ACGTUNacRR", "protein", "bytes"),
        ("MKLV*", "protein", "bytes"),
    ],
)
def test_auto_alphabet(tmp_path, sequence, from_file, from_memory):
    assert Index.from_files(fasta(tmp_path, sequence)).stats()["alphabet"] == from_file
    assert Index.from_sequences([sequence]).stats()["alphabet"] == from_memory


def test_auto_goes_by_the_whole_collection(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "GUESS_LETTERS", 8)
    sequences = ["ACGTACGTAC", "MKLVMKLVMK"]
    assert Index.from_files(fasta(tmp_path, *sequences)).count("klvm") == 2
    assert Index.from_sequences(["RRRRRRRR", "acgt" * 50]).count("ACGTA") == 2 * 49
    with pytest.raises(InputError, match=r"starts like dna but is bytes.*--alphabet"):
        Index.from_sequences(iter(sequences))


def test_several_files_keep_their_order(tmp_path):
    (tmp_path / "list").write_text("GGGG\nTTTT\n")
    index = Index.from_files([fasta(tmp_path, "ACGT", "", "NN"), tmp_path / "list"])
    assert index.names == ("r0", "r1", "r2", "seq4", "seq5")
    assert index.lengths.tolist() == [4, 0, 2, 4, 4]


def test_repeated_names_are_kept_with_one_warning():
    with pytest.warns(UserWarning, match="'a' occurs more than once") as heard:
        index = Index.from_sequences([("a", "AC"), ("b", "C"), ("a", "G"), ("b", "T")])
    assert (len(heard), heard[0].filename, index.names) == (1, __file__, ("a", "b", "a", "b"))


def test_gaps_are_left_out_unless_they_are_kept():
    aligned = ["AC--GT", "--", "-ACGT-"]
    kept = Index.from_sequences(aligned, both_strands=False, drop_gaps=False)
    assert kept.locate("ACGT").tolist() == [(2, 1, 1)]
    index = Index.from_sequences(aligned, both_strands=False)
    assert index.locate("ACGT").tolist() == [(0, 0, 1), (2, 0, 1)]
    assert index.lengths.tolist() == [4, 0, 4]


@pytest.mark.parametrize(
    ("sequences", "message"),
    [
        ([], "empty"),
        ([""], "empty"),
        ("ACGT", "in a list"),
        (7, "collection of sequences"),
        ([7], "text or bytes-like"),
        ({"a\tb": "A"}, "printable"),
        ({1: "A"}, "printable"),
    ],
)
def test_bad_sequences(sequences, message):
    with pytest.raises(InputError, match=message):
        Index.from_sequences(sequences)


def test_missing_and_empty_files(tmp_path):
    (tmp_path / "empty").touch()
    with pytest.raises(InputError, match="absent: No such file"):
        Index.from_files([fasta(tmp_path, "ACGT"), tmp_path / "absent"])
    with pytest.warns(UserWarning, match="empty: no sequence"):
        assert Index.from_files([fasta(tmp_path, "ACGT"), tmp_path / "empty"]).names == ("r0",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backend": "rlcsb"}, "rlcsb"),
        ({"alphabet": "rna"}, "one of auto"),
        ({"phrases": "hash"}, "one of exact"),
        ({"window": 0}, "from 1 to 64"),
        ({"window": 2.5}, "integer"),
        ({"modulus": 2**20}, "from 1 to 65536"),
        ({"threads": 0}, "at least 1"),
        ({"triggers": []}, "one or more"),
        ({"triggers": "ACG"}, "not one string"),
        ({"triggers": ["AC", "G"]}, "one length"),
        ({"triggers": ["AN"]}, "only A, C, G, T"),
        ({"triggers": ["AC"], "modulus": 4}, "leave out"),
        ({"both_strands": True, "alphabet": "protein"}, "needs dna"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(OptionError, match=message):
        Index.from_sequences(["ACGT"], **options)


def test_a_build_that_cannot_fit_says_how_much_and_what_lowers_it(monkeypatch):
    assert resources.available_memory() > 10**7
    monkeypatch.setattr(resources, "available_memory", lambda: 10**7)
    with pytest.raises(ResourceError, match=r"about 1\d\d MB more memory, but 10 MB.*--modulus"):
        Index.from_sequences(["A" * 5_000_000])


def test_records_and_names_are_budgeted_while_they_are_read(monkeypatch):
    monkeypatch.setattr(resources, "available_memory", lambda: 10**7)
    endless = (("n" * 10_000, "ACGT" * 100) for _ in itertools.count())
    with pytest.raises(ResourceError, match=r"listing the records and their names .* fewer"):
        Index.from_sequences(endless, alphabet="dna")


def test_ctrl_c_does_not_wait_for_the_work():
    released = threading.Event()

    def work():
        os.kill(os.getpid(), signal.SIGINT)
        released.wait()

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            resources.interruptibly(work)
    finally:
        released.set()
        signal.signal(signal.SIGINT, handler)


def test_progress_is_shown_only_when_asked(capsys):
    Index.from_sequences(["ACGT"])
    assert capsys.readouterr() == ("", "")
    Index.from_sequences(["ACGT"], progress=True)
    assert "parsing" in capsys.readouterr().err
