"""A damaged index never reaches a kernel, and a failed save loses nothing."""

import os
import random
import resource
import signal
import struct
import subprocess
import sys

import pytest
from cases import random_case, random_patterns

from twolevel import Index, IndexFileError
from twolevel.storage import atomic_file, index_file


@pytest.fixture
def index():
    rng = random.Random(1)
    genome = bytes(rng.choices(b"ACGT", k=2000))
    return Index.from_sequences({"a": genome, "b": genome[:900] + b"NN" + genome[950:]})


@pytest.fixture
def saved(index, tmp_path):
    index.save(tmp_path / "i.tli")
    return tmp_path / "i.tli"


@pytest.fixture(params=["nameless", "named"])
def either_kind_of_partial_file(request, monkeypatch):
    if request.param == "named":
        monkeypatch.setattr(atomic_file, "_open_nameless", lambda folder: None)


def refusal(path, **options):
    with pytest.raises(IndexFileError) as caught:
        Index.load(path, **options)
    message = str(caught.value)
    assert message.startswith(f"{path}: ") and "\n" not in message
    return message


@pytest.mark.parametrize("seed", range(8))
def test_a_loaded_index_answers_as_the_reference_and_saves_the_same(seed, tmp_path):
    case = random_case(seed)
    case.index.save(tmp_path / "first")
    loaded = Index.load(tmp_path / "first", verify=seed % 2 == 0)
    for pattern in random_patterns(case, 10):
        assert loaded.locate(pattern).tolist() == case.reference.locate(pattern)
    assert [loaded.extract(name) for name in loaded.names] == case.reference.records
    assert loaded.stats() == case.index.stats()
    loaded.save(tmp_path / "second")
    assert (tmp_path / "second").read_bytes() == (tmp_path / "first").read_bytes()


def test_a_thousand_flips_and_cuts_are_all_refused(saved):
    whole, rng = saved.read_bytes(), random.Random(8)
    for trial in range(1000):
        # The header and the table are small, and get more than their share.
        at = rng.randrange(rng.choice([64, min(8000, len(whole)), len(whole), len(whole)]))
        flipped = bytes([whole[at] ^ 1 << rng.randrange(8)])
        kinds = [
            whole[:at] + flipped + whole[at + 1 :],
            whole[:at] + flipped + whole[at + 1 :],
            whole[:at],
            whole[:at] + whole[at + rng.randint(1, 64) :],
        ]
        damaged = saved.with_name(f"damaged{trial}")
        damaged.write_bytes(kinds[trial % 4])
        refusal(damaged)
        if trial % 4 >= 2:
            refusal(damaged, verify=False)
        damaged.unlink()


def test_every_bit_of_the_header_is_checked_even_when_trusted(saved):
    whole = saved.read_bytes()
    for bit in range(8 * index_file._HEADER.size):
        damaged = bytearray(whole)
        damaged[bit // 8] ^= 1 << bit % 8
        saved.write_bytes(damaged)
        refusal(saved, verify=False)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda whole: b"", "empty"),
        (lambda whole: b">a\nACGT\n", "not a twolevel index"),
        (lambda whole: whole.replace(b"\r\n", b"\n"), "not a twolevel index"),
        (lambda whole: whole[:20], "truncated"),
        (lambda whole: whole[:-1], "truncated"),
        (lambda whole: whole + b"\n", "damaged"),
        (lambda whole: whole[:-64] + bytes(range(64)), "fails its checksum"),
        (lambda whole: whole[:8] + struct.pack("<Q", 999) + whole[16:], "upgrade twolevel"),
    ],
)
def test_the_cause_is_named(saved, change, cause):
    saved.write_bytes(change(saved.read_bytes()))
    assert cause in refusal(saved).removeprefix(str(saved))


def test_what_is_not_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "No such file" in refusal(tmp_path / "absent")
    assert "regular file" in refusal(tmp_path)
    assert "regular file" in refusal(tmp_path / "pipe")


@pytest.mark.usefixtures("either_kind_of_partial_file")
def test_a_full_disk_leaves_the_old_index(index, saved):
    whole, limits = saved.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(IndexFileError, match="cannot write"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(whole) // 2, limits[1]))
        try:
            index.save(saved)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(saved.parent.iterdir()) == [saved] and saved.read_bytes() == whole


_KILLED_WHILE_SAVING = """
import signal, sys
from twolevel import Index
from twolevel.storage import index_file
pieces = index_file._pieces
def cut_short(contents):
    yield from list(pieces(contents))[:-9]
    signal.raise_signal(signal.SIGKILL)
index_file._pieces = cut_short
Index.load(sys.argv[1]).save(sys.argv[1])
"""


def test_a_kill_leaves_the_old_index(saved):
    whole = saved.read_bytes()
    result = subprocess.run([sys.executable, "-c", _KILLED_WHILE_SAVING, saved])
    assert result.returncode == -signal.SIGKILL and saved.read_bytes() == whole


@pytest.mark.usefixtures("either_kind_of_partial_file")
def test_saving_keeps_links_permissions_and_indexes_in_use(index, saved):
    in_use, link = Index.load(saved), saved.with_name("link")
    link.symlink_to(saved)
    saved.chmod(0o640)
    Index.from_sequences({"new": "GATTACA"}).save(link)
    assert link.is_symlink() and saved.stat().st_mode & 0o777 == 0o640
    assert Index.load(saved).names == ("new",)
    assert in_use.extract("b") == index.extract("b")
    assert sorted(saved.parent.iterdir()) == [saved, link]
