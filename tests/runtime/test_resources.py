import random

import pytest

from twolevel import Index, ResourceError
from twolevel.runtime import resources

MB = 10**6
V1, V2 = "5:cpu,cpuacct:/other\n4:memory:/job/step\n0::/\n", "0::/job/step\n"
V1_UNLIMITED = (2**63 - 4096) // MB


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    """Writes mock files, from megabytes, and returns the megabytes that are then free."""
    monkeypatch.setattr(resources, "_CGROUP", tmp_path)
    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "cgroup")

    def free(membership, files):
        (tmp_path / "cgroup").write_text(membership)
        for name, content in files.items():
            if isinstance(content, dict):
                content = "\n".join(f"{key} {value * MB}" for key, value in content.items())
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content * MB if type(content) is int else content}\n")
        return resources.available_memory() / MB

    return free


def v1(group, limit, usage, **stat):
    names = ("limit_in_bytes", "usage_in_bytes", "stat")
    return {
        f"memory/{group}/memory.{n}": each
        for n, each in zip(names, (limit, usage, stat), strict=True)
    }


def v2(group, limit, usage, **stat):
    names = ("max", "current", "stat")
    return {
        f"{group}/memory.{n}": each for n, each in zip(names, (limit, usage, stat), strict=True)
    }


CASES = {
    "v2, other processes": (V2, v2("job/step", 1000, 932, anon=932), 68),
    "v1, other processes": (V1, v1("job/step", 1000, 932, total_rss=932), 68),
    "v2, a loaded index": (V2, v2("job/step", 400, 390, active_file=200, inactive_file=100), 310),
    "v1, a loaded index": (
        V1,
        v1("job/step", 400, 390, active_file=1, total_active_file=200, total_inactive_file=100),
        310,
    ),
    "v2, tmpfs stays": (V2, v2("job/step", 400, 390, file=350, shmem=300, inactive_file=50), 60),
    "v1, tmpfs stays": (V1, v1("job/step", 400, 390, total_cache=350, total_active_file=50), 60),
    "v2, a sibling step": (V2, v2("job/step", "max", 30) | v2("job", 500, 450), 50),
    "v1, a sibling step": (V1, v1("job/step", V1_UNLIMITED, 30) | v1("job", 500, 450), 50),
    "v2, the tighter level": (V2, v2("job/step", 100, 80) | v2("job", 500, 450), 20),
    "v2, a container": ("0::/\n", v2(".", 300, 100), 200),
    "v1, a container": (V1, v1(".", V1_UNLIMITED, 100, hierarchical_memory_limit=300), 200),
    "v2, over the limit": (V2, v2("job/step", 100, 120), 0),
}


@pytest.mark.parametrize("case", CASES)
def test_what_a_cgroup_leaves(case, cgroups):
    membership, files, free = CASES[case]
    assert cgroups(membership, files) == free


def test_our_own_pages_count_if_the_groups_use_is_hidden(cgroups):
    assert cgroups(V2, {"job/memory.max": 300}) < 290


def test_a_need_is_refused_only_if_it_does_not_fit(cgroups):
    cgroups(V2, v2("job", 1000, 900))
    resources.require_memory(100 * MB, "sorting", "use less")
    with pytest.raises(ResourceError, match=r"sorting needs about 101 MB .* 100 MB is free; use"):
        resources.require_memory(101 * MB, "sorting", "use less")


def test_the_budget_follows_the_number_of_short_records(monkeypatch):
    """2 million of them took about 240 MB to merge, and 100 MB to list the parse's runs."""
    rng, needs = random.Random(0), {}
    genome = "".join(rng.choices("ACGT", k=500))
    records = [genome[start : start + 20] for start in rng.choices(range(480), k=20_000)]
    monkeypatch.setattr(resources, "need_listeners", [needs.setdefault])
    Index.from_sequences(records, mems=False, both_strands=False)
    assert 100 < needs["sorting the dictionary"] / len(records) < 160
    assert 40 < needs["listing the parse's runs"] / len(records) < 80
