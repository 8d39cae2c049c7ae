"""The wheel, installed outside the checkout. It reuses the kernels of an editable install."""

import os
import random
import re
import subprocess
import sys
from pathlib import Path

import naive
import pytest

from experiments.data.example import write_example
from twolevel import Index

CHECKOUT = Path(__file__).parents[2]
PACKAGES = ["experiments", "indexes", "parsing", "twolevel"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-compile"]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", *offline]
    environment = {key: value for key, value in os.environ.items() if key != "TWOLEVEL_WHEEL_CPUS"}
    subprocess.run([*pip, "--target", folder, CHECKOUT], check=True, env=environment)
    return folder


@pytest.fixture
def call(site, tmp_path):
    """Runs a program in a folder whose subfolders have our packages' names."""
    for name in PACKAGES:
        (tmp_path / name).mkdir()
        (tmp_path / name / "notes.py").touch()

    def output(*arguments, **variables):
        settings = {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1"}
        environment = os.environ | settings | variables
        return subprocess.check_output(arguments, cwd=tmp_path, env=environment, text=True)

    return output


def files_in(folder):
    found = (path for name in PACKAGES for path in (folder / name).rglob("*") if path.is_file())
    return {
        path.relative_to(folder)
        for path in found
        if not {"__pycache__", "prebuilt"} & {*path.parts}
    }


def test_the_wheel_holds_every_file_and_type_information(site):
    assert files_in(site) == files_in(CHECKOUT)
    assert all((site / name / "py.typed").exists() for name in PACKAGES)


def test_the_library_ignores_the_users_folders_and_stays_light(site, call):
    script = "import sys, twolevel, indexes; twolevel.Index; print(indexes.__file__, *sys.modules)"
    printed = call(sys.executable, "-c", script)
    assert printed.startswith(str(site))
    loaded = printed.split()
    assert not {"click", "tqdm", "matplotlib", "dask", "experiments"} & set(loaded)


def test_the_wheel_is_tagged_for_its_machine_code(site):
    (description,) = site.glob("twolevel-*.dist-info/WHEEL")
    platform = "manylinux_2_17_" if sys.platform == "linux" else "(?!any)"
    assert re.search(rf"Tag: cp3\d+-cp3\d+-{platform}", description.read_text())


def test_no_job_compiles_or_imports_numba(call, tmp_path):
    lines = [
        "build genomes.fa -o g.tli -q",
        *(f"{name} g.tli genes.fa" for name in ("count", "locate -e 2", "mem", "align --to sam")),
        "genomes g.tli assays.csv --summary -m 2",
        "assay g.tli assays.csv --summary --report r.html --metadata metadata.tsv --group-by date",
        "classify g.tli reads_1.fq reads_2.fq --metadata metadata.tsv --group-by lineage",
        "filter g.tli reads_1.fq --drop -o clean.fq.gz",
        "remove g.tli sample1 -q",
    ]
    write_example(tmp_path)
    script = f"""
import sys
from twolevel.cli import run
assert not any(run(line.split()) for line in {lines})
print("numba" in sys.modules)"""
    cache = tmp_path / "cache"
    unset = {"TWOLEVEL_CACHE": str(cache), "TMPDIR": str(tmp_path)}
    assert call(sys.executable, "-P", "-c", script, **unset).endswith("\nFalse\n")
    assert not cache.exists()


def test_the_command_ignores_even_the_users_packages(site, call, tmp_path):
    for name in PACKAGES:
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    (tmp_path / "g.fa").write_text(">g\nGATTACATTAC\n")
    installed = files_in(site)
    call(site / "bin" / "twolevel", "build", "g.fa", "-o", "g.tli")
    assert call(site / "bin" / "twolevel", "count", "g.tli", "-p", "TTAC") == "TTAC\t2\n"
    assert files_in(site) == installed


def test_a_cpu_without_extensions_reads_the_same_index(site, call, tmp_path):
    rng = random.Random(2)
    genome = "".join(rng.choices("ACGT", k=3000))
    records = [genome, genome[:1500] + "N" + genome[1400:], genome[700:]]
    Index.from_sequences(records).save(tmp_path / "g.tli")
    patterns = [genome[start : start + size] for start in (0, 1200) for size in (3, 40, 900)]
    found = call(
        *[site / "bin" / "twolevel", "count", "g.tli", "-p", *patterns],
        NUMBA_CPU_NAME="generic",
        NUMBA_CPU_FEATURES="",
    )
    reference = naive.Collection(records)
    assert found == "".join(f"{pattern}\t{reference.count(pattern)}\n" for pattern in patterns)
