import os
import struct

import pytest

from twolevel.storage.atomic_file import check_replaceable, replacing

ACCESS, DEFAULT = "system.posix_acl_access", "system.posix_acl_default"
# Linux's form of user::rw- user:4321:r-- group::--- mask::r-- other::---.
_ENTRIES = [(1, 6, -1), (2, 4, 4321), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
ACL = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in _ENTRIES)


@pytest.fixture
def old(tmp_path):
    (tmp_path / "index").write_bytes(b"old")
    return tmp_path / "index"


def replace(path):
    with replacing(path) as file:
        file.write(b"new")
    assert path.read_bytes() == b"new"


def set_acl(path, name):
    try:
        os.setxattr(path, name, ACL)
    except (AttributeError, OSError):
        pytest.skip("this file system has no POSIX ACLs")


def give_to_another_group(path):
    for group in {4321, *os.getgroups()} - {path.stat().st_gid}:
        try:
            os.chown(path, -1, group)
            return group
        except OSError:
            continue
    pytest.skip("this user has one group")


def test_the_group_is_kept(old):
    group = give_to_another_group(old)
    old.chmod(0o640)
    replace(old)
    assert (old.stat().st_gid, old.stat().st_mode & 0o777) == (group, 0o640)


def test_a_group_that_cannot_be_kept_is_reported(old, monkeypatch):
    def refuse(*arguments):
        raise PermissionError

    give_to_another_group(old)
    monkeypatch.setattr(os, "chown", refuse)
    with pytest.warns(match="cannot keep its group"):
        replace(old)


def test_the_acl_is_kept(old):
    set_acl(old, ACCESS)
    replace(old)
    assert os.getxattr(old, ACCESS) == ACL


def test_only_a_new_file_gets_its_folders_acl(old):
    set_acl(old.parent, DEFAULT)
    replace(old)
    replace(old.with_name("other"))
    assert ACCESS not in os.listxattr(old) and ACCESS in os.listxattr(old.with_name("other"))


def test_the_folder_is_synced_after_the_rename(old, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd), old.read_bytes())))
    replace(old)
    assert [(status.st_ino, content) for status, content in synced] == [
        (old.stat().st_ino, b"old"),
        (old.parent.stat().st_ino, b"new"),
    ]


def test_a_sticky_folder_is_found_before_the_work(old, monkeypatch):
    old.parent.chmod(0o1777)
    check_replaceable(old)
    monkeypatch.setattr(os, "geteuid", lambda: old.stat().st_uid + 1)
    check_replaceable(old.with_name("other"))
    with pytest.raises(OSError, match="sticky"):
        check_replaceable(old)
    old.parent.chmod(0o777)
    check_replaceable(old)
