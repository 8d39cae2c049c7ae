import random
from pathlib import Path

from indexes.jit import cache, kernels

LINES = [
    "build genomes.fa reads.fa -o i.tli --both-strands --modulus 20 -t 2 -q",
    "build genomes.fa -o other.tli --alphabet bytes -q",
    "count i.tli many.txt -t 2",
    "count other.tli -p ACGT",
    "locate i.tli many.txt --no-sort",
    "locate g.tli many.txt -e 1",
    "variants i.tli many.txt -m 3",
    "genomes i.tli many.txt --absent",
    "mem i.tli reads.fa -l 20 -p 3",
    "mem other.tli reads.fa -l 200",
    "extract i.tli chr1:5-900",
    "remove i.tli chr1 -q",
]


def test_no_later_command_needs_another_kernel(command, folder, sample, monkeypatch):
    def files_needed(*lines):
        for kernel in kernels._by_name.values():
            monkeypatch.setattr(kernel, "_entry_points", {})
        monkeypatch.setattr(kernels, "linked", {})
        results = [command(*line.split()) for line in lines]
        assert [result.err for result in results if result.status] == []
        return set(kernels.linked), results[0]

    genome = sample.records["chr1"]
    starts = random.Random(1).choices(range(1000), k=300)
    Path("many.txt").write_bytes(b"\n".join(genome[at : at + 20 + at % 99] for at in starts))
    before = set(folder.iterdir())

    compiled, (_, out, err) = files_needed("compile --backend fast-rlcsa")
    assert out == "" and err[0].startswith("twolevel: [1/") and str(cache.cache_folder()) in err[-1]
    assert all(line.startswith("twolevel: [") for line in err[:-1])
    assert set(folder.iterdir()) == before
    assert all(map(cache.load, compiled))
    needed, _ = files_needed(*LINES)
    assert needed and needed <= compiled


def test_it_refuses_to_compile_in_vain(command, monkeypatch):
    assert "no backend 'fm'" in command("compile", "--backend", "fm").err[0]
    monkeypatch.setattr(cache, "cache_folder", lambda: None)
    status, _, (message,) = command("compile")
    assert status == 1 and "TWOLEVEL_CACHE" in message
