import json
import re
import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "commands.json").read_text())


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags_and_their_choices(command, shell):
    words = set(re.findall(r"[\w-]+", shell(f"{command} --help")))
    assert set(RELEASED["flags"][command]) <= words


def test_columns(shell, tmp_path):
    (tmp_path / "tiny.fa").write_text(">a about\nGATTACAGATTACA\n>b\nTTACNNTGTAATC\n")
    (tmp_path / "reads.fa").write_text(">read\nCCACAGATTCCC\n>other\nTGTAATC\n")
    for line, output in RELEASED["outputs"].items():
        assert shell(line) == output, line


def test_info_keeps_its_keys(shell, tmp_path):
    shutil.copy(HERE.parent / "formats" / "v1" / "dna.tli", tmp_path)
    stats = json.loads(shell("twolevel info --json dna.tli"))
    assert stats.items() >= RELEASED["stats"].items()
    assert stats["bytes"] == sum(stats["bytes_by_part"].values())
    lines = dict(line.split("\t") for line in shell("twolevel info dna.tli").splitlines())
    assert lines.keys() >= {*RELEASED["stats"], "bytes"}
