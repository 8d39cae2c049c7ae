import json
import shutil
from pathlib import Path

HERE = Path(__file__).parent
# The same config gives the same data, patterns and answers.
SAME = ("data", "parser", "workload", "contender", "status", "data_symbols", "answer")


def _rows(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_a_released_results_folder_is_reported_and_its_config_runs_there(shell, tmp_path):
    folder = shutil.copytree(HERE / "experiment-results", tmp_path / "out")
    shutil.copy(HERE / "experiment.toml", tmp_path)
    released, header = _rows(folder / "results.jsonl"), (folder / "results.csv").read_text()

    summary = shell("twolevel-experiments report out")
    assert all(row["contender"] in summary for row in released)
    assert "Written for 0.1.0" in (folder / "report.html").read_text()

    shell("twolevel-experiments run experiment.toml -o out")
    kept = [row for path in folder.glob("*.jsonl") for row in _rows(path)]
    assert all(row in kept for row in released)
    for old, new in zip(released, _rows(folder / "results.jsonl"), strict=True):
        assert new.keys() >= old.keys()
        assert [new[key] for key in SAME] == [old[key] for key in SAME]
    columns = (folder / "results.csv").read_text().splitlines()[0].split(",")
    assert {name for name in header.splitlines()[0].split(",") if "." not in name} <= set(columns)
