import importlib.util
import sys
from pathlib import Path

from twolevel import Index, check_backend

HERE = Path(__file__).parent


def test_a_released_plugin_builds_and_opens_its_released_index(tmp_path):
    spec = importlib.util.spec_from_file_location("released_psi", HERE / "plain_psi.py")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    check_backend(module.PlainPsi)

    stored = Index.load(HERE / "plugin.tli")
    records = [stored.extract(name) for name in stored.names]
    options = {"backend": "released-psi", "window": 3, "modulus": 4}
    Index.from_sequences(records, **options).save(tmp_path / "new.tli")
    patterns = [each[at : at + 70] for each in records for at in range(0, len(each) - 70, 17)]
    counts = [sum(record.count(pattern) for record in records) for pattern in patterns]
    assert max(counts) > 1
    for index in (stored, Index.load(tmp_path / "new.tli")):
        assert index.count_many(patterns).tolist() == counts
