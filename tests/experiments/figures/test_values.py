"""The structures against the paper's examples, which paper_values.json holds by brute force."""

import itertools
import json
import random
from pathlib import Path

import naive
import numpy as np
import pytest

from experiments.figures import inputs
from experiments.figures.example import Example
from experiments.figures.toy import WINDOW, Toy, overlapping_phrases
from experiments.figures.trace import PHRASE, TEXT, TO_PARSE, TO_TEXT, Trace, toy_index
from twolevel.index import data_of
from twolevel.search.backward import count_patterns
from twolevel.search.state import Route, StepCounts

PAPER = json.loads(Path(__file__).with_name("paper_values.json").read_text())
TOY_TEXT = "".join(PAPER["toy"]["genomes"])


@pytest.fixture(scope="module")
def example():
    return Example.build(inputs.SMALL_TEXT, inputs.SMALL_PATTERN)


@pytest.fixture(scope="module")
def values(example):
    return json.loads(json.dumps(example.values() | Toy.build().values()))


@pytest.mark.parametrize(("part", "key"), [(part, key) for part in PAPER for key in PAPER[part]])
def test_every_value(values, part, key):
    assert values[part][key] == PAPER[part][key]


def test_the_worked_step(example):
    runs = example.runs
    assert (runs.known, runs.searched, runs.found) == (range(12, 16), range(25, 33), range(28, 30))
    assert example.rows.searched == range(36, 49)
    assert example.split_blocks("B_F") == [range(49, 55)]
    assert example.split_blocks("B_L") == [range(6)]
    assert example.landings == [
        (41, 28, 51, 22, [38, 42], 22, 3),
        (43, 29, 54, 24, [43, 45], 24, 0),
    ]
    codes = sorted(PAPER["interpolative"]["preorder_key_low_high_code"])
    assert example.stored_codes == [code.lstrip("0") or "0" for *_, code in codes]


def suffix_ranks(phrases):
    return np.argsort(naive.suffix_array(phrases))


def test_only_overlapping_phrases_sort_as_the_text_does():
    overlapping = overlapping_phrases(TOY_TEXT)
    printed = [overlapping[0]] + [phrase[WINDOW:] for phrase in overlapping[1:]]
    assert (len(overlapping), len(set(overlapping)), len(set(printed))) == (563, 110, 90)

    def misplaced(phrases, overlap):
        starts = np.cumsum([0] + [len(phrase) - overlap for phrase in phrases[:-1]])
        in_text = np.argsort(np.argsort([TOY_TEXT[start:] for start in starts]))
        return np.count_nonzero(suffix_ranks(phrases) != in_text)

    assert misplaced(overlapping, WINDOW) == 0
    assert misplaced(printed, 0) == 390


def test_other_texts_against_their_sorted_rotations():
    for seed in range(40):
        rng = random.Random(seed)
        letters = rng.choice(["A", "AC$", '!"az~'])
        unit = "".join(rng.choices(letters, k=rng.randint(1, 26)))
        text = unit * rng.randint(1, 3) + "#"
        pattern = text[rng.randrange(len(text)) :][: rng.randint(1, 4)]
        example = Example.build(text, pattern)
        suffixes = naive.suffix_array(text.replace("#", "\0")).tolist()
        rotations = [text[at:] + text[:at] for at in suffixes]
        rows = [row for row, rotation in enumerate(rotations) if rotation.startswith(pattern)]
        assert example.suffix_array == suffixes
        assert example.rows.psi == [suffixes.index((at + 1) % len(text)) for at in suffixes]
        assert example.rows.last_column == "".join(rotation[-1] for rotation in rotations)
        assert list(example.rows.found) == rows
        split = example.bits["B_L_split"]
        assert [(each.run, each.offset) for each in example.landings] == [
            (split.count("1", 0, row + 1) - 1, row - split.rindex("1", 0, row + 1))
            for row in (rows[0], rows[-1])
        ]
        blocks = np.cumsum(list(map(int, example.bits["B_F"]))) - 1
        table = {}
        for rotation, block in zip(rotations, blocks, strict=True):
            table.setdefault(rotation[:2], [block, block])[1] = block
        assert example.tuple_table == table


def test_the_traced_search_is_the_real_one():
    index, pattern = toy_index(), inputs.TRACED_PATTERN
    trace, step_counts = Trace.build(index, pattern), StepCounts.array(1)
    counts = count_patterns(
        data_of(index).forward, [pattern], route=Route.PAPER, step_counts=step_counts
    )
    assert trace.steps[-1].matches == counts[0] == index.count(pattern)
    assert (trace.count(TEXT), trace.count(PHRASE)) == step_counts[["text_steps", "phrase_steps"]][
        0
    ].item()

    kinds = [kind for kind, _ in itertools.groupby(step.kind for step in trace.steps)]
    assert kinds == [TEXT, TO_PARSE, PHRASE, TO_TEXT, TEXT]
    text = "$" + TOY_TEXT[:-1] + "$#"
    suffixes = sorted(text[at:] for at in range(len(text)))
    for step in trace.steps:
        rows = [row for row, rest in enumerate(suffixes) if rest.startswith(pattern[step.start :])]
        assert step.matches == len(rows)
        if step.kind in (TEXT, TO_TEXT):
            assert (step.first_row, step.last_row) == (rows[0], rows[-1])
