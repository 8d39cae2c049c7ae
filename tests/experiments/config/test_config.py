import re
from pathlib import Path

import pytest

from experiments.cli import run_command
from experiments.config import schema as models
from experiments.config.reading import BUNDLED, find_config, read_config
from experiments.running.plan import plan

COUNT = "workload = { length = 10 }\n"
PAGE = (Path(__file__).parents[3] / "docs/reference/experiments.md").read_text("utf-8")
DATA_PAGE = (Path(__file__).parents[3] / "docs/reference/data.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COUNT + "sed = 1", "unknown key 'sed'; the nearest is 'seed'"),
        ("workload = [{length = 1}, {lenght = 2}]", "workload 2: unknown key 'lenght'.*'length'"),
        (COUNT + "parser = {modulos = 3}", "parser 1: unknown key 'modulos'.*'modulus'"),
        (COUNT + "data = {simulate = {genome = 3}}", "data 1: simulate: unknown key.*'genomes'"),
        (COUNT + "backends = 'fast_rlcsa'", "unknown backend 'fast_rlcsa'.*'fast-rlcsa'"),
        (COUNT + "backends = {name = 'move', D = 2}", "move: unknown key 'D'; the nearest is 'd'"),
        (COUNT + "backends = {name = 'move', d = [2, 1]}", "d must be at least 2"),
        (COUNT + "backends = 'trials.py:Nothing'", "cannot load the plug-in"),
        (COUNT + "data = {bwt = {n = 9, r = 16, sigma = 4, r_a = 4}}", "r = 16 must be at most n"),
        (COUNT + "data = {bwt = {n = 99, r = 16, sigma = [4, 2], r_a = 4}}", "from 3 to 10"),
        (COUNT + "data = {bwt = {n = 99, r = 16, sigma = 4, r_a = 4}}", "answers 'count'"),
        ("workload = {query = 'step', length = 2, span = 2}", "'length' or 'span', but not both"),
        (COUNT + "peers = 'mover'", "unknown peer 'mover'; the nearest is 'move-r'"),
        ("workload = {query = 'mem', length = 9}", "unknown query 'mem'; the nearest is 'mems'"),
        ("workload = {length = [5, 0]}", "length: should be greater than or equal to 1, not 0"),
        ("workload = {length = '5'}", "length: should be a valid integer, not '5'"),
        ("workload = {length = []}", "length: should hold a value"),
        ("workload = {length = 5, error_rate = nan}", "error_rate: should be"),
        ("workload = {length = 5, min_length = 3}", "'min_length' does not apply to query = 'co"),
        ("workload = {query = 'locate'}", "give 'length' or 'file'"),
        ("workload = {length = 5, data = 'simulate'}", "data set 'simulate'.*'simulated'"),
        ("workload = {length = 5, backends = 'csa'}", "workload 1: unknown backend 'csa'"),
        ("workload = {file = 'reads.fq'}", "reads.fq: no such file beside the config"),
        ("workload = [{length = 5}, {length = 5, symbols = 9}]", "two workloads ask for 'count 5'"),
        (COUNT + "parser = {kind = 'minimizers', k = 4}", "minimizers need 'k' and 'w'"),
        (COUNT + "parser = {k = 4}", "'k' does not apply to kind = 'phrases'"),
        (COUNT + "data = [{simulate = {}}, {simulate = {}}]", "two data sets are called"),
        (COUNT + "data = {name = 'a'}", "give either 'file' or 'simulate'"),
        (COUNT + "data = 'a.fa'", "data 1: should be a table"),
        ("workload = {query = 'mems', length = 9}\nparser = {kind = 'none'}", "answers 'mems'"),
        ("workload = {length = 2, mismatches = 2}", "2 differences need a 'length' of more"),
        ("workload = {query = 'locate', length = 9, edits = 1, mismatches = 1}", "but not both"),
        ("", "the key 'workload' is missing"),
        ("workload = [", "not valid TOML"),
    ],
)
def test_a_mistake_gets_one_line_before_any_work(write_config, capsys, text, message):
    assert run_command(["run", str(write_config(text)), "-o", "out"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search(message, line)
    assert not Path("out").exists()


def test_mistakes_on_the_command_line(capsys):
    Path("new.toml").write_text("format = 2\nnovelty = 1")
    for arguments, message in [
        (["run", "quik"], "the nearest is 'quick'"),
        (["run", "new.toml"], "reads format = 1, not 2"),
        (["run", "quick", "--data", "gone.fa"], "gone.fa: no such file"),
        (["run", "quick", "-o", "new.toml"], "is a file"),
        (["run", "quick", "--simulated", "--data", "new.toml"], "but not both"),
        (["docs"], "docs holds no page"),
        (["benchmark", "nothing"], "No such command"),
        (["report", "nowhere"], "No such file"),
    ]:
        assert run_command(arguments)
        (line,) = capsys.readouterr().err.splitlines()
        assert message in line


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_configs_as_editors_save_them(write_config, encoding, line_end):
    path = write_config('title = "Génomes"\n' + COUNT)
    expected = read_config(path)
    path.write_bytes(path.read_text("utf-8").replace("\n", line_end).encode(encoding))
    assert read_config(path) == expected


def test_paths_start_at_the_config_and_then_at_the_data_folder(tmp_path, monkeypatch):
    for path in ("configs/both.fa", "data/both.fa", "data/far.fa", "far.fa"):
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).write_text(">a\nACGT\n")
    monkeypatch.setenv("TWOLEVEL_DATA", str(tmp_path / "data"))
    path = tmp_path / "configs" / "c.toml"
    path.write_text("format = 1\ndata = [{file = 'both.fa'}, {file = 'far.fa'}]\n" + COUNT)
    found = [each.setup.data.file.path for each in plan(read_config(path), path.parent)]
    assert found == [str(tmp_path / "configs/both.fa"), str(tmp_path / "data/far.fa")]


def test_the_grid_is_a_product(write_config):
    path = write_config(
        "backends = [{name = 'fast-rlcsa', d = [2, 3]}, 'text']\n"
        "parser = {window = [3, 4], modulus = [5, 6, 7]}\n"
        "workload = [{length = [8, 9], error_rate = [0, 0.1]}, {query = 'step', length = 4}]"
    )
    comparisons = plan(read_config(path), path.parent)
    assert len({each.key for each in comparisons}) == len(comparisons) == 2 * 3 * (2 * 2 + 1)
    assert sum(len(each.contenders) for each in comparisons) == 2 * 3 * (2 * 2 * 3 + 2)


def test_a_parser_picks_backends_by_label_or_by_name(write_config):
    path = write_config(
        "title = '\U0001f469\u200d\U0001f52c'\nbackends = ['csa', {name = 'move', d = [2, 3]}]\n"
        "parser = [{modulus = 5, backends = 'move'}, {backends = ['move d=3', 'csa']}]\n" + COUNT
    )
    comparisons = plan(read_config(path), path.parent)
    labels = [[each.label for each in comparison.contenders] for comparison in comparisons]
    assert labels == [["move d=2", "move d=3"], ["csa", "move d=3"]]


@pytest.mark.parametrize("name", sorted(path.stem for path in BUNDLED.glob("*.toml")))
def test_bundled_configs_plan_and_are_documented(name, tmp_path):
    path = find_config(name)
    for file in re.findall(r'"([\w-]+\.\w+\.(?:zst|gz))"', path.read_text()):
        assert f"`{file}`" in DATA_PAGE
        (tmp_path / file).touch()
    real = plan(read_config(path), tmp_path)
    simulated = plan(read_config(path), tmp_path / "nowhere", simulated=True)
    assert [each.contenders for each in simulated] == [each.contenders for each in real]
    assert real and not any(each.setup.data.file for each in simulated)
    genomes = [each.setup.data for each in simulated if each.setup.data.alphabet != "bwt"]
    assert all("simulated" in data.label for data in genomes)
    assert f"| `{name}` |" in PAGE


def test_the_manual_has_every_key_and_a_valid_example(tmp_path):
    for model in (
        models.Config,
        models.Data,
        models.Simulation,
        models.Bwt,
        models.Parser,
        models.Workload,
    ):
        assert [key for key in model.model_fields if f"`{key}`" not in PAGE] == []
    Path("example.toml").write_text(re.findall(r"^```toml\n(.*?)^```", PAGE, re.M | re.S)[0])
    Path("genomes.fa.gz").touch()
    Path("reads.fq.gz").touch()
    assert plan(read_config(Path("example.toml")), tmp_path)
