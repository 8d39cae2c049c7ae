"""Writers that meet, disks that fill and shards that are damaged."""

import errno
import fcntl
import os
import threading
from pathlib import Path

import pytest

from twolevel import Index
from twolevel.runtime import resources
from twolevel.storage import index_file
from twolevel.storage.atomic_file import locked

RECORDS = {f"g{number}": "ACGT"[number % 4] * 5 + "GATTACA" * number for number in range(1, 7)}


@pytest.fixture(autouse=True)
def shards(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records = [f">{name}\n{sequence}\n" for name, sequence in RECORDS.items()]
    for name, some in [("all", records), ("first", records[:4]), ("later", records[4:])]:
        Path(f"{name}.fa").write_text("".join(some))
    assert command("build", "first.fa", "-o", "shards", "--shard-size", 50).status == 0
    assert command("build", "first.fa", "-o", "one.tli").status == 0


def test_saving_waits_for_an_update():
    new = Index.from_sequences({"new": "ACGT"})
    saving = threading.Thread(target=new.save, args=["one.tli"])
    with locked("one.tli", print):
        saving.start()
        saving.join(0.5)
        assert saving.is_alive()
        Index.from_sequences({"updated": "ACGT"}).save("one.tli")
    saving.join()
    assert Index.load("one.tli").names == ("new",)


@pytest.mark.parametrize("output", [["one.tli"], ["shards", "--shard-size", 50]])
def test_build_refuses_to_replace_genomes_that_its_input_lacks(command, output):
    assert command("build", "all.fa", "-q", "-o", *output).err == []
    (error,) = command("build", "first.fa", "-q", "-o", *output).err
    assert "2 genomes that the input lacks, such as 'g5'" in error
    assert Index.load(output[0]).names == tuple(RECORDS)


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_bytes(b"?" * 99)])
def test_a_repair_keeps_the_healthy_shards(command, harm):
    command("add", "shards", "later.fa")
    first, *healthy = sorted(Path("shards").glob("*.tli"))
    lost = Index.load(first).names
    harm(first)
    assert "remove --lost" in command("count", "shards", "-p", "A").err[0]
    assert first.name in command("remove", "shards", "--lost").err[0]
    assert sorted(Path("shards").glob("*.tli")) == healthy
    assert Index.load("shards").names == tuple(name for name in RECORDS if name not in lost)
    assert command("add", "shards", "all.fa", "--existing", "skip", "-q").err == []
    index = Index.load("shards")
    assert {name: index.extract(name).decode() for name in index.names} == RECORDS


def test_a_shard_of_a_newer_format_is_not_taken_for_lost(command, monkeypatch):
    before = sorted(os.listdir("shards"))
    monkeypatch.setattr(index_file, "FORMAT_VERSION", 1)
    assert "upgrade" in command("remove", "shards", "--lost").err[0]
    assert sorted(os.listdir("shards")) == before


def test_a_full_disk_leaves_the_folder_as_it_was(command, monkeypatch):
    def pieces(data, real=index_file._pieces):
        if data.catalog.names == ("g6",):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(data)

    before = sorted(os.listdir("shards"))
    monkeypatch.setattr(index_file, "_pieces", pieces)
    (error,) = command("add", "shards", "later.fa").err
    assert error == "twolevel: error: shards: cannot write: No space left on device"
    assert sorted(os.listdir("shards")) == before


def test_updates_work_on_a_file_system_without_flock(command, monkeypatch):
    def flock(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", flock)
    for path in ("one.tli", "shards"):
        assert command("add", path, "later.fa").status == 0
        assert Index.load(path).names == tuple(RECORDS)
    assert not list(Path().rglob(".*"))


def test_an_update_short_of_memory_offers_no_option_of_build(command, monkeypatch):
    monkeypatch.setattr(resources, "_NEGLIGIBLE_BYTES", 0)
    monkeypatch.setattr(resources, "available_memory", lambda: 0)
    (error,) = command("add", "one.tli", "later.fa").err
    assert "more memory" in error and "--" not in error and "keeps the index's options" in error
