"""Faulty plug-ins and searches, on workloads that would not show their faults."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from experiments.checking import answers
from experiments.cli import run_command
from experiments.comparing import subjects
from experiments.comparing.comparison import measure
from experiments.config.specs import WorkloadSpec
from twolevel import Index

UNPARSED = "parser = {kind = 'none'}\nworkload = {length = [20, 300], symbols = 3000}\n"
ABSENT = "workload = {length = 60, error_rate = 0.7, symbols = 600}\n"
WRONG, RAISES, STANDS_STILL, FINDS_NOTHING = 1, 2, 5, 6


def beside_csa(*faults):
    return f"backends = ['csa', {{name = 'trials.py:Trial', fault = {list(faults)}}}]\n"


@pytest.mark.parametrize("fault", [STANDS_STILL, FINDS_NOTHING])
def test_a_plugin_that_breaks_the_contract_has_no_good_cell(run, fault):
    rows = run(
        f"backends = {{name = 'trials.py:Trial', fault = {fault}}}\n"
        "workload = [{length = 6, symbols = 60},"
        " {length = 60, error_rate = 0.7, symbols = 600}, {query = 'build', holds = 'locate'}]"
    )
    assert [row["status"] for row in rows] == ["failed"] * 3
    assert all(row["message"].startswith("it fails check_backend: step") for row in rows)
    assert run_command(["report", "out"]) == 1


def test_bad_plugins_lose_only_their_own_cells(run):
    text = beside_csa(WRONG, RAISES) + "parser = {kind = 'none'}\n" + ABSENT
    rows = run(text)
    assert [row["status"] for row in rows] == ["ok", "failed", "failed"]
    assert rows[1]["message"].endswith("of 64 strings that occur in its BWT")
    assert rows[2]["message"] == "RuntimeError: no room at all"
    run(text)
    assert len(run.measured) == 1


def test_a_wrong_answer_is_found_in_the_sample_or_outvoted(run, monkeypatch):
    monkeypatch.setattr(subjects, "require_positive_control", lambda backend, runs: None)
    text = beside_csa(WRONG, 0) + UNPARSED
    assert run("seed = 3\n" + text)[1]["message"] == "differs from the naive search"
    monkeypatch.setattr(answers, "naive_check", lambda *_: answers.Check(range(10), lambda _: True))
    rows = run("seed = 4\n" + text)
    assert [row["status"] for row in rows] == ["ok", "mismatch", "ok"] * 2
    assert rows[1]["message"] == "differs from csa; Trial fault=0"


def test_a_search_that_finds_nothing_fails_where_there_is_nothing_to_find(run, monkeypatch):
    (row,) = run(ABSENT)
    assert (row["status"], row["matches_found"], row["positive_control"]) == ("ok", 0, True)
    monkeypatch.setattr(Index, "count_many", lambda _, batch, **more: np.zeros(len(batch), int))
    (row,) = run("seed = 2\n" + ABSENT)
    assert row["status"] == "mismatch" and row["message"].endswith("on patterns that occur")


def test_a_cell_with_nothing_to_check_is_called_unchecked(run, capsys):
    (row,) = run(
        "parser = {kind = 'minimizers', k = 15, w = 32}\nworkload = {length = 32, symbols = 320}"
    )
    assert (row["status"], row["checked_naively"]) == ("unchecked", 0)
    assert run_command(["report", "out"]) == 1
    assert "0 of 1 cells ran" in capsys.readouterr().out


def test_a_plugin_that_was_edited_since_the_run_started_is_refused(run):
    run("backends = 'trials.py:Trial'\n" + UNPARSED)
    Path("trials.py").write_text(Path("trials.py").read_text() + "# edited\n")
    subjects.sound_builder_of.cache_clear()
    (row,) = measure(
        dataclasses.replace(run.measured[0], workload=WorkloadSpec("build")), Path("out")
    )
    assert row["message"] == "its file here is not the one with which the run started"
