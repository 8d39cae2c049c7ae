"""Building a folder, resuming that, and what makes one refuse to open."""

import json
import random
import shutil

import pytest
from updates import build_folder

from twolevel import Index, IndexFileError, InputError, OptionError, backends
from twolevel.construction import merging, merging_origins
from twolevel.shards import engine, manifest, staging

_RNG = random.Random(5)
RECORDS = [(f"r{n}", "".join(_RNG.choices("ACGT", k=100))) for n in range(8)]


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def folder(tmp_path):
    build_folder(tmp_path / "shards", RECORDS, 250)
    return tmp_path / "shards"


@pytest.fixture
def shards(folder):
    return sorted(folder.glob("*.tli"))


@pytest.fixture
def small_blocks(monkeypatch):
    for module in (staging, merging_origins):
        monkeypatch.setattr(module, "CHUNK_BYTES", 64)


def test_shards_are_the_ordinary_indexes_of_their_genomes(small_blocks, folder, shards, tmp_path):
    assert set(files_of(folder)) == {"manifest.json", *(path.name for path in shards)}
    assert len(shards) == Index.load(folder).stats()["shards"] == 4
    for number, path in enumerate(shards):
        Index.from_sequences(RECORDS[2 * number : 2 * number + 2]).save(tmp_path / "fresh.tli")
        assert path.read_bytes() == (tmp_path / "fresh.tli").read_bytes()


def test_the_alphabet_is_settled_for_all_shards(tmp_path):
    build_folder(tmp_path, iter([("odd", "MKRVE"), *RECORDS]), 100)
    assert {Index.load(path).stats()["alphabet"] for path in tmp_path.glob("*.tli")} == {"dna"}


def test_a_protein_among_dna_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"record 'odd' has words or amino acids .*MKLVEE"):
        build_folder(tmp_path, iter([*RECORDS, ("odd", "MKLVEE")]), 100)


def test_a_shard_that_would_hold_no_symbol_joins_another(tmp_path):
    records = [("a", ""), ("b", "ACGT"), ("c", ""), ("d", "GGG"), ("e", "")]
    assert build_folder(tmp_path, records, 3).shards == 2
    shrunk = Index.load(tmp_path).without(["b"])
    assert (shrunk.names, shrunk.stats()["shards"]) == (("a", "c", "d", "e"), 1)


def test_a_stopped_build_does_not_open_and_resumes(folder, tmp_path, monkeypatch):
    build = merging.MergePlan.build

    def stopping(merge_plan, options):
        if "r4" in merge_plan.catalog.names:
            raise KeyboardInterrupt
        return build(merge_plan, options)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(merging.MergePlan, "build", stopping)
        build_folder(tmp_path / "again", RECORDS, 250)
    with pytest.raises(IndexFileError, match="unfinished; run the same command again"):
        Index.load(tmp_path / "again")
    assert build_folder(tmp_path / "again", RECORDS, 250) == (4, 2)
    assert files_of(tmp_path / "again") == files_of(folder)


def test_resuming_keeps_only_what_is_right(small_blocks, folder, shards):
    before = files_of(folder)
    shards[0].write_bytes(shards[0].read_bytes()[:-1] + b"?")
    shutil.copy(shards[2], shards[1])
    assert build_folder(folder, RECORDS, 250) == (4, 2)
    assert files_of(folder) == before

    changed = [*RECORDS[:-1], ("r7", RECORDS[-1][1][:-9] + "GATTACAGA")]
    assert build_folder(folder, changed, 250) == (4, 1)
    assert Index.load(folder).extract("r7", 91) == b"GATTACAGA"
    assert build_folder(folder, [("renamed", RECORDS[0][1]), *changed[1:]], 250) == (4, 1)
    assert build_folder(folder, changed, 250, modulus=9) == (4, 4)
    assert len(files_of(folder)) == 5


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "No such file"),
        (lambda path: path.write_bytes(path.read_bytes()[:-64]), "truncated"),
        (lambda path: path.write_bytes(path.read_bytes()[:-1] + b"?"), "fails its checksum"),
        (lambda path: Index.from_sequences(RECORDS[:2]).save(path), "not the index that"),
    ],
)
def test_a_bad_shard_is_named(folder, shards, spoil, message):
    spoil(shards[2])
    with pytest.raises(IndexFileError, match=f"{shards[2].name}: .*{message}"):
        Index.load(folder)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda fields: fields["shards"].pop(), "fails its checksum"),
        (lambda fields: fields.update(version=2), "upgrade twolevel"),
        (lambda fields: fields.update(version="1"), "damaged"),
        (lambda fields: fields.pop("format"), "not a twolevel manifest"),
        (lambda fields: fields.pop("shards"), "lacks 'shards'"),
        (lambda fields: fields["shards"][0].update(file="../a.tli"), "not a .tli file in its"),
        (lambda fields: fields["shards"][0].update(file="/tmp/a.tli"), "not a .tli file in its"),
    ],
)
def test_a_bad_manifest_is_named(folder, edit, message):
    fields = json.loads((folder / "manifest.json").read_text())
    edit(fields)
    (folder / "manifest.json").write_text(json.dumps(fields))
    with pytest.raises(IndexFileError, match=f"manifest.json: .*{message}"):
        Index.load(folder)


def test_a_manifest_must_hold_each_record_once(folder):
    whole = manifest.read_manifest(folder)
    for entries in (whole.shards[1:], whole.shards + whole.shards[:1], []):
        manifest.write_manifest(folder, manifest.Manifest(250, entries))
        with pytest.raises(IndexFileError, match="the manifest is damaged"):
            Index.load(folder)


def test_loading_follows_an_update_that_overtakes_it(folder, monkeypatch):
    stale = [manifest.read_manifest(folder)]
    before = Index.load(folder)
    before.without(["r0"]).save(folder)
    read = manifest.read_manifest
    monkeypatch.setattr(engine, "read_manifest", lambda path: stale.pop() if stale else read(path))
    assert Index.load(folder).names[0] == "r1"
    before.save(folder)
    assert Index.load(folder).extract("r0").decode() == RECORDS[0][1]


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json"])
def test_a_folder_of_other_files_is_left_alone(name, tmp_path):
    (tmp_path / name).write_text("{}")
    with pytest.raises(IndexFileError, match=name):
        build_folder(tmp_path, RECORDS, 250)
    assert files_of(tmp_path) == {name: b"{}"}


def test_a_refused_build_leaves_nothing(tmp_path):
    with pytest.raises(OptionError, match="over 1,000"):
        build_folder(tmp_path / "many", ["ACGT"] * 1001, 4)
    with pytest.raises(InputError, match="empty"):
        build_folder(tmp_path / "none", [""], 4)
    assert not files_of(tmp_path)


def test_shards_of_a_plug_in_that_has_been_edited_are_built_again(tmp_path, monkeypatch):
    monkeypatch.setattr(backends, "_registered", {})
    plugin = tmp_path / "edited_plugin.py"
    plugin.write_text("from twolevel.blocks import Csa\nclass Mine(Csa):\n    pass\n")
    name = backends.load_plugin(f"{plugin}:Mine")

    def built():
        return build_folder(tmp_path / "shards", RECORDS, 250, backend=name).built

    assert (built(), built()) == (4, 0)
    plugin.write_text(plugin.read_text() + "    LIMIT = 2\n")
    assert built() == 4
