from experiments.cli import run_command


def test_topics_are_found_listed_and_run(capsys):
    assert run_command(["benchmark", "--help"]) == 0
    assert "splitting How far splitting" in " ".join(capsys.readouterr().out.split())
    assert run_command(["benchmark", "splitting"]) == 0
    assert "| 20,000 | 20,002 | 1 | 23,267 | 2,858 |" in capsys.readouterr().out
